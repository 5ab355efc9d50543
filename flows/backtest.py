"""Replay past cycles: plan each from earlier sales by the code that `plan` uses, and play it against its sales."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from flows.catalogue import Catalogue
from flows.errors import InputError
from flows.history.calendar import read_calendar
from flows.history.jobs import Archive, Archives, shelves
from flows.history.ledger import Ledger
from flows.history.prepare import nothing_planned
from flows.ingest.sales import Sales
from flows.limits import apply_limits
from flows.results import Job, Note, Planned
from flows.runner import Runner
from flows.settings import Settings
from flows.steps import plan_jobs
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
    jobs: tuple[Job, ...]  # on the chosen demand model, then on the paper's


def _last4(archive: Archive, series: int, cycle: int) -> float:
    """The mean of the last four like cycles: for days, those of the same weekday if there are any."""
    panel = archive.panel
    past = np.flatnonzero(panel.observed[series, :cycle])
    like = past[(cycle - past) % 7 == 0] if panel.weekday is not None else past
    totals = panel.sales[series, (like if len(like) else past)[-4:]].sum(1)
    return tidy(np.floor(totals.mean() + 0.5) if (totals % 1 == 0).all() else round(totals.mean(), 3))


def _cases(archives: Archives, members: list[int], day: int, reasons: dict[int, str]) -> Iterator[_Case]:
    catalogue = archives.catalogue
    ledger, adaptive = catalogue.ledger, catalogue.settings.demand == "adaptive"
    try:
        archive = archives.archive(archives.frame(day), 0)
    except ValueError as error:
        reasons.update(dict.fromkeys(members, f"{error}."))
        return
    cycle = archive.cycle_of(day)
    baseline, period_starts = archive.baseline(cycle) if adaptive else None, archive.period_starts(cycle)
    for series in members:
        if not (archive.panel.observed[series, cycle] and archive.panel.observed[series, :cycle].any()):
            continue
        try:
            costs = catalogue.terms(series, day).costs
        except InputError as error:
            reasons[series] = str(error)
            continue
        try:
            jobs = tuple(archive.job(series, cycle, model, period_starts) for model in [baseline, None][: 1 + adaptive])
        except InputError as error:
            reasons[series], jobs = str(error), ()
        demands = archive.panel.sales[series, cycle].tolist()
        yield _Case(*ledger.names[series], archive.date_of(day), demands, _last4(archive, series, cycle), costs, jobs)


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
        planned, failed = plan_jobs([case.jobs[model] for case in cases if case.jobs], settings, runner, only=policies)
        result.skipped += failed
        by_cycle = defaultdict(list)
        for item in planned:
            by_cycle[item.job.cycle_start].append(item)
        limited = (item for items in by_cycle.values() for item in apply_limits(items, settings, runs=0)[0])
        models.append({(item.job.store, item.job.item, item.job.cycle_start): item for item in limited})
    for case in cases:
        place = case.store, case.item, case.cycle_start
        result.rows += _score(case, models[0].get(place), models[-1].get(place))


def run_backtest(sales: Sales, settings: Settings, runner: Runner, *, last: int) -> Backtest:
    """Replay the `last` open cycles. Where `plan` would have skipped an item, its policies order nothing."""
    if last < 1:
        raise InputError(f"--last must be 1 or more; got {last}.")
    ledger = Ledger.of(sales)
    catalogue = Catalogue(settings, ledger)
    calendar, calendar_warnings = read_calendar(settings, ledger)
    chosen = catalogue.chosen(ledger.days)
    result = Backtest(settings, [*sales.warnings, *catalogue.warnings, *calendar_warnings])
    reasons: dict[int, str] = {}
    by_day = defaultdict(list)
    for shelf, members in shelves(catalogue, chosen, result.skipped).items():
        archives = Archives(catalogue, calendar, shelf)
        try:
            archive = archives.archive(archives.frame(ledger.days), 0)
        except ValueError as error:
            reasons.update(dict.fromkeys(members, f"{error}."))
            continue
        cycles = np.flatnonzero(archive.panel.observed[members].any(0))[1:]
        if len(cycles) < last:
            result.warnings.append(f"Only {len(cycles)} {shelf.cycle.name} cycle(s) can be replayed, not {last}.")
        for cycle in cycles[-last:]:
            by_day[int(archive.starts[cycle])].append((archives, members))

    cases: list[_Case] = []
    played: set[tuple[str, str]] = set()
    for day in sorted(by_day):
        for archives, members in by_day[day]:
            cases += _cases(archives, members, day, reasons)
        if len(cases) >= AT_ONCE or day == max(by_day):
            played.update((case.store, case.item) for case in cases if case.jobs)
            _play(cases, result, runner)
            cases = []
    noted = played | {(note.store, note.item) for note in result.skipped}
    result.skipped += [
        Note(*ledger.names[series], reasons.get(series, "no complete cycle to replay."))
        for series in chosen
        if ledger.names[series] not in noted
    ]
    if not played:
        raise nothing_planned(result.skipped)
    result.rows = sorted((row for row in result.rows if (row.store, row.item) in played), key=lambda row: row[:3])
    return result
