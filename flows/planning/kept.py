"""The planning step for goods that keep, over a chunk of items. Any worker can run it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from flows.history.inputs import Arrival, KeptInputs
from flows.planning.changes import forgone_curve
from flows.planning.item_plan import CoveredDays, ItemPlan, StockOutlook
from flows.planning.other_cycles import CycleFits, bases
from flows.planning.shared_limits import Opening
from flows.planning.stages import Modelled
from flows.terms.options import FitOptions, PlanOptions
from planner.demand import cdf_in_steps, choose_step
from planner.keeping.goods import KEPT_CELLS, DaysAhead, Goods
from planner.keeping.plan import KeptProblem, KeptSolution, solve_kept
from planner.plan import PolicyPlan, Solution
from planner.rule import Rule, tidy

BUSY_DAY = 3  # standard deviations above the mean
POLICY = "optimal"  # the name that `lookahead` goes by in a plan


@dataclass(frozen=True, eq=False)
class KeptForecast(Modelled):
    """An item that keeps, with the demand of each day ahead. Its fit is of the day of its first delivery."""

    terms: KeptInputs
    ahead: DaysAhead


@dataclass(frozen=True, eq=False)
class Kept(KeptForecast):
    """An item that keeps, solved. The problem's `changed` are the deliveries that were settled beside other items'."""

    problem: KeptProblem
    solution: KeptSolution

    @property
    def first_day(self) -> int:
        return self.solution.first.day

    @property
    def is_firm(self) -> bool:
        """Whether nothing can be sold before its first order is placed."""
        wait = max((self.inputs.order_date - self.terms.days[0].start).days, 0)
        return not self.ahead.mean[:wait].any()

    @cached_property
    def estimates(self) -> dict[date, int]:
        """The days of the scheduled deliveries that are not firm, by their dates."""
        days = (each.day for each in self.solution.deliveries[self.is_firm :] if each.day < self.terms.scheduled)
        return {self.terms.days[day].start: day for day in days}


def _days_ahead(item: Modelled, terms: KeptInputs, days: list[CycleFits]) -> DaysAhead:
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


def forecast_days_ahead(items: Sequence[Modelled], options: FitOptions) -> list[KeptForecast]:
    terms = [item.inputs.kept for item in items if item.inputs.kept]
    return [
        KeptForecast(item.inputs, item.fits, item.autocorrelation, item.additivity, its, _days_ahead(item, its, days))
        for item, its, days in zip(items, terms, bases(items, [its.days for its in terms], options), strict=True)
    ]


def solve_problems(items: Sequence[KeptForecast], problems: Sequence[KeptProblem], options: PlanOptions) -> list[Kept]:
    """Each item with the solution of its problem."""
    problems = [
        replace(each, limited_days=item.terms.scheduled) if options.has_limits or item.inputs.supply else each
        for item, each in zip(items, problems, strict=True)
    ]
    solutions = solve_kept(problems, runs=options.runs, seed=options.seed)
    return [
        Kept(item.inputs, item.fits, item.autocorrelation, item.additivity, item.terms, item.ahead, problem, solution)
        for item, problem, solution in zip(items, problems, solutions, strict=True)
    ]


def _problem(item: KeptForecast) -> KeptProblem:
    stock, may_be_changed = item.terms.stock, item.inputs.changes is not None
    return KeptProblem(
        item.ahead, stock.batches, stock.due, item.terms.preordered, item.inputs.trial, with_curve=may_be_changed
    )


def plan_kept(items: Sequence[KeptForecast], options: PlanOptions) -> list[Kept]:
    """Each item by itself, as if nobody had changed a delivery."""
    return solve_problems(items, list(map(_problem, items)), options)


def opening_of(item: Kept, day: int) -> Opening:
    """One day's delivery, with the profit of each smaller order that its packs and pre-orders allow."""
    orders, profits = item.solution.cut_curves[day].T
    constraints, step, preordered = item.inputs.constraints, item.ahead.goods.step, item.terms.preordered[day]
    planned = next(each.quantity for each in item.solution.deliveries if each.day == day)
    pack = constraints.case_pack or step
    least = constraints.covering(preordered) - preordered if preordered else max(constraints.smallest_order, pack)
    allowed = np.unique([*([] if preordered else [0]), *np.arange(least, planned - step / 2, pack), planned])
    order = orders.argsort(kind="stable")
    # The rollouts' noise must not make a cut look like a gain.
    worth = np.interp(allowed, orders[order], profits[order]).clip(max=profits[-1])
    return Opening(item.inputs, preordered, np.column_stack([allowed, worth]))


def on_their_way(items: Sequence[Kept], day: date) -> list[Opening]:
    """The deliveries that were ordered earlier and arrive on a day. They take their share of that day's limits."""
    due = (
        (item, units)
        for item in items
        for each, units in zip(item.terms.days, item.terms.stock.due, strict=False)
        if each.start == day
    )
    return [Opening(item.inputs, 0, np.array([[units, 0.0]])) for item, units in due if units]


def cut_to(cuts: Sequence[tuple[Kept, int, float]], options: PlanOptions) -> list[Kept]:
    """Solve some items again, each with its delivery on one day cut to so many units."""
    problems = [replace(item.problem, changed={**item.problem.changed, day: tidy(units)}) for item, day, units in cuts]
    return solve_problems([item for item, _, _ in cuts], problems, options)


def changes_of(item: Kept) -> dict[int, float]:
    """The deliveries that a manager has chosen, by day."""
    chosen = item.inputs.changes or {}
    return {day: chosen[each.start] for day, each in enumerate(item.terms.days) if each.start in chosen}


def _arrivals(item: Kept, changed: KeptSolution) -> Iterator[Arrival]:
    """The first delivery, and the others in the schedule. A change to a later one is priced as if to the first."""
    terms, curve, changes = item.terms, item.solution.curve, changes_of(item)
    forgone = b"" if curve is None else forgone_curve(curve, item.solution.first.quantity)
    for delivery, unchanged in zip(changed.deliveries, item.solution.deliveries, strict=True):
        if (day := delivery.day) < terms.scheduled:
            arrives, preordered = terms.days[day].start, tidy(terms.preordered[day])
            yield Arrival(
                *item.name,
                order_date=item.inputs.order_day(arrives),
                arrival_date=arrives,
                quantity=tidy(round(delivery.quantity + preordered, 4)),
                preordered=preordered,
                overridden=day in changes,
                expected_demand=round(delivery.expected_demand, 6),
                demand_p10=delivery.demand_p10,
                demand_p90=delivery.demand_p90,
                recommended=tidy(round((unchanged if day in changes else delivery).quantity + preordered, 4)),
                forgone=forgone,
                last_day=terms.days[delivery.until - 1].start,
                cost=item.inputs.costs.cost,
            )


def _stock(item: Kept, found: KeptSolution) -> StockOutlook:
    terms, limits, first = item.terms, item.inputs.constraints, found.first
    held = sum(terms.stock.batches) + sum(terms.stock.due[: first.day + 1]) + first.quantity
    is_full = limits.capacity is not None and held + (limits.case_pack or item.ahead.goods.step) > limits.capacity
    cover = CoveredDays(terms.days[first.until - 1].start, first.expected_demand, first.demand_p10, first.demand_p90)
    return StockOutlook(terms.days[0].start, terms.keeping, terms.stock, found.expiring, cover, is_full)


def _as_solution(item: Kept, found: KeptSolution) -> Solution:
    """The solution of an item that keeps.

    Its one policy is the first delivery. The expectations are those of the simulation.
    """
    step, first, run = item.ahead.goods.step, found.first, found.simulation
    policy = PolicyPlan(
        rule=Rule.one_order(first.quantity, step, item.inputs.preordered),
        expected_profit=run.mean_profit,
        expected_waste=run.mean_waste,
        expected_orders=float(first.quantity > 0),
        fill_rate=run.fill_rate,
        expected_top_ups=(0.0,),
        curve=np.empty((0, 2)),
        simulation=run,
    )
    return Solution({POLICY: policy}, (float(item.ahead.mean[first.day]) * step,), (), (), item.ahead.cdfs[first.day])


def kept_plans(items: Sequence[Kept], options: PlanOptions) -> list[ItemPlan]:
    """Each item's plan, with the deliveries that a manager has chosen."""
    changed = [item for item in items if changes_of(item)]
    problems = [
        replace(item.problem, changed={**item.problem.changed, **changes_of(item)}, with_curve=False, limited_days=0)
        for item in changed
    ]
    solutions = dict(zip(changed, solve_kept(problems, runs=options.runs, seed=options.seed), strict=True))
    plans = []
    for item in items:
        found, stock = solutions.get(item, item.solution), item.terms.stock
        is_chosen = found.first.day in changes_of(item) or found.first.quantity < item.inputs.trial
        plans.append(
            ItemPlan(
                *(item.inputs, item.fits, item.autocorrelation, item.additivity),
                solution=_as_solution(item, found),
                policy=POLICY,
                step=item.ahead.goods.step,
                arrivals=tuple(_arrivals(item, found)),
                promised=found.share_of_profit,
                is_firm=item.is_firm,
                on_trial=bool(item.inputs.trial) and not is_chosen and not any((*stock.batches, *stock.due)),
                stock=_stock(item, found),
            )
        )
    return plans
