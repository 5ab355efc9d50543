"""Which order lines only a new plan can put right."""

from collections import defaultdict
from datetime import date

from flows.text.names import Name
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.week.diary import inputs_of

PLANNED = "planned"  # a fact: the current plan's first and last day, `inputs_of` its settings, and when it was made


class Outdated:
    """The marks that entries have left since a run read the ledger."""

    def __init__(self, ledger: Ledger, revision: int = 0) -> None:
        planned = ledger.fact(PLANNED)
        self._everything = bool(planned) and planned["inputs"] != inputs_of(ledger.settings)
        self._ledger, self._by_store = ledger, dict[str, dict[str | None, list[tuple[str, str, bool]]]]()
        self._marks = ledger.execute(
            "SELECT DISTINCT store, item, coalesce(first, ''), coalesce(last, '~'), only_kept"
            " FROM outdated WHERE revision > ?",
            [revision],
        ).fetchall()

    def _of_store(self, store: str) -> dict[str | None, list[tuple[str, str, bool]]]:
        if store not in self._by_store:
            own, self._by_store[store] = self._ledger.stores.find(store), defaultdict(list)
            for store_id, item_id, *mark in self._marks:
                if store_id in (None, own):
                    item = item_id and self._ledger.counted_as(store, self._ledger.items.by_id[item_id])[1]
                    self._by_store[store][item].append(tuple(mark))
        return self._by_store[store]

    def touches(self, name: Name, day: date, last_day: date, *, keeps: bool) -> bool:
        if not (marks := self._of_store(name[0])):
            return self._everything
        return self._everything or any(
            first <= str(last_day) and str(day) <= last and (keeps or not only_kept)
            for first, last, only_kept in (*marks.get(None, ()), *marks.get(name[1], ()))
        )

    @property
    def is_any(self) -> bool:
        """Whether a new plan would know something that the current one does not."""
        return self._everything or bool(
            self._ledger.execute(
                "SELECT 1 FROM outdated AS mark WHERE NOT only_kept OR EXISTS (SELECT 1 FROM lines WHERE look = ''"
                " AND last_day >= max(?, coalesce(mark.first, '')) AND placed IS NULL AND shelf_life IS NOT NULL"
                " AND coalesce(mark.store, store) = store AND coalesce(mark.item, item) = item) LIMIT 1",
                [str(self._ledger.today)],
            ).fetchone()
        )

    def lacks_lines(self, store: str | None) -> bool:
        """Whether a new plan may have lines that this one lacks, as after a closure is removed."""
        own = self._ledger.stores.find(store or "")
        return self._everything or any(
            not first and not only_kept and (store is None or store_id in (None, own))
            for store_id, _, first, _, only_kept in self._marks
        )
