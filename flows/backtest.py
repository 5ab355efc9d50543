"""Replay past cycles: plan each from earlier sales by the code that `plan` uses, and play it against its sales."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from flows.engine.runner import Runner
from flows.history.calendar import read_calendar
from flows.history.cycle_history import CycleHistories, CycleHistory, by_shelf_life
from flows.history.daily import DailySales
from flows.history.next_cycle import nothing_planned
from flows.ingest.sales import Sales
from flows.plan import plan_jobs
from flows.planning.results import ItemInputs, Note, Planned
from flows.planning.shared_limits import apply_limits
from flows.terms.item_terms import Catalogue
from flows.terms.settings import Settings
from flows.text.errors import InputError
from planner.policies import POLICIES
from planner.rule import Outcome, settle, tidy
from planner.terms import Costs

METHODS = (*POLICIES, "paper", "last4", "hindsight")
POINTS = (0.1, 0.5, 0.9)
AT_ONCE = 4000  # jobs held in memory


class Row(NamedTuple):
    """One method on one item and cycle. `below` is the chance that demand fell below each predicted point."""

    store: str
    item: str
    cycle_start: date
    method: str
    demand: float
    first_order: float
    outcome: Outcome
    promised: float | None = None
    below: tuple[float, ...] | None = None


@dataclass
class Backtest:
    settings: Settings
    warnings: list[str]
    rows: list[Row] = field(default_factory=list)
    skipped: list[Note] = field(default_factory=list)


@dataclass(frozen=True)
class _Case:
    """One item in one past cycle. It has no jobs if `plan` would have skipped it."""

    store: str
    item: str
    cycle_start: date
    demands: list[float]
    last4: float
    costs: Costs
    all_inputs: tuple[ItemInputs, ...]  # on the chosen demand model, then on the paper's


def _last4(history: CycleHistory, series: int, cycle: int) -> float:
    """The mean of the last four like cycles: for days, those of the same weekday if there are any."""
    cycle_sales = history.cycle_sales
    past = np.flatnonzero(cycle_sales.observed[series, :cycle])
    like = past[(cycle - past) % 7 == 0] if cycle_sales.weekday is not None else past
    totals = cycle_sales.sales[series, (like if len(like) else past)[-4:]].sum(1)
    return tidy(np.floor(totals.mean() + 0.5) if (totals % 1 == 0).all() else round(totals.mean(), 3))


def _cases(histories: CycleHistories, members: list[int], day: int, reasons: dict[int, str]) -> Iterator[_Case]:
    catalogue = histories.catalogue
    daily, adaptive = catalogue.daily, catalogue.settings.demand == "adaptive"
    try:
        history = histories.history(histories.judged(day), 0)
    except ValueError as error:
        reasons.update(dict.fromkeys(members, f"{error}."))
        return
    cycle = history.cycle_of(day)
    baseline, period_starts = history.baseline(cycle) if adaptive else None, history.period_starts(cycle)
    for series in members:
        if not (history.cycle_sales.observed[series, cycle] and history.cycle_sales.observed[series, :cycle].any()):
            continue
        try:
            costs = catalogue.terms(series, day).costs
        except InputError as error:
            reasons[series] = str(error)
            continue
        try:
            all_inputs = tuple(
                history.inputs(series, cycle, model, period_starts) for model in [baseline, None][: 1 + adaptive]
            )
        except InputError as error:
            reasons[series], all_inputs = str(error), ()
        demands = history.cycle_sales.sales[series, cycle].tolist()
        yield _Case(
            *daily.names[series], history.date_of(day), demands, _last4(history, series, cycle), costs, all_inputs
        )


def _below(item: Planned, demand: float) -> tuple[float, ...]:
    """Demand equal to a predicted point counts in part, as if ties were broken at random."""
    cdf = np.concatenate([[0], item.problem.demand.total_cdf(), [1, 1]])
    cell = min(round(demand / item.problem.demand.step), len(cdf) - 2)
    low, high = cdf[cell], cdf[cell + 1]
    return tuple(float(np.clip((point - low) / max(high - low, 1e-12), 0, 1)) for point in POINTS)


def _score(case: _Case, chosen: Planned | None, paper: Planned | None) -> Iterator[Row]:
    demand = tidy(sum(case.demands))
    place = case.store, case.item, case.cycle_start

    def one_order(order: float) -> Outcome:
        return settle(case.costs, demand=demand, bought=order, sold=min(order, demand), orders=int(order > 0))

    for item, methods in ((chosen, {policy: policy for policy in POLICIES}), (paper, {"paper": "sellout"})):
        below = _below(item, demand) if item else None
        for method, policy in methods.items():
            if item is None:
                yield Row(*place, method, demand, 0, one_order(0))
            else:
                plan = item.solution.policies[policy]
                outcome = plan.rule.play(case.demands, case.costs)
                yield Row(*place, method, demand, plan.first_order, outcome, plan.expected_profit, below)
    yield Row(*place, "last4", demand, case.last4, one_order(case.last4))
    best = max(one_order(0), one_order(demand), key=lambda outcome: outcome.profit)
    yield Row(*place, "hindsight", demand, best.bought, best)


def _play(cases: list[_Case], result: Backtest, runner: Runner) -> None:
    settings, models = result.settings, []
    for model, policies in enumerate([tuple(POLICIES), ("sellout",)][: 1 + (settings.demand == "adaptive")]):
        planned, failed = plan_jobs(
            [case.all_inputs[model] for case in cases if case.all_inputs], settings, runner, only=policies
        )
        result.skipped += failed
        by_cycle = defaultdict(list)
        for item in planned:
            by_cycle[item.inputs.cycle_start].append(item)
        limited = (item for items in by_cycle.values() for item in apply_limits(items, settings, runs=0)[0])
        models.append({(item.inputs.store, item.inputs.item, item.inputs.cycle_start): item for item in limited})
    for case in cases:
        place = case.store, case.item, case.cycle_start
        result.rows += _score(case, models[0].get(place), models[-1].get(place))


def run_backtest(sales: Sales, settings: Settings, runner: Runner, *, last: int) -> Backtest:
    """Replay the `last` open cycles. Where `plan` would have skipped an item, its policies order nothing."""
    if last < 1:
        raise InputError(f"--last must be 1 or more; got {last}.")
    daily = DailySales.of(sales)
    catalogue = Catalogue(settings, daily)
    calendar, calendar_warnings = read_calendar(settings, daily)
    chosen = catalogue.chosen(daily.days)
    result = Backtest(settings, [*sales.warnings, *catalogue.warnings, *calendar_warnings])
    reasons: dict[int, str] = {}
    by_day = defaultdict(list)
    for shelf_life, members in by_shelf_life(catalogue, chosen, result.skipped).items():
        histories = CycleHistories(catalogue, calendar, shelf_life)
        try:
            history = histories.history(histories.judged(daily.days), 0)
        except ValueError as error:
            reasons.update(dict.fromkeys(members, f"{error}."))
            continue
        cycles = np.flatnonzero(history.cycle_sales.observed[members].any(0))[1:]
        if len(cycles) < last:
            result.warnings.append(f"Only {len(cycles)} {shelf_life.cycle.name} cycle(s) can be replayed, not {last}.")
        for cycle in cycles[-last:]:
            by_day[int(history.starts[cycle])].append((histories, members))

    cases: list[_Case] = []
    played: set[tuple[str, str]] = set()
    for day in sorted(by_day):
        for histories, members in by_day[day]:
            cases += _cases(histories, members, day, reasons)
        if len(cases) >= AT_ONCE or day == max(by_day):
            played.update((case.store, case.item) for case in cases if case.all_inputs)
            _play(cases, result, runner)
            cases = []
    noted = played | {(note.store, note.item) for note in result.skipped}
    result.skipped += [
        Note(*daily.names[series], reasons.get(series, "no complete cycle to replay."))
        for series in chosen
        if daily.names[series] not in noted
    ]
    if not played:
        raise nothing_planned(result.skipped)
    result.rows = sorted((row for row in result.rows if (row.store, row.item) in played), key=lambda row: row[:3])
    return result
