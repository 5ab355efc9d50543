"""The plans that the shop is taken to have followed, beside the sales that came."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import islice

from flows.reports.saved_plan import SavedItem, SavedPlan
from flows.workspace.entries.changes import as_followed, read_changes
from flows.workspace.folder import Workspace
from flows.workspace.planned_cycles import PlannedCycles
from flows.workspace.runs import plans

LATE_SALES = timedelta(days=14)  # how far back a plan is looked at again, for sales that came late or were corrected
MOST_PLANS = 400  # a first night in an older workspace reads no more


def followed_cycles(
    workspace: Workspace, cycles: PlannedCycles, since: date, have: set[tuple[str, str, int]]
) -> Iterator[tuple[SavedItem, list[float]]]:
    """For each cycle: the newest plan that was made before any of its sales were in, with any change, and the sales.

    Those that the caller may already `have`, by store, item and day from 1970, are passed over.
    """
    daily, changes = cycles.records.daily, read_changes(workspace, since)
    for run in islice(plans(workspace), MOST_PLANS):
        first, last = (date.fromisoformat(day or "") for day in (run.first_day, run.last_day))
        if last < since or first > daily.date_of(daily.last_recorded):
            continue
        saved = SavedPlan(workspace.runs / run.name)
        for index, name in enumerate(saved.names):
            if first == last and (*name, daily.day_of(first) + daily.origin) in have:
                continue
            item = saved[index]
            key = *name, daily.day_of(item.cycle_start) + daily.origin
            in_time = saved.head["last_sale"] < item.cycle_start.isoformat() and item.cycle_start >= since
            if key not in have and in_time and (sales := cycles.sales(item)) is not None:
                have.add(key)
                yield as_followed(item, changes), sales
