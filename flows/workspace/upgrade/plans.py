"""The order lines of the runs that releases before the ledger made: from week.parquet, or else from plan.json."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from flows.reports.report import REPORT
from flows.reports.saved_plan import SavedItem, SavedPlan
from flows.terms.cycles import end_of_cycle, to_date
from flows.text.errors import InputError
from flows.text.names import Name
from flows.workspace.clock import trading_day
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.runs.folders import DONE, Run
from flows.workspace.runs.recommending import PEAKS, insert_lines, set_working_day
from flows.workspace.week.deriving import SETTLED, Stored
from flows.workspace.week.diary import inputs_of
from flows.workspace.week.lines import Advice
from flows.workspace.week.outdated import PLANNED
from planner.terms import Keeping

MOST_RUNS = 400  # that are read; the sums of older ones are in the outcomes
WHOLE_RUNS = 35  # of older ones only the first cycles matter, since the next night's run replaced the rest


def _keeping(ledger: Ledger, name: Name) -> Keeping:
    with suppress(InputError):
        return ledger.terms.keeping(ledger.counted_as(*name)) or Keeping(1)
    return Keeping(1)


def _kept_line(ledger: Ledger, name: Name, order_day: date, day: date, units: float) -> Stored:
    keeping = _keeping(ledger, name)
    later = (days for days in range(1, keeping.shelf_life) if keeping.delivers_on((day.weekday() + days) % 7))
    last_day = day + timedelta(next(later, keeping.shelf_life) - 1)
    return Stored(day, last_day, order_day, (day - order_day).days, keeping.shelf_life, units)


def _from_saved_plan(folder: Path) -> Iterator[tuple[Name, Stored]]:
    plan = SavedPlan(folder)
    for place, name in enumerate(plan.names):
        item = plan[place]
        advice = Advice(folder.name, item.cycle, loss=item.costs.loss, report=REPORT, place=place, is_firm=True)
        start, opening = item.cycle_start, replace(item.rule, changed_to=None).opening_order
        yield (
            name,
            Stored(
                start,
                item.cycle_end,
                start,
                0,
                None,
                opening,
                item.rule.preordered,
                advice=advice.as_json(),
                rule=item.line(),
            ),
        )


def _advice(row: dict[str, Any], cycle: str, change: float | None) -> Advice:
    day = row["arrival_date"]
    top_ups = tuple(
        ((date.fromisoformat(when) - day).days, units) for when, units in json.loads(row["top_ups"] or "[]")
    )
    demand = (row[name] for name in ("expected_demand", "demand_p10", "demand_p90"))
    advice = Advice(row["run"], cycle, *demand, top_ups, change, top_ups, row["loss"])  # type: ignore[call-arg]
    if row["last_day"] is None:
        return advice
    return advice._replace(report=row["report"], place=row["place"], is_firm=row["firm"], remarks=row["remarks"])


def _from_week(ledger: Ledger, path: Path, *, only_firsts: bool) -> Iterator[tuple[Name, Stored]]:
    table, cycles = pq.read_table(path), dict[Name, str]()
    ledger.set_fact(PEAKS, json.loads(table.schema.metadata[b"sellby"])["peaks"])
    for row in table.to_pylist():
        is_carried = row["run"] != path.parent.name
        if row["recommended"] is None or (only_firsts and (is_carried or row["last_day"] is None)):
            continue
        name, order_day, day = (row["store"], row["item"]), row["order_date"], row["arrival_date"]
        saved = SavedItem.from_line(row["saved"]) if row["saved"] else None
        cycle = cycles[name] = saved.cycle if saved else cycles.get(name, "day")
        line = Stored(day, end_of_cycle(cycle, day), order_day, (day - order_day).days, None, row["recommended"])
        if row["keeps"]:
            line = _kept_line(ledger, name, order_day, day, row["recommended"])
        advice = _advice(row, cycle, saved.rule.changed_to if saved else None)
        yield (
            name,
            line._replace(
                preordered=row["preordered"], advice=advice.as_json(), forgone=row["forgone"], rule=row["saved"] or None
            ),
        )


def _lines_of(ledger: Ledger, run: Run, *, only_firsts: bool = False) -> list[tuple[Name, Stored]]:
    """An earlier release's run, as order lines.

    Nothing for a run whose files are damaged. A new plan is the way out, as it was.
    """
    folder = ledger.workspace.runs / run.name
    with suppress(InputError, OSError, ValueError, KeyError, TypeError):
        if (folder / "week.parquet").exists():
            return list(_from_week(ledger, folder / "week.parquet", only_firsts=only_firsts))
        return list(_from_saved_plan(folder))
    return []


def _take_in_ordered(ledger: Ledger, table: pd.DataFrame) -> None:
    """ordered.parquet outlived the runs, and has the deliveries of those that are gone."""
    known = set(ledger.execute("SELECT store, item, day FROM lines WHERE look = ''"))
    lines = []
    for store, item, placed, day, units in table[["store", "item", "placed", "day", "quantity"]].to_numpy():
        if (*ledger.ids((store, item)), str(to_date(day))) not in known:
            lines.append(
                ((store, item), _kept_line(ledger, (store, item), to_date(placed), to_date(day), float(units)))
            )
    insert_lines(ledger, lines)


def take_in_plans(ledger: Ledger, runs: list[Run], ordered: pd.DataFrame | None) -> None:
    """Take the earlier releases' plans into the ledger.

    `runs` are oldest first. Each replaces what the earlier ones had left to order, as it would now.
    """
    done = [run for run in runs if run.state == DONE]
    real = [run for run in done if not run.look_at][-MOST_RUNS:]
    for age, run in zip(range(len(real), 0, -1), real, strict=True):
        lines = _lines_of(ledger, run, only_firsts=age > WHOLE_RUNS)
        own = {row for _, row in lines if Advice(*json.loads(row.advice or "[]")).run == run.name}
        first = min((row.order_day for row in own), default=date.fromisoformat(run.first_day or ""))
        last = max((row.last_day if row.shelf_life is None else row.day for row in own), default=first)
        ledger.execute("DELETE FROM lines WHERE order_day >= ?", [str(first)])
        # It also carried the earlier runs' lines, which are still current only where they had been ordered.
        insert_lines(ledger, [(name, row) for name, row in lines if row.order_day < first or row in own])
        set_working_day(ledger, first, last, trading_day(run.start, ledger.settings))
        ledger.set_fact(
            PLANNED, {"first": first, "last": last, "inputs": inputs_of(ledger.settings), "at": run.started}
        )
    if ordered is not None:
        _take_in_ordered(ledger, ordered)
    if done and done[-1].look_at:
        insert_lines(ledger, _lines_of(ledger, done[-1]), done[-1].look_at)
    (earliest,) = ledger.execute("SELECT min(order_day) FROM lines WHERE look = ''").fetchone()
    ledger.set_fact(SETTLED, min(earliest or "~", str(ledger.today)))
