"""week.parquet, in each run's folder: the arrivals as sellby recommends them, with all that the pages need of each.

It also holds the earlier plans' arrivals that are still current, so that one file gives the whole week.
"""

import json
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from flows.history.inputs import Arrival
from flows.planning.results import Kept, PlanResult
from flows.reports.item.kept import sentences, stock_row
from flows.reports.report import REPORT, report_of
from flows.reports.saved_plan import SavedItem, SavedPlan
from flows.reports.write import saved_items
from flows.terms.recipes import Ingredient, Recipes
from flows.text.errors import InputError, unknown_format
from flows.text.names import Name
from planner.rule import tidy

FORMAT_VERSION = 1
FILE = "week.parquet"


class Row(NamedTuple):
    """One arrival. The fields from `last_day` on are only for the first that a plan has for its item."""

    arrival: Arrival
    run: str
    place: int = -1  # of its item in its store's report; -1 for pre-orders of an item that is not planned
    keeps: bool = False
    loss: float = 0
    supplier: str = ""
    last_day: date | None = None  # of its cycle
    firm: bool = False
    remarks: str = ""
    saved: str = ""  # its line of plan.json
    tops_up: bool = False
    report: str = REPORT

    @property
    def name(self) -> Name:
        return self.arrival.store, self.arrival.item

    @property
    def day(self) -> date:
        return self.arrival.arrival_date


@dataclass(frozen=True)
class SavedWeek:
    rows: list[Row]
    recipes: Recipes = field(default_factory=Recipes)
    peaks: dict[str, float] = field(default_factory=dict)  # see `calendar.peaks`


def _tops_up(item: SavedItem) -> bool:
    """Whether its rule can order at any time but the opening."""
    lags = item.rule.constraints.lags(len(item.period_starts))
    return any(any(cases) for cases in item.rule.bands[0 if lags[0] else 1 :])


def _rows_of(plan: PlanResult, run: str) -> list[Row]:
    by_store = groupby(plan.every_item, lambda item: item.inputs.store)
    items = {item.name: (place, item) for _, its in by_store for place, item in enumerate(its)}
    rows, is_of_a_chain = [], plan.is_of_a_chain
    saved, capped = {(each.store, each.item): each for each in saved_items(plan)}, set(plan.capped)
    for arrival in plan.arrivals:
        name = arrival.store, arrival.item
        if arrival.overridden:
            arrival = arrival._replace(quantity=arrival.recommended or 0, overridden=False)
        row = Row(
            arrival, run, supplier=plan.suppliers.get(name, ""), report=report_of(name[0]) if is_of_a_chain else REPORT
        )
        if name in items:
            place, item = items[name]
            row = row._replace(place=place, keeps=isinstance(item, Kept), loss=item.inputs.costs.loss)
            if arrival.arrival_date == item.inputs.cycle_start:
                said = ["A trial."] if item.on_trial else ["Probably too low."] if name in capped else []
                row = row._replace(last_day=item.inputs.cycle_end, firm=True, remarks=" ".join(said))
                if isinstance(item, Kept):
                    row = row._replace(firm=stock_row(item).firm, remarks=" ".join([*said, *sentences(item)]))
                else:
                    row = row._replace(saved=saved[name].line(), tops_up=_tops_up(saved[name]))
        rows.append(row)
    return rows


def week_of(plan: PlanResult, run: str, peaks: dict[str, float], earlier: SavedWeek | None, today: date) -> SavedWeek:
    """Yesterday's arrivals are kept too, for a count that is typed after midnight."""
    rows, first = _rows_of(plan, run), dict[Name, date]()
    for row in rows:
        first.setdefault(row.name, row.day)
    carried = [
        row
        for row in (earlier.rows if earlier else ())
        if row.day < first.get(row.name, date.min) and (row.last_day or row.day) >= today - timedelta(1)
    ]
    return SavedWeek(sorted([*carried, *rows], key=lambda row: (row.name, row.day)), plan.recipes, peaks)


def write_week(folder: Path, week: SavedWeek) -> None:
    columns: dict[str, Any] = dict(
        zip(Arrival._fields, zip(*(row.arrival for row in week.rows), strict=True), strict=True)
    )
    columns |= dict(zip(Row._fields[1:], zip(*(row[1:] for row in week.rows), strict=True), strict=True))
    columns["top_ups"] = [json.dumps(each, default=str) if each else "" for each in columns["top_ups"]]
    needs = {
        item: [(*ingredient, each) for ingredient, each in its.items()] for item, its in week.recipes.needs.items()
    }
    about = json.dumps({"format_version": FORMAT_VERSION, "needs": needs, "peaks": week.peaks})
    pq.write_table(pa.table(columns, metadata={"sellby": about}), folder / FILE)


def _from_saved_plan(folder: Path) -> SavedWeek:
    """A run of an earlier release has only its first cycle to show."""
    plan, rows = SavedPlan(folder), []
    for index, name in enumerate(plan.names):
        item = plan[index]
        opening, start = item.rule.opening_order, item.cycle_start
        arrival = Arrival(*name, start, start, opening, item.rule.preordered, recommended=opening)
        rows.append(
            Row(
                arrival,
                folder.name,
                index,
                False,
                item.costs.loss,
                "",
                item.cycle_end,
                True,
                "",
                item.line(),
                _tops_up(item),
            )
        )
    return SavedWeek(rows)


def read_week(folder: Path) -> SavedWeek:
    if not (folder / FILE).exists():
        return _from_saved_plan(folder)
    try:
        with pq.ParquetFile(folder / FILE) as file:
            table = file.read(use_threads=False)
        about = json.loads(table.schema.metadata[b"sellby"])
    except (pa.ArrowException, KeyError, TypeError, ValueError):
        raise InputError(f"{folder / FILE} is damaged. Make the plan again.") from None
    if about["format_version"] != FORMAT_VERSION:
        raise unknown_format(folder / FILE, about["format_version"], FORMAT_VERSION)
    columns = {
        name: table[name].to_numpy().tolist() if name.endswith("date") else table[name].to_pylist()
        for name in table.column_names
    }
    columns["quantity"] = map(tidy, columns["quantity"])
    columns["top_ups"] = [
        tuple((date.fromisoformat(day), units) for day, units in json.loads(each)) if each else ()
        for each in columns["top_ups"]
    ]
    arrivals = map(Arrival, *(columns[name] for name in Arrival._fields))
    needs = {item: {Ingredient(*line[:2]): line[2] for line in its} for item, its in about["needs"].items()}
    rows = list(map(Row, arrivals, *(columns[name] for name in Row._fields[1:])))
    return SavedWeek(rows, Recipes(needs), about["peaks"])
