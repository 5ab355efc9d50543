"""The public Python API.

Keyword `settings` are those of the command line with underscores, such as ``cost_ratio=0.4`` or
``periods="10:00,12:00"``; `--for` is ``for_date``. Bad input raises InputError, which is a ValueError;
impossible Costs or Constraints raise a ValueError that names the field.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from flows.backtest import run_backtest
from flows.chain.plan import plan_sales
from flows.engine.runner import Runner
from flows.ingest import reader
from flows.ingest.reader import SalesSources
from flows.ingest.sales import Sales
from flows.planning.results import PlanResult
from flows.reports.backtest import MethodScore, replayed, scores
from flows.reports.files import Table
from flows.reports.order_sheet import summary
from flows.reports.remarks import remarks
from flows.reports.saved_plan import SavedPlan
from flows.reports.tables import table_of
from flows.reports.write import write_plan
from flows.terms.scenario import stated
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import how_many
from flows.text.wording import BY_NAME
from planner.demand import Distribution
from planner.plan import Solution, solve_all
from planner.rule import Outcome
from planner.simulate import draw_demand
from planner.terms import Constraints, Costs

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _from_python(call: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """An error's way out names keywords, not flags."""

    @wraps(call)
    def worded(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        try:
            return call(*arguments, **named)
        except InputError as error:
            message = BY_NAME.worded(error.message)
            if isinstance(error, reader.NeedsOption) and error.remedy:
                keywords = ", ".join(f"{key}={value!r}" for key, value in error.remedy.items())
                message += f"\nThese are the likeliest answers. Check them, then add: {keywords}"
            error.args = (message,)
            raise

    return worded


def _frame(table: Table) -> pd.DataFrame:
    return pd.DataFrame(list(table.rows), columns=list(table.columns))


def _runner(settings: Settings) -> Runner:
    """One process unless asked: workers would run an unguarded script again."""
    return Runner(settings.workers or 1, settings.scheduler)


class Plan:
    """An order schedule for each item. Its tables have the columns of the CSV files of the same names."""

    def __init__(self, made: PlanResult) -> None:
        self._made = made

        def table(name: str) -> pd.DataFrame:
            return _frame(table_of(made, name, BY_NAME))

        self.orders = table("orders")
        self.profits = table("profits")
        self.fits = table("fits")
        self.additivity = table("additivity")
        self.order_counts = table("order_counts")
        self.sensitivity = table("sensitivity")
        self.skipped = table("skipped")
        self.notes = table("notes")
        self.limits = table("limits")
        self.sell_outs = table("sell_outs")
        self.drivers = table("drivers")
        self.why = table("why")
        self.effects = table("effects")
        self.autocorrelation = table("autocorrelation")
        self.schedule = table("schedule")
        self.totals = table("totals")
        self.ingredients = table("ingredients")
        self.production = table("production")
        self.purchase_orders = table("purchase_orders")
        self.on_hand = table("on_hand")
        self.top_ups = table("top_ups")
        self.warnings: list[str] = [BY_NAME.worded(each) for each in made.warnings]
        self.assumptions: list[str] = [BY_NAME.worded(each) for each in remarks(made)]

    def solution(self, item: str, store: str = "") -> Solution:
        """One item's policies in full. Goods that keep have only "optimal", whose figures are simulated."""
        for each in self._made.items:
            if each.name == (store, item):
                return each.solution
        raise InputError(
            '"{item}" of store "{store}" is not in the plan. See its `orders` and `skipped`.', item=item, store=store
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the report, the workbook, plan.json and the CSV files."""
        write_plan(self._made, Path(folder), BY_NAME)

    def __str__(self) -> str:
        return summary(self._made, BY_NAME)


@dataclass(frozen=True)
class Fits:
    """Fitted demand. The tables have the columns of the CSV files of the same names."""

    fits: pd.DataFrame
    additivity: pd.DataFrame
    skipped: pd.DataFrame
    distributions: dict[tuple[str, str], list[Distribution]]  # by (store, item): each period's, ready for `solve`


@dataclass(frozen=True)
class Backtest:
    """A backtest's results. `cycles` has the columns of backtest.csv, and `scores` a row for each method."""

    cycles: pd.DataFrame
    scores: pd.DataFrame
    warnings: list[str]


@_from_python
def read_sales(sales: SalesSources, **settings: Any) -> Sales:
    """Read files, folders or DataFrames into one table, `lines`, with any `warnings` as text."""
    found = reader.read_sales(sales, Settings().changed(settings).reading)
    return replace(found, warnings=tuple(map(BY_NAME.worded, found.warnings)))  # type: ignore[arg-type]


@_from_python
def fit(sales: SalesSources, **settings: Any) -> Fits:
    """Fit and test each item's demand for the next cycle. No costs are needed."""
    # Fits do not depend on costs, so any will do; none of what is planned from them is returned.
    checked = Settings().changed(settings).changed({"price": 2, "cost": 1, "salvage": 0, "runs": 2, "days": 1})
    with _runner(checked) as runner:
        made = plan_sales(sales, checked, runner)
    distributions: dict[tuple[str, str], list[Distribution]] = {
        item.name: [*item.demand.periods] for item in made.items
    }
    fits, additivity, skipped = (_frame(table_of(made, name, BY_NAME)) for name in ("fits", "additivity", "skipped"))
    return Fits(fits, additivity, skipped, distributions)


@_from_python
def plan(sales: SalesSources, **settings: Any) -> Plan:
    """Plan the next cycle, as `sellby plan --direct` does. Sheets take a path or a DataFrame."""
    checked = Settings().changed(settings)
    with _runner(checked) as runner:
        return Plan(plan_sales(sales, checked, runner))


@_from_python
def backtest(sales: SalesSources, *, last: int, follow: str | None = None, **settings: Any) -> Backtest:
    """Plan each of the `last` open cycles from earlier sales only, and play it against what was sold.

    With `follow`, "stock" or "sales", each plan sees only what a shop that followed the earlier ones would have sold.
    """
    checked = Settings().changed(settings)
    with _runner(checked) as runner:
        result = run_backtest(sales, checked, runner, last=last, follow=follow)
    warnings = [BY_NAME.worded(warning) for warning in result.warnings]
    return Backtest(_frame(replayed(result)), _frame(Table(MethodScore._fields, scores(result))), warnings)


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
            "the plan has {periods}, so demand needs as many; got {count}.",
            periods=how_many(len(rule.bands), "period", "periods"),
            count=len(demand),
        )
    grid = stated(demand, costs, Constraints(), min(rule.step, 1)).demand
    cycles = (np.array(draw_demand(grid, runs=runs, seed=seed)).T * grid.step).tolist()
    return pd.DataFrame([rule.play(cycle, costs) for cycle in cycles], columns=list(Outcome._fields))


@_from_python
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
