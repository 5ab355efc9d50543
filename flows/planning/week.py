"""The cycles after an item's first, planned under the recommended policy alone; and every cycle as an arrival."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from fitting.other_days import other_cycle_demand
from flows.history.inputs import Arrival
from flows.planning.changes import as_changed, forgone_curve, one_order_curve
from flows.planning.item_plan import ItemPlan
from flows.planning.other_cycles import bases
from flows.planning.stages import Modelled, Planned
from flows.planning.steps import problem_of
from flows.terms.cycles import end_of_cycle
from flows.terms.options import FitOptions, PlanOptions
from flows.text.names import Name
from planner.plan import solve_all
from planner.rule import tidy


@dataclass(frozen=True, eq=False)
class LaterPlans:
    """Each has the first cycle's inputs and fits, but for its start, its costs and its pre-orders."""

    name: Name
    cycles: list[Planned]


@dataclass(frozen=True, eq=False)
class LaterArrivals:
    name: Name
    arrivals: list[Arrival]


def plan_later(items: Sequence[Modelled], options: tuple[FitOptions, PlanOptions]) -> list[LaterPlans]:
    cycles = [(item, cycle) for item in items for cycle in item.inputs.later]
    found = bases(items, [[cycle.demand for cycle in item.inputs.later] for item in items], options[0])
    problems = [
        problem_of(
            other_cycle_demand(*basis), item.fits[0].resolution, cycle.costs, item.inputs.constraints, cycle.preordered
        )
        for (item, cycle), basis in zip(cycles, (basis for its in found for basis in its), strict=True)
    ]
    plans = {item.name: LaterPlans(item.name, []) for item in items}
    solutions = solve_all(problems, policies=[options[1].recommended])
    for (item, cycle), problem, solution in zip(cycles, problems, solutions, strict=True):
        start = cycle.demand.start
        inputs = replace(
            item.inputs,
            cycle_start=start,
            cycle_end=end_of_cycle(item.inputs.cycle, start),
            costs=cycle.costs,
            preordered=cycle.preordered,
            made=None,
        )
        plans[item.name].cycles.append(
            Planned(inputs, item.fits, item.autocorrelation, item.additivity, problem, solution, False)
        )
    return list(plans.values())


def with_later_days(items: Sequence[Planned]) -> list[Modelled]:
    """The items that have later cycles, without their solutions, which are large."""
    return [
        Modelled(item.inputs, item.fits, item.autocorrelation, item.additivity) for item in items if item.inputs.later
    ]


def later_cycles(items: Sequence[Planned], fitting: FitOptions, options: PlanOptions) -> list[Planned]:
    if not (firsts := with_later_days(items)):
        return []
    return [cycle for plans in plan_later(firsts, (fitting, options)) for cycle in plans.cycles]


def arrival_of(item: Planned, policy: str) -> Arrival:
    inputs, plan, demand = item.inputs, item.solution.policies[policy], item.problem.demand
    low, high = (tidy(steps * demand.step) for steps in item.solution.total_cdf.searchsorted((0.1, 0.9)))
    start, unchanged = inputs.cycle_start, replace(plan.rule, changed_to=None)

    def by_date(top_ups: Sequence[float]) -> tuple[tuple[date, float], ...]:
        by_period = zip(inputs.period_days, top_ups, strict=False)
        return tuple((start + timedelta(days), units) for days, units in by_period if units > 0)

    return Arrival(
        *item.name,
        order_date=inputs.order_date,
        arrival_date=start,
        quantity=plan.rule.opening_order,
        preordered=tidy(inputs.preordered),
        overridden=plan.rule.changed_to is not None and start in (inputs.changes or ()),
        expected_demand=round(sum(item.expected_demand), 6),
        demand_p10=low,
        demand_p90=high,
        top_ups=by_date(plan.expected_top_ups),
        recommended=unchanged.opening_order,
        forgone=b"" if inputs.changes is None else forgone_curve(plan.curve, unchanged.first_order),
        recommended_top_ups=by_date(item.recommended_top_ups),
        last_day=inputs.cycle_end,
        cost=inputs.costs.cost,
        alone=one_order_curve(item) if inputs.changes is not None and any(plan.expected_top_ups) else b"",
    )


def cycle_plan(item: Planned, later: Sequence[Arrival], policy: str) -> ItemPlan:
    """The plan of an item, from its first cycle and its later arrivals."""
    outlook = item.inputs.history.outlook
    return ItemPlan(
        *(item.inputs, item.fits, item.autocorrelation, item.additivity),
        solution=item.solution,
        policy=policy,
        step=item.problem.demand.step,
        arrivals=(arrival_of(item, policy), *later),
        promised=item.solution.policies[policy].expected_profit,
        on_trial=item.on_trial,
        widening=outlook.widening if item.widened and outlook else 0,
    )


def as_arrivals(items: Sequence[LaterPlans], options: PlanOptions) -> list[LaterArrivals]:
    """The later cycles as arrivals.

    They are made on the workers, since a chain's plans for a week would not fit in one process.
    """
    return [LaterArrivals(item.name, later_arrivals(item.cycles, options)) for item in items]


def later_arrivals(cycles: Sequence[Planned], options: PlanOptions) -> list[Arrival]:
    return [arrival_of(cycle, options.recommended) for cycle in as_changed(cycles, replace(options, runs=0))]
