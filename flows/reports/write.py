"""Everything that `plan` writes. A new report is one more line here."""

import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from flows.engine.runner import Runner
from flows.planning.item_plan import ItemPlan
from flows.planning.results import PlanResult
from flows.reports.chain_index import write_index
from flows.reports.digest import MOST_ROWS, Digest, StoreLine
from flows.reports.files import staged, write_csv
from flows.reports.order_sheet import order_sheet
from flows.reports.order_table import order_table
from flows.reports.remarks import remarks
from flows.reports.report import REPORT, STORE_REPORTS, write_in_chain, write_report
from flows.reports.saved_plan import SavedItem, SavedOrder, write_saved
from flows.reports.tables import MESSAGES, NAMES, table_of
from flows.reports.week import grids
from flows.reports.workbook import write_workbook
from flows.text.wording import Wording

SUMMED = ("totals", "ingredients", "production")  # the other tables' rows are each of one store
IN_THE_DIGEST = ("orders", "profits", "fits", "additivity", "skipped", "notes", "why", "drivers", "sell_outs")


def saved_item(item: ItemPlan) -> SavedItem:
    """What plan.json keeps of an item: its rule, and what is needed to play that."""
    inputs = item.inputs
    return SavedItem(
        store=inputs.store,
        item=inputs.item,
        cycle=inputs.cycle,
        cycle_start=inputs.cycle_start,
        cycle_end=inputs.cycle_end,
        period_starts=inputs.period_starts,
        costs=inputs.costs,
        rule=item.recommended.rule,
        expected_profit=round(item.recommended.expected_profit, 6),
        expected_demand=tuple(round(each, 3) for each in item.expected_demand),
    )


def _store_reports(
    plan: PlanResult, folder: Path, wording: Wording, chain_items: int | None, runner: Runner
) -> Iterator[StoreLine]:
    if chain_items is None:
        return iter([write_report(folder, REPORT, plan, wording)])
    (folder / STORE_REPORTS).mkdir(exist_ok=True)
    return runner.meanwhile(partial(write_in_chain, folder, wording, chain_items), list(plan.by_store().items()))


def write_part(
    plan: PlanResult, folder: Path, part: Path, wording: Wording, chain_items: int | None, runner: Runner
) -> Digest:
    """Write one part of a plan. Its stores' reports go into `folder`, and its share of the other files into `part`.

    `chain_items` is about how many the whole chain has, and None for a single store.
    """
    stores = _store_reports(plan, folder, wording.on_a_page, chain_items, runner)
    tables = {name: table_of(plan, name, wording) for name in NAMES}
    part.mkdir()
    for name in tables.keys() - SUMMED:
        write_csv(part / f"{name}.csv", tables[name])
    rules = (saved_item(item).line() for item in plan.items if not item.stock)
    (part / "items").write_text("".join(f"{rule}\n" for rule in rules), encoding="utf-8")
    tables |= {name: table_of(plan, name, wording.on_a_page) for name in MESSAGES}
    firsts = (item.arrivals[0] for item in plan.items if item.stock)
    scheduled = list(dict.fromkeys(arrival[:2] for arrival in plan.arrivals))
    last_shown = scheduled[:MOST_ROWS][-1:]
    return Digest(
        settings=plan.settings,
        first_sale=plan.first_sale,
        last_sale=plan.last_sale,
        warnings=plan.warnings,
        first_skipped=plan.skipped[:MOST_ROWS],
        remarks=remarks(plan) if plan.items else [],
        capped=len(plan.capped),
        order_sheet=order_table([line for group in order_sheet(plan).values() for line in group]),
        first_rows={name: replace(tables[name], rows=tables[name].rows[:MOST_ROWS]) for name in IN_THE_DIGEST},
        row_counts=Counter({name: len(tables[name].rows) for name in IN_THE_DIGEST}),
        first_arrivals=[
            arrival._replace(forgone=b"", alone=b"") for arrival in plan.arrivals if [arrival[:2]] <= last_shown
        ],
        scheduled=len(scheduled),
        has_week=grids.has_week(plan),
        recipes=plan.recipes,
        totals=tables["totals"],
        ingredients=tables["ingredients"],
        by_supplier=grids.by_supplier(plan),
        kept=[SavedOrder(each.store, each.item, each.order_date, each.arrival_date, each.quantity) for each in firsts],
        stores=list(stores),
    )


def _join(paths: Sequence[Path], target: Path) -> None:
    """Join CSV files, under the first one's header."""
    with target.open("wb") as whole:
        for number, path in enumerate(paths):
            with path.open("rb") as part:
                if number:
                    part.readline()
                shutil.copyfileobj(part, whole)


def _lines(paths: Sequence[Path]) -> Iterator[str]:
    for path in paths:
        yield from path.read_text(encoding="utf-8").split("\n")[:-1]


def write_whole_plan(plan: Digest, folder: Path, parts: Sequence[Path], wording: Wording) -> None:
    """The files that all the stores share."""
    for name in NAMES:
        if name in SUMMED:
            write_csv(folder / f"{name}.csv", getattr(plan, name))
        else:
            _join([part / f"{name}.csv" for part in parts], folder / f"{name}.csv")
    items, warnings = _lines([part / "items" for part in parts]), [wording.worded(text) for text in plan.warnings]
    write_saved(folder / "plan.json", items, plan.kept, plan.settings, plan.last_sale, warnings)
    write_workbook(folder / "orders.xlsx", plan, wording.on_a_page)
    if not (folder / REPORT).exists():
        write_index(folder / REPORT, plan, wording.on_a_page)


@contextmanager
def plan_folder(out: Path) -> Iterator[Path]:
    """A scratch folder whose files take the place of any plan in `out`, with the reports of stores that have gone."""
    with staged(out) as folder:
        yield folder
        written = {path.name for path in (folder / STORE_REPORTS).glob("*")}
        if not (folder / REPORT).exists():  # it served only as scratch
            return
    for path in (out / STORE_REPORTS).glob("*-" + "[0-9a-f]" * 8 + ".html"):
        if path.name not in written:
            path.unlink()


def write_plan(plan: PlanResult, out: Path, wording: Wording, runner: Runner | None = None) -> Digest:
    """Write all of a plan's files. Any workers that the `runner` has on this machine write the stores' reports."""
    chain_items = len(plan.items) if plan.is_of_a_chain else None
    with plan_folder(out) as folder:
        digest = write_part(plan, folder, folder / ".part", wording, chain_items, runner or Runner(workers=1))
        write_whole_plan(digest, folder, [folder / ".part"], wording)
    return digest
