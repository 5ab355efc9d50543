"""Everything that `plan` writes. A new report is one more line here."""

from pathlib import Path

from flows.planning.kept import kept_arrivals
from flows.planning.results import PlanResult
from flows.reports.files import staged, write_csv
from flows.reports.order_sheet import order_sheet
from flows.reports.report import write_report
from flows.reports.saved_plan import SavedItem, SavedOrder, write_saved
from flows.reports.tables import NAMES, table_of
from flows.reports.workbook import write_workbook
from flows.text.doors import Door


def saved_items(plan: PlanResult) -> list[SavedItem]:
    saved = []
    for item in plan.items:
        inputs, chosen = item.inputs, item.solution.policies[plan.settings.policy]
        saved.append(
            SavedItem(
                store=inputs.store,
                item=inputs.item,
                cycle=inputs.cycle,
                cycle_start=inputs.cycle_start,
                cycle_end=inputs.cycle_end,
                period_starts=inputs.period_starts,
                costs=inputs.costs,
                rule=chosen.rule,
                expected_profit=round(chosen.expected_profit, 6),
                expected_demand=tuple(round(each, 3) for each in item.solution.expected_demand),
            )
        )
    return saved


def write_plan(plan: PlanResult, out: Path, door: Door) -> None:
    worded = plan.worded(door)
    tables, sheet = {name: table_of(worded, name) for name in NAMES}, order_sheet(plan)
    lines = [line for group in sheet.values() for line in group]
    firsts = (next(kept_arrivals(item)) for item in plan.kept)
    kept = [SavedOrder(each.store, each.item, each.order_date, each.arrival_date, each.quantity) for each in firsts]
    with staged(out) as folder:
        for name, table in tables.items():
            write_csv(folder / f"{name}.csv", table)
        write_saved(folder / "plan.json", saved_items(plan), kept, plan.settings, plan.last_sale, worded.warnings)
        write_workbook(folder / "orders.xlsx", plan, lines, tables, door.on_a_page)
        write_report(folder / "report.html", plan, sheet, door.on_a_page)
