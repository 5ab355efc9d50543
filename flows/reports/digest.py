"""What the files of a whole plan need from each part of it. It is small, so that a chain's parts can be gathered."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from flows.history.inputs import Arrival
from flows.reports.files import Table
from flows.reports.saved_plan import SavedOrder
from flows.reports.week.production import production
from flows.reports.week.schedule import added_up
from flows.terms.recipes import Recipes
from flows.terms.settings import Settings
from flows.text.messages import Message, say
from flows.text.phrases import quoted

MOST_ROWS = 5000  # of a table in the workbook; its CSV file has them all


class StoreLine(NamedTuple):
    """A store's row in the index. `report` is its page's path, and is empty if nothing of it could be planned."""

    store: str
    report: str = ""
    day: date | None = None
    items: int = 0
    skipped: int = 0
    profit: float = 0
    gain: float = 0
    waste_cost: float = 0
    lost_takings: float = 0


@dataclass(frozen=True, eq=False)
class Digest:
    """The sums and first rows of some stores' plans, and their messages."""

    settings: Settings
    first_sale: date
    last_sale: date
    warnings: list[Message]
    remarks: list[Message]
    first_skipped: list[Message]
    stores: list[StoreLine]
    capped: int  # items
    order_sheet: Table
    first_rows: Mapping[str, Table]  # by the name of a CSV file
    row_counts: Counter[str]
    first_arrivals: list[Arrival]
    scheduled: int  # items that have an arrival
    has_week: bool
    recipes: Recipes
    totals: Table
    ingredients: Table
    by_supplier: Mapping[str, Table]
    kept: list[SavedOrder]

    @property
    def production(self) -> Table:
        return production(self.totals, self.recipes)


def _stacked(tables: Sequence[Table], most: int | None = None) -> Table:
    return Table(tables[0].columns, [row for table in tables for row in table.rows][:most])


def _added(one: Digest, other: Digest) -> Digest:
    """The digest of both parts' stores, in order, with the first one's messages."""
    both, by_supplier = (one, other), defaultdict(list)
    for part in both:
        for supplier, orders in part.by_supplier.items():
            by_supplier[supplier].append(orders)
    return replace(
        one,
        first_sale=min(one.first_sale, other.first_sale),
        last_sale=max(one.last_sale, other.last_sale),
        stores=one.stores + other.stores,
        first_skipped=(one.first_skipped + other.first_skipped)[:MOST_ROWS],
        capped=one.capped + other.capped,
        order_sheet=_stacked([one.order_sheet, other.order_sheet]),
        first_rows={name: _stacked([rows, other.first_rows[name]], MOST_ROWS) for name, rows in one.first_rows.items()},
        row_counts=one.row_counts + other.row_counts,
        first_arrivals=one.first_arrivals + (other.first_arrivals if one.scheduled < MOST_ROWS else []),
        scheduled=one.scheduled + other.scheduled,
        has_week=one.has_week or other.has_week,
        totals=added_up([one.totals, other.totals]),
        ingredients=added_up([one.ingredients, other.ingredients]),
        by_supplier={supplier: _stacked(tables) for supplier, tables in sorted(by_supplier.items())},
        kept=one.kept + other.kept,
    )


def _of_each_group(said: Sequence[tuple[Sequence[StoreLine], list[Message]]]) -> list[Message]:
    """What all groups say stands once. The rest may count items, so it is headed by the stores that it is about."""
    common = set.intersection(*(set(texts) for _, texts in said))
    found = []
    for stores, texts in said:
        ends = " to ".join(dict.fromkeys(quoted(line.store) for line in (*stores[:1], *stores[-1:])))
        found += [
            each
            if each in common
            else say("In the group {ends}: {message}", ends=ends, message=each).weighing(each.weight, each.stake)
            for each in texts
        ]
    return list(dict.fromkeys(found))


def gathered(parts: Iterable[Digest]) -> Digest:
    """The digest of a whole chain, from its groups' as they come."""
    whole, warnings, remarks = None, [], []
    for part in parts:
        whole = _added(whole, part) if whole else part
        warnings.append((part.stores, part.warnings))
        if part.remarks:
            remarks.append((part.stores, part.remarks))
    assert whole
    return replace(
        whole,
        warnings=_of_each_group(warnings),
        remarks=_of_each_group(remarks) if remarks else [],
    )
