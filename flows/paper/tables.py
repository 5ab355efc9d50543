"""The paper's tables, made again, with its figures beside ours."""

from collections import defaultdict
from itertools import product
from statistics import fmean
from typing import cast

from flows.paper import published
from flows.paper.scenarios import SCENARIOS, SHORTAGE_COSTS, scenario
from flows.reports.files import Table
from planner.plan import Solution, solve_all
from planner.policies import POLICIES
from planner.simulate import OrderCount


def _by_orders(solution: Solution) -> dict[int, OrderCount]:
    run = solution.policies["sellout"].simulation
    assert run is not None
    return {count.orders: count for count in run.by_order_count}


def all_scenarios() -> Table:
    cases = list(product(SHORTAGE_COSTS, range(1, len(SCENARIOS) + 1)))
    solutions = solve_all([scenario(number, shortage=shortage) for shortage, number in cases])
    rows = [
        (number, *sum(SCENARIOS[number - 1], ()), shortage, name, plan.first_order, plan.expected_profit)
        for (shortage, number), solution in zip(cases, solutions, strict=True)
        for name, plan in solution.policies.items()
    ]
    return Table(
        [
            "scenario",
            "mean1",
            "sd1",
            "mean2",
            "sd2",
            "mean3",
            "sd3",
            "shortage_cost",
            "policy",
            "first_order",
            "expected_profit",
        ],
        rows,
    )


def tables_3_4(runs: int, seed: int) -> Table:
    problems = [scenario(number, shortage=shortage) for number, shortage in published.BY_ORDER_COUNT]
    rows = []
    for (case, (q1, counts)), solution in zip(
        published.BY_ORDER_COUNT.items(), solve_all(problems, runs=runs, seed=seed), strict=True
    ):
        ours = _by_orders(solution)
        for orders, (count, profit) in enumerate(counts, 1):
            share, mean = ours[orders][1:3] if orders in ours else (0.0, None)
            rows.append(
                (
                    *case,
                    orders,
                    solution.policies["sellout"].first_order,
                    q1,
                    share * published.RUNS,
                    count,
                    mean,
                    profit,
                )
            )
    return Table(
        [
            "scenario",
            "shortage_cost",
            "orders",
            "q1",
            "q1_published",
            "runs_per_1000",
            "runs_published",
            "profit",
            "profit_published",
        ],
        rows,
    )


def table_5() -> Table:
    rows = []
    for number, figures in published.SENSITIVITY.items():
        solutions = solve_all([scenario(number, *terms) for terms in published.VARIED])
        for terms, solution, q1, profit in zip(published.VARIED, solutions, *figures, strict=True):
            single = solution.policies["single"]
            rows.append((number, *terms, single.first_order, q1, single.expected_profit, profit))
    return Table(["scenario", "MP", "ML", "Cs", "Co", "q1", "q1_published", "profit", "profit_published"], rows)


def figure_4(runs: int, seed: int) -> Table:
    solutions = solve_all(
        [scenario(number, shortage=shortage) for number, shortage in published.UNITS], runs=runs, seed=seed
    )
    rows = []
    for (case, (once, twice)), solution in zip(published.UNITS.items(), solutions, strict=True):
        two = _by_orders(solution).get(2)
        rows.append((*case, solution.policies["sellout"].first_order, once, two.mean_units if two else None, twice))
    return Table(
        ["scenario", "shortage_cost", "q1", "q1_published", "units_two_orders", "units_two_orders_published"], rows
    )


def means(every: Table) -> Table:
    """The mean profits of `all_scenarios`."""
    profits = defaultdict(list)
    for *_, shortage, policy, _, profit in every.rows:
        profits[shortage, policy].append(cast(float, profit))
    rows = []
    for shortage in SHORTAGE_COSTS:
        mean = {name: fmean(profits[shortage, name]) for name in POLICIES}
        rows += [(name, shortage, profit, 100 * (profit / mean["single"] - 1)) for name, profit in mean.items()]
    return Table(["policy", "shortage_cost", "mean_expected_profit", "gain_over_single_percent"], rows)
