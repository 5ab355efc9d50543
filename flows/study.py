"""The paper's experiment, run again: 729 scenarios under three policies, and its tables 3-5 and figures 4-5."""

from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

from fitting.distributions import Parametric
from flows.paper import published
from flows.reports.charts import chart
from flows.reports.files import Table, staged, write_csv
from flows.reports.pages import render
from flows.reports.words import columns, money
from flows.terms.scenario import stated
from planner.batch import Problem
from planner.plan import Solution, solve_all
from planner.policies import POLICIES
from planner.simulate import OrderCount
from planner.terms import Constraints, Costs

SCENARIOS = list(product([(mean, mean / k) for mean in (30, 20, 10) for k in (3, 6, 9)], repeat=3))
SHORTAGE_COSTS = (60, 0)


def scenario(number: int, margin: float = 60, loss: float = 59, shortage: float = 60, fee: float = 50) -> Problem:
    """The paper's magazine, which costs 60. Scenarios count from 1."""
    periods = [Parametric("normal", period) for period in SCENARIOS[number - 1]]
    return stated(periods, Costs(60 + margin, 60, 60 - loss, shortage, fee), Constraints())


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


def _means(every: Table) -> Table:
    rows = []
    for shortage in SHORTAGE_COSTS:
        mean = {name: fmean(row[-1] for row in every.rows if row[7:9] == (shortage, name)) for name in POLICIES}
        rows += [(name, shortage, profit, 100 * (profit / mean["single"] - 1)) for name, profit in mean.items()]
    return Table(["policy", "shortage_cost", "mean_expected_profit", "gain_over_single_percent"], rows)


def _shown(table: Table) -> list[list[str]]:
    def cell(value: Any) -> str:
        return "" if value is None else money(value) if isinstance(value, float) else str(value)

    return [[name.replace("_", " ") for name in table.columns], *([cell(value) for value in row] for row in table.rows)]


def run_study(out: Path, *, runs: int, seed: int) -> str:
    """Write the study's files, and return its tables as text."""
    every, split, units = all_scenarios(), tables_3_4(runs, seed), figure_4(runs, seed)
    simulated = f"The sellout policy over {runs:,} simulated cycles; the paper ran {published.RUNS:,}."
    conditional = "More orders mean a busier cycle, so the higher profits are not the gain from reordering."
    tables = {
        "summary": ("Mean of the 729 scenarios", "Exact expected profits.", _means(every)),
        "table_3": ("Table 3", f"{simulated} {conditional}", Table(split.columns, split.rows[:2])),
        "table_4": ("Table 4", simulated, Table(split.columns, split.rows[2:])),
        "table_5": ("Table 5", "The single order as each cost varies. Our profits are exact.", table_5()),
        "figure_4": ("Figure 4, as a table", simulated, units),
    }
    thrice = {row[0]: [each for each in split.rows if each[:2] == row[:2]] for row in split.rows if row[2] == 3}
    figures = {
        "figure_4": chart(
            "Figure 4. Units bought, by scenario and shortage cost",
            [f"No. {row[0]}, Cs {row[1]}" for row in units.rows],
            {
                name: [row[index] for row in units.rows]
                for index, name in enumerate(
                    ("One order", "One order, published", "Two orders", "Two orders, published"), 2
                )
            },
        ),
        "figure_5": chart(
            "Figure 5. Mean profit by the number of orders placed, with no shortage cost",
            [f"No. {number}" for number in thrice],
            {
                label: [rows[orders][column] for rows in thrice.values()]
                for orders, name in enumerate(("One order", "Two", "Three"))
                for label, column in ((name, -2), (f"{name}, published", -1))
            },
        ),
    }
    shown = [(heading, about, _shown(table)) for heading, about, table in tables.values()]
    with staged(out) as folder:
        write_csv(folder / "scenarios.csv", every)
        for name, (_, _, table) in tables.items():
            write_csv(folder / f"{name}.csv", table)
        for name, figure in figures.items():
            (folder / f"{name}.svg").write_text(figure, encoding="utf-8")
        opening = ["Our figures beside those of Huang, Chang and Ding (2019), doi 10.4995/ijpme.2019.10745."]
        render(
            folder / "study.html",
            "tables.html",
            title="The paper's study",
            opening=opening,
            warnings=[],
            tables=shown,
            charts=figures.values(),
        )
    return "\n\n".join(f"{heading}. {about}\n{columns(rows)}" for heading, about, rows in shown)
