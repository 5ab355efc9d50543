"""The planning step for goods that keep, over a chunk of items. Any worker can run it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from flows.history.inputs import Arrival, KeptInputs
from flows.planning.changes import forgone_curve
from flows.planning.other_cycles import Basis, bases
from flows.planning.results import Kept, Modelled
from flows.terms.options import FitOptions, PlanOptions
from planner.demand import cdf_in_steps, choose_step
from planner.keeping.goods import KEPT_CELLS, DaysAhead, Goods
from planner.keeping.plan import KeptProblem, solve_kept
from planner.rule import tidy

BUSY_DAY = 3  # standard deviations above the mean


@dataclass(frozen=True, eq=False)
class Foreseen(Modelled):
    terms: KeptInputs
    ahead: DaysAhead


def _days_ahead(item: Modelled, terms: KeptInputs, days: list[Basis]) -> DaysAhead:
    """An error in the level is shared by all the days, so it does not average out over those that a delivery covers."""
    moved, inputs = [day.fits[0].moved(day.scales[0], day.widening) for day in days], item.inputs
    busy = max(
        day.fits[0].mean * day.scales[0] + BUSY_DAY * math.sqrt(each.own + each.shared)
        for day, each in zip(days, moved, strict=True)
    )
    step = choose_step(busy, unit=item.fits[0].resolution, cells=KEPT_CELLS, case_pack=inputs.constraints.case_pack)
    noise = float(inputs.history.outlook.own_noise[0]) if inputs.history.outlook else 0
    own, shared = np.array([each[1:] for each in moved]).T
    loadings = np.sqrt((own * noise / (1 + noise) + shared) / (own + shared + 1e-12))
    goods = Goods(inputs.costs, inputs.constraints, terms.keeping, step)
    return DaysAhead(goods, [cdf_in_steps(each.distribution, step) for each in moved], terms.arrives, loadings.tolist())


def foresee(items: Sequence[Modelled], options: FitOptions) -> list[Foreseen]:
    terms = [item.inputs.kept for item in items if item.inputs.kept]
    return [
        Foreseen(item.inputs, item.fits, item.autocorrelation, item.additivity, its, _days_ahead(item, its, days))
        for item, its, days in zip(items, terms, bases(items, [its.days for its in terms], options), strict=True)
    ]


def _problem(item: Foreseen) -> KeptProblem:
    terms, changes = item.terms, item.inputs.changes
    by_day = {day: changes[each.start] for day, each in enumerate(terms.days) if changes and each.start in changes}
    stock = terms.stock.batches, terms.stock.due
    return KeptProblem(item.ahead, *stock, terms.preordered, item.inputs.trial, by_day, changes is not None)


def plan_kept(items: Sequence[Foreseen], options: PlanOptions) -> list[Kept]:
    solve, problems = partial(solve_kept, runs=options.runs, seed=options.seed), list(map(_problem, items))
    changed = [problem for problem in problems if problem.changed]
    unchanged = dict(zip(changed, solve([replace(problem, changed={}) for problem in changed]), strict=True))
    return [
        Kept(
            *(item.inputs, item.fits, item.autocorrelation, item.additivity, item.terms),
            problem=problem,
            solution=solution,
            unchanged=unchanged.get(problem, solution),
        )
        for item, problem, solution in zip(items, problems, solve(problems), strict=True)
    ]


def kept_arrivals(item: Kept) -> Iterator[Arrival]:
    """The first delivery, and the others in the schedule. A change to a later one is priced as if to the first."""
    terms, curve = item.terms, item.unchanged.curve
    forgone = b"" if curve is None else forgone_curve(curve, item.unchanged.first.quantity)
    for delivery, unchanged in zip(item.solution.deliveries, item.unchanged.deliveries, strict=True):
        if (day := delivery.day) < terms.scheduled:
            arrives, preordered = terms.days[day].start, tidy(terms.preordered[day])
            overridden = day in item.problem.changed
            yield Arrival(
                *item.name,
                order_date=item.inputs.trading.order_day(arrives, terms.keeping.lead_days),
                arrival_date=arrives,
                quantity=tidy(round(delivery.quantity + preordered, 4)),
                preordered=preordered,
                overridden=overridden,
                expected_demand=round(delivery.expected_demand, 6),
                demand_p10=delivery.demand_p10,
                demand_p90=delivery.demand_p90,
                recommended=tidy(round((unchanged if overridden else delivery).quantity + preordered, 4)),
                forgone=forgone,
            )
