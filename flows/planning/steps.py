"""The steps that are done for each item, each over a chunk of items. Any worker can run them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fitting.additivity import check_additivity
from fitting.autocorrelation import ljung_box
from fitting.fit import fit_periods
from fitting.widening import CycleDemand
from flows.history.inputs import ItemInputs
from flows.planning.item_plan import ItemPlan
from flows.planning.stages import Fitted, Modelled, Planned
from flows.terms.options import FitOptions, PlanOptions
from flows.text.messages import Message, Weight, say
from planner.batch import Problem
from planner.demand import USUAL_CELLS, Demand, on_grid
from planner.plan import solve_all
from planner.terms import Constraints, Costs

WEIGHED_CELLS = 500  # weights have no natural unit, so their grid is kept short


def fit(items: Sequence[ItemInputs], options: FitOptions) -> list[Fitted]:
    histories = [item.history for item in items]
    fits = fit_periods(histories, alpha=options.alpha, seed=options.seed, every_test=options.every_test)
    return [Fitted(item, its, ljung_box(item.gaps)) for item, its in zip(items, fits, strict=True)]


def add_up(items: Sequence[Fitted], options: FitOptions) -> list[Modelled]:
    fits, histories = [item.fits for item in items], [item.inputs.history for item in items]
    verdicts = check_additivity(fits, histories, alpha=options.alpha, seed=options.seed)
    return [
        Modelled(item.inputs, item.fits, item.autocorrelation, verdict)
        for item, verdict in zip(items, verdicts, strict=True)
    ]


def problem_of(joint: CycleDemand, unit: float, costs: Costs, constraints: Constraints, preordered: float) -> Problem:
    demand = on_grid(joint.periods, constraints, unit=unit, cells=USUAL_CELLS if unit == 1 else WEIGHED_CELLS)
    if joint.cycles is not None:
        return Problem(Demand.of_cycles(joint.cycles, demand.step), costs, constraints, preordered)
    return Problem(replace(demand, loadings=joint.loadings), costs, constraints, preordered)


def _problem(item: Modelled, joint: CycleDemand) -> Problem:
    return problem_of(
        joint, item.fits[0].resolution, item.inputs.costs, item.inputs.constraints, item.inputs.preordered
    )


def plan(items: Sequence[Modelled], options: PlanOptions) -> list[Planned]:
    demands, vary = [item.demand for item in items], None if options.only else options.recommended
    problems = [_problem(item, demand) for item, demand in zip(items, demands, strict=True)]
    solutions = solve_all(problems, runs=options.runs, seed=options.seed, vary=vary, policies=options.only)
    planned = [
        Planned(item.inputs, item.fits, item.autocorrelation, item.additivity, problem, solution, demand.widened)
        for item, demand, problem, solution in zip(items, demands, problems, solutions, strict=True)
    ]
    trials = {index: orders for index, item in enumerate(planned) if (orders := _trial_orders(item))}
    tried = dict(zip(trials, replan([planned[index] for index in trials], list(trials.values()), options), strict=True))
    for index, item in tried.items():
        planned[index] = replace(item, on_trial=options.recommended in trials[index])
    return planned


def trial_notes(items: Sequence[ItemPlan]) -> list[Message]:
    text = say(
        "This order is a trial: the item has been off the shelf, and only stocking it can show whether it is wanted."
    ).weighing(Weight.METHOD)
    return [text.about(item.name) for item in items if item.on_trial]


def _trial_orders(item: Planned) -> dict[str, float]:
    """For each policy whose first order is below the item's trial: the least allowed order that reaches it."""
    orders = {}
    for policy, plan in item.solution.policies.items():
        if plan.first_order < item.inputs.trial and len(plan.curve):
            allowed = plan.curve[:, 0]
            orders[policy] = float(allowed[allowed[:-1].searchsorted(item.inputs.trial - 1e-9)])
    return orders


def replan(
    items: Sequence[Planned], first_orders: Sequence[Mapping[str, float]], options: PlanOptions
) -> list[Planned]:
    """Price the same rules with other opening orders."""
    policies = list(items[0].solution.policies) if items else []
    solutions = solve_all(
        [item.problem for item in items],
        runs=options.runs,
        seed=options.seed,
        first_orders=first_orders,
        policies=policies,
    )
    return [
        replace(item, solution=replace(solution, sensitivity=item.solution.sensitivity))
        for item, solution in zip(items, solutions, strict=True)
    ]


def _by_policies(items: Sequence[Planned]) -> list[list[Planned]]:
    """A first cycle is solved under every policy, and a later one only under the recommended."""
    found = defaultdict(list)
    for item in items:
        found[tuple(item.solution.policies)].append(item)
    return list(found.values())


def opened_with(items: Sequence[Planned], orders: Sequence[float], options: PlanOptions) -> list[Planned]:
    """Each cycle with that first order under every policy, however large it is."""
    order_of, done = dict(zip(items, orders, strict=True)), dict[Planned, Planned]()
    for alike in _by_policies(items):
        wider = [
            replace(item, problem=replace(item.problem, largest_order=order_of[item]), on_trial=False) for item in alike
        ]
        first_orders = [dict.fromkeys(item.solution.policies, order_of[item]) for item in alike]
        done |= dict(zip(alike, replan(wider, first_orders, options), strict=True))
    return [done[item] for item in items]


def with_one_order(items: Sequence[Planned], options: PlanOptions) -> list[Planned]:
    """Each cycle, solved again with no top-ups."""
    done: dict[Planned, Planned] = {}
    for alike in _by_policies(items):
        once = [replace(item.problem.constraints, max_orders=1, delivery_periods=(1,)) for item in alike]
        held = [
            replace(item, problem=replace(item.problem, constraints=its)) for item, its in zip(alike, once, strict=True)
        ]
        done |= dict(zip(alike, replan(held, [{}] * len(held), options), strict=True))
    return [done[item] for item in items]
