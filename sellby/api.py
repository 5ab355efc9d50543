"""The public Python API.

Keyword `settings` are those of the command line with underscores, such as ``cost_ratio=0.4`` or
``periods="10:00,12:00"``; `--for` is ``for_date``. Bad input raises InputError, which is a ValueError;
impossible Costs or Constraints raise a ValueError that names the field.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from flows.backtest import run_backtest
from flows.engine.runner import Runner
from flows.ingest import reader
from flows.ingest.sales import Sales
from flows.plan import make_plan
from flows.planning import results
from flows.reports.backtest import Score, replayed, scores
from flows.reports.files import Table
from flows.reports.order_sheet import remarks, summary
from flows.reports.saved_plan import SavedPlan
from flows.reports.tables import table_of
from flows.reports.write import write_plan
from flows.terms.scenario import stated
from flows.terms.settings import Settings
from flows.text.errors import InputError
from planner.demand import Distribution
from planner.plan import Solution, solve_all
from planner.rule import Outcome
from planner.simulate import draw_demand
from planner.terms import Constraints, Costs

Source: TypeAlias = str | PathLike[str] | pd.DataFrame
SalesLike: TypeAlias = Sales | Source | Sequence[Source]


def _frame(table: Table) -> pd.DataFrame:
    return pd.DataFrame(list(table.rows), columns=list(table.columns))


def _sales(sales: SalesLike, settings: Settings) -> Sales:
    if isinstance(sales, Sales):
        return sales
    sources = [sales] if isinstance(sales, str | PathLike | pd.DataFrame) else sales
    return reader.read_sales(
        [each if isinstance(each, pd.DataFrame) else Path(each) for each in sources], settings.reading
    )


def _runner(settings: Settings) -> Runner:
    """One process unless asked: workers would run an unguarded script again."""
    return Runner(settings.workers or 1, settings.scheduler)


class Plan:
    """An order schedule for each item. Its tables have the columns of the CSV files of the same names."""

    def __init__(self, made: results.Plan) -> None:
        self._made = made
        (
            self.orders,
            self.profits,
            self.fits,
            self.additivity,
            self.skipped,
            self.sensitivity,
            self.notes,
            self.limits,
        ) = (
            _frame(table_of(made, name))
            for name in ("orders", "profits", "fits", "additivity", "skipped", "sensitivity", "notes", "limits")
        )
        self.warnings: list[str] = made.warnings
        self.assumptions: list[str] = remarks(made)

    def solution(self, item: str, store: str = "") -> Solution:
        """One item's three policies in full."""
        for each in self._made.items:
            if (each.inputs.store, each.inputs.item) == (store, item):
                return each.solution
        raise InputError(f'"{item}" of store "{store}" is not in the plan. See its `orders` and `skipped`.')

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the report, the workbook, plan.json and the CSV files."""
        write_plan(self._made, Path(folder))

    def __str__(self) -> str:
        return summary(self._made)


@dataclass(frozen=True)
class Fits:
    """Fitted demand. The tables have the columns of the CSV files of the same names."""

    fits: pd.DataFrame
    additivity: pd.DataFrame
    skipped: pd.DataFrame
    distributions: dict[tuple[str, str], list[Distribution]]  # by (store, item): each period's, ready for `solve`


@dataclass(frozen=True)
class Backtest:
    """`cycles` has the columns of backtest.csv, and `scores` a row for each method."""

    cycles: pd.DataFrame
    scores: pd.DataFrame
    warnings: list[str]


def read_sales(sales: SalesLike, **settings: Any) -> Sales:
    """Read files, folders or DataFrames into one table, `lines`, with any `warnings`."""
    return _sales(sales, Settings().changed(settings))


def fit(sales: SalesLike, **settings: Any) -> Fits:
    """Fit and test each item's demand for the next cycle. No costs are needed."""
    # Fits do not depend on costs, so any will do; none of what is planned from them is returned.
    checked = Settings().changed(settings).changed({"price": 2, "cost": 1, "salvage": 0, "runs": 2})
    with _runner(checked) as runner:
        made = make_plan(lambda: _sales(sales, checked), checked, runner)
    distributions: dict[tuple[str, str], list[Distribution]] = {
        (item.inputs.store, item.inputs.item): [period.distribution for period in item.fits] for item in made.items
    }
    fits, additivity, skipped = (_frame(table_of(made, name)) for name in ("fits", "additivity", "skipped"))
    return Fits(fits, additivity, skipped, distributions)


def plan(sales: SalesLike, **settings: Any) -> Plan:
    """Plan the next cycle, as `sellby plan --direct` does. `items` and `calendar` take a path or a DataFrame."""
    checked = Settings().changed(settings)
    with _runner(checked) as runner:
        return Plan(make_plan(lambda: _sales(sales, checked), checked, runner))


def backtest(sales: SalesLike, *, last: int, **settings: Any) -> Backtest:
    """Plan each of the `last` open cycles from earlier sales only, and play it against what was sold."""
    checked = Settings().changed(settings)
    with _runner(checked) as runner:
        result = run_backtest(_sales(sales, checked), checked, runner, last=last)
    return Backtest(_frame(replayed(result)), _frame(Table(Score._fields, scores(result))), result.warnings)


def solve(
    demand: Sequence[Distribution | float],
    costs: Costs,
    constraints: Constraints | None = None,
    *,
    step: float | None = None,
    runs: int = 10_000,
    seed: int = 0,
    sensitivity: str | None = None,
) -> Solution:
    """Plan from a frozen scipy distribution for each period, taken as independent; a number is certain demand.

    Demand is rounded to whole units, or to `step`, and a negative draw is zero. ``runs=0`` skips the simulation;
    expected profits are exact either way. `sensitivity` names a policy to plan again with each cost varied.
    """
    Settings().changed({"runs": runs or None, "seed": seed, "policy": sensitivity})
    return solve_all(
        [stated(demand, costs, constraints or Constraints(), step)], runs=runs, seed=seed, vary=sensitivity
    )[0]


def simulate(
    solution: Solution,
    policy: str,
    demand: Sequence[Distribution | float],
    costs: Costs,
    *,
    runs: int = 10_000,
    seed: int = 0,
) -> pd.DataFrame:
    """Follow a policy through `runs` cycles, a row each. The demand and costs need not be those it was planned for."""
    Settings().changed({"runs": runs, "seed": seed, "policy": policy})
    rule = solution.policies[policy].rule
    if len(demand) != len(rule.bands):
        raise InputError(
            f"the plan has {len(rule.bands)} period(s), so demand needs as many distributions; got {len(demand)}."
        )
    grid = stated(demand, costs, Constraints(), min(rule.step, 1)).demand
    cycles = (np.array(draw_demand(grid, runs=runs, seed=seed)).T * grid.step).tolist()
    return pd.DataFrame([rule.play(cycle, costs) for cycle in cycles], columns=list(Outcome._fields))


def reorder(
    folder: str | PathLike[str],
    item: str,
    *,
    period: int | str,
    on_hand: float,
    store: str | None = None,
    orders_placed: int | None = None,
) -> float:
    """How many to order now, from a saved plan. `period` is its number, a clock time or an ISO date."""
    return (
        SavedPlan(Path(folder))
        .reorder(item, period=period, on_hand=on_hand, store=store, orders_placed=orders_placed)
        .order
    )
