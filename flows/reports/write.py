"""Everything that `plan` writes. A new report is one more line here."""

from pathlib import Path

from flows.reports.files import staged, write_csv
from flows.reports.report import write_report
from flows.reports.sheet import order_sheet
from flows.reports.tables import NAMES, table_of
from flows.reports.workbook import write_workbook
from flows.results import Plan
from flows.saved import SavedItem, write_saved


def saved_items(plan: Plan) -> list[SavedItem]:
    saved = []
    for item in plan.items:
        job, chosen = item.job, item.solution.policies[plan.settings.policy]
        when = job.cycle, job.cycle_start, job.cycle_end, job.period_starts
        saved.append(SavedItem(job.store, job.item, *when, job.costs, chosen.rule, round(chosen.expected_profit, 6)))
    return saved


def write_plan(plan: Plan, out: Path) -> None:
    made, sheet = {name: table_of(plan, name) for name in NAMES}, order_sheet(plan)
    with staged(out) as folder:
        for name, table in made.items():
            write_csv(folder / f"{name}.csv", table)
        write_saved(folder / "plan.json", saved_items(plan), plan.settings, plan.last_sale, plan.warnings)
        write_workbook(folder / "orders.xlsx", plan, [line for lines in sheet.values() for line in lines], made)
        write_report(folder / "report.html", plan, sheet)
