"""What the week and Today say above their lists."""

from flows.history.ahead.unplanned import TOO_SOON
from flows.text.messages import Message, Weight, costliest_first, say
from flows.text.phrases import in_store
from flows.workspace.runs import folders
from flows.workspace.sales.reading import LEFT_OUT
from flows.workspace.week.week import Week
from sellby.web.pages.runs import schedule_facts
from sellby.web.pages.welcome import file_facts
from sellby.web.shop import Shop


def _warnings(week: Week, store: str | None, *, has_files_set_aside: bool) -> list[Message]:
    """The run's, but for those about other shops, and one about files whose questions have since been answered."""

    def holds(warning: Message) -> bool:
        if warning.kind == LEFT_OUT and not (has_files_set_aside or warning.figure("unreadable")):
            return False
        if warning.kind == TOO_SOON:  # a plan knows nothing of what was ordered before it, and the week says "too few"
            line = week.stores.get(warning.store, {}).get(warning.item, {}).get(warning.figure("when"))  # type: ignore[arg-type]
            if line and line.is_placed:
                return False
        # One whose shops have since been renamed is shown in all.
        return store is None or warning.concerns(store) or not set(warning.stores) <= set(week.store_names)

    notes = [
        say("{item}: {note}", item=note.item if store else in_store(*note.name), note=note).weighing(note.weight)
        for note in filter(holds, week.run.notes)
    ]
    # The page has its own line for files that are set aside, so their questions go one step further in.
    return notes + [
        each.weighing(Weight.CHECK) if each.kind == LEFT_OUT and not each.figure("unreadable") else each
        for each in filter(holds, week.run.warnings)
    ]


def alert_facts(shop: Shop, week: Week, store: str | None) -> dict[str, object]:
    """What `parts.failures` and `parts.alerts` show."""
    facts = schedule_facts(shop) | file_facts(shop)
    warnings = _warnings(week, store, has_files_set_aside=bool(facts["set_aside"]))
    return facts | {
        "to_act_on": costliest_first(warnings),
        "to_check": [each for each in warnings if each.weight < Weight.ACT],
        "last_run": folders.last_run(shop.workspace),
    }
