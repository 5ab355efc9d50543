"""The per-item stages, each over a chunk of items. They touch no file, so they can run on any worker."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fitting.additivity import check_additivity
from fitting.fit import fit_periods
from flows.planning.results import Fitted, ItemInputs, Modelled, Note, Planned
from planner.batch import Problem
from planner.demand import Demand, on_grid
from planner.plan import solve_all

WEIGHED_CELLS = 500  # weights have no natural unit, so their grid is kept short


@dataclass(frozen=True)
class Stage:
    """A named step over a chunk. An item that makes it fail becomes a Note, which later stages pass along."""

    name: str
    work: Callable[[list[Any]], list[Any]]

    def __call__(self, chunk: list[Any]) -> list[Any]:
        failed = [each for each in chunk if isinstance(each, Note)]
        live = [each for each in chunk if not isinstance(each, Note)]
        try:
            return self.work(live) + failed
        except (ArithmeticError, LookupError, ValueError) as error:
            if len(live) > 1:
                return self(live[: len(live) // 2]) + self(live[len(live) // 2 :]) + failed
            inputs = getattr(live[0], "inputs", live[0])
            return [
                Note(inputs.store, inputs.item, f"the {self.name} step failed, which is a fault in sellby: {error!r}"),
                *failed,
            ]


def fit(all_inputs: Sequence[ItemInputs], *, alpha: float, seed: int) -> list[Fitted]:
    fits = fit_periods([inputs.history for inputs in all_inputs], alpha=alpha, seed=seed)
    return [Fitted(*pair) for pair in zip(all_inputs, fits, strict=True)]


def add_up(items: Sequence[Fitted], *, alpha: float, seed: int) -> list[Modelled]:
    verdicts = check_additivity(
        [each.fits for each in items], [each.inputs.history for each in items], alpha=alpha, seed=seed
    )
    return [Modelled(each.inputs, each.fits, verdict) for each, verdict in zip(items, verdicts, strict=True)]


def _problem(item: Modelled) -> Problem:
    unit, constraints, joint = item.fits[0].resolution, item.inputs.constraints, item.additivity
    distributions = [fit.distribution for fit in item.fits]
    demand = on_grid(distributions, constraints, unit=unit, cells=2048 if unit == 1 else WEIGHED_CELLS)
    if joint.cycles is not None:
        return Problem(Demand.of_cycles(joint.cycles, demand.step), item.inputs.costs, constraints)
    return Problem(replace(demand, loadings=joint.loadings), item.inputs.costs, constraints)


def plan(
    items: Sequence[Modelled], *, runs: int, seed: int, vary: str | None, policies: Sequence[str]
) -> list[Planned]:
    problems = [_problem(item) for item in items]
    solutions = solve_all(problems, runs=runs, seed=seed, vary=vary, policies=policies)
    solved = zip(items, problems, solutions, strict=True)
    return [Planned(item.inputs, item.fits, item.additivity, problem, solution) for item, problem, solution in solved]


def replan(
    items: Sequence[Planned], first_orders: Sequence[Mapping[str, float]], *, runs: int, seed: int
) -> list[Planned]:
    """Price the same rules with other opening orders."""
    policies = list(items[0].solution.policies) if items else []
    solutions = solve_all(
        [item.problem for item in items], runs=runs, seed=seed, first_orders=first_orders, policies=policies
    )
    return [
        replace(item, solution=replace(solution, sensitivity=item.solution.sensitivity))
        for item, solution in zip(items, solutions, strict=True)
    ]
