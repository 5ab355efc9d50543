from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from planner.batch import Problem
from planner.demand import Demand, choose_step, on_grid
from planner.plan import solve_all
from planner.terms import Constraints, Costs, TermsError

seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)
MOST = 16  # more than any order that can pay in the generated problems


def solve(periods, costs, constraints=None, **options):
    constraints = constraints or Constraints()
    return solve_all([Problem(on_grid(periods, constraints), costs, constraints)], **options)[0]


def table(chances):
    return stats.rv_discrete(values=(list(chances), list(chances.values())))


@st.composite
def problems(draw, constrained=True):
    weights = draw(st.lists(st.lists(st.integers(0, 4), min_size=1, max_size=5).filter(any), min_size=1, max_size=3))
    fees = tuple(draw(st.lists(st.sampled_from([0, 0.5, 2, 7]), min_size=1, max_size=3 if constrained else 1)))
    costs = Costs(10, draw(st.integers(2, 8)), draw(st.sampled_from([-1, 0, 1])), draw(st.sampled_from([0, 3])), fees)
    limits = {
        "case_pack": st.integers(2, 3),
        "min_order": st.integers(1, 4),
        "max_orders": st.integers(1, 2),
        "delivery_periods": st.sets(st.integers(1, len(weights)), min_size=1).map(tuple),
        "capacity": st.integers(6, 9),
        "lead_time": st.just(1),
    }
    constraints = Constraints(**draw(st.fixed_dictionaries({}, optional=limits if constrained else {})))
    return Problem(Demand(tuple(np.cumsum(each) / sum(each) for each in weights)), costs, constraints)


def chances_of(problem):
    return [np.diff(cdf, prepend=0) for cdf in problem.demand.cdfs]


def allowed(problem, stock, placed, arrives):
    """Order sizes, straight from the meaning of each constraint."""
    limits, periods = problem.constraints, problem.demand.periods
    if arrives not in (limits.delivery_periods or range(1, periods + 1)) or placed >= (limits.max_orders or 99):
        return [0]
    sizes = range(limits.min_order or 1, min(MOST, (limits.capacity or 99) - stock) + 1)
    return [0, *(size for size in sizes if size % (limits.case_pack or 1) == 0)]


def brute_force(problem):
    """Try every order in every situation. With a lead time, a reorder may also be placed in period 1."""
    costs, lead, chances = problem.costs, problem.constraints.lead_time, chances_of(problem)

    def paid(order, placed):
        return costs.cost * order + costs.next_order_cost(placed) if order else 0

    @cache
    def best(period, stock, placed):
        if period > len(chances):
            return costs.salvage * stock
        options = []
        for order in allowed(problem, stock, placed, period + lead):
            shelf, value = stock + order * (1 - lead), -paid(order, placed)
            for demand, chance in enumerate(chances[period - 1]):
                sold = min(shelf, demand)
                later = best(period + 1, stock + order - sold, placed + (order > 0))
                value += chance * (costs.price * sold - costs.shortage_cost * (demand - sold) + later)
            options.append(value)
        return max(options)

    return max(
        best(1, first, int(first > 0)) - paid(first, 0) for first in (allowed(problem, 0, 0, 1) if lead else [0])
    )


@seeded
@given(problems())
def test_optimal_matches_a_brute_force_search(problem):
    policies = solve_all([problem])[0].policies
    assert policies["optimal"].expected_profit == pytest.approx(brute_force(problem), abs=1e-7)
    assert all(plan.expected_profit <= policies["optimal"].expected_profit + 1e-7 for plan in policies.values())


@seeded
@given(problems())
def test_every_rule_obeys_the_constraints_and_earns_what_it_promises(problem):
    chances = chances_of(problem)
    for plan in solve_all([problem])[0].policies.values():
        paths = list(product(*(range(len(each)) for each in chances)))
        weights = [np.prod([each[demand] for each, demand in zip(chances, path, strict=True)]) for path in paths]
        outcomes = [plan.rule.play(list(path), problem.costs) for path in paths]
        earned = np.dot(weights, [(each.profit, each.wasted, each.orders) for each in outcomes])
        assert earned == pytest.approx([plan.expected_profit, plan.expected_waste, plan.expected_orders], abs=1e-7)
        assert dict(plan.curve.tolist()).get(plan.first_order, earned[0]) == pytest.approx(earned[0], abs=1e-7)
        for period, lag in enumerate(problem.constraints.lags(len(chances)), 1):
            for stock, placed in product(range(8), range(3)):
                sizes = [0] if lag is None else allowed(problem, stock, placed, period + lag)
                assert plan.rule.order(period, stock, placed) in sizes


@seeded
@given(problems(constrained=False))
def test_the_papers_claims(problem):
    solution = solve_all([problem])[0]
    single, sellout, optimal = solution.policies.values()
    assert single.expected_profit <= sellout.expected_profit + 1e-9 <= optimal.expected_profit + 2e-9
    quantities = [fractile.quantity for fractile in solution.fractiles]
    assert quantities == sorted(quantities, reverse=True)
    assert all(step.plain for step in optimal.schedule)

    costs = problem.costs
    changes = {"price": costs.price + 2, "salvage": costs.salvage - 1, "shortage_cost": costs.shortage_cost + 2}
    changes["order_cost"] = costs.order_costs[0] + 1
    varied = solve_all([replace(problem, costs=replace(costs, **{name: value})) for name, value in changes.items()])
    assert varied[2].fractiles[0].quantity >= quantities[0]
    for sign, other in zip((1, -1, -1, -1), varied, strict=True):
        if quantities[0] and other.fractiles[0].quantity:  # with no order there is no order cost either
            assert sign * (other.fractiles[0].profit - solution.fractiles[0].profit) >= -1e-9
        assert sign * (other.policies["optimal"].expected_profit - optimal.expected_profit) >= -1e-9


@seeded
@given(problems(), st.lists(st.sampled_from([-0.6, 0.3, 0.8, 0.98]), min_size=3, max_size=3))
def test_under_a_joint_model_optimal_is_never_worse_and_simulation_agrees(problem, loadings):
    joint = replace(problem, demand=replace(problem.demand, loadings=tuple(loadings[: problem.demand.periods])))
    policies = solve_all([joint], runs=4000)[0].policies
    for plan in policies.values():
        assert plan.expected_profit <= policies["optimal"].expected_profit + 1e-7
        assert abs(plan.simulation.mean_profit - plan.expected_profit) <= 4.5 * plan.simulation.standard_error + 0.02


@seeded
@given(problems(), st.integers(0, 1000))
def test_under_a_joint_model_better_terms_never_earn_less_in_the_sensitivity(problem, seed):
    rng = np.random.default_rng(seed)
    cycles = rng.poisson(rng.gamma(2, 3, (12, 1)), (12, problem.demand.periods))
    (solution,) = solve_all([replace(problem, demand=Demand.of_cycles(cycles, problem.demand.step))], vary="optimal")
    costs, profit = problem.costs, solution.policies["optimal"].expected_profit
    now = {"MP": -costs.margin, "ML": costs.loss, "Cs": costs.shortage_cost, "Co": costs.order_costs[0]}
    for parameter, value, _, varied in solution.sensitivity:
        if (-value if parameter == "MP" else value) < now[parameter]:
            assert varied >= profit - 1e-7


def test_the_joint_model_is_a_gaussian_copula():
    demand = replace(on_grid([stats.norm(100, 20)] * 2, Constraints()), loadings=(0.8, 0.5))
    total = stats.norm(200, 20 * np.sqrt(2 + 2 * 0.8 * 0.5))
    (solution,) = solve_all([Problem(demand, Costs(2, 1))])
    assert solution.total_cdf[100:300] == pytest.approx(total.cdf(np.arange(100, 300) + 0.5), abs=0.002)


def test_single_is_the_textbook_newsvendor():
    costs, demand = Costs(5, 2, 0.5, 1), stats.poisson(19)
    plan = solve([stats.poisson(12), stats.poisson(7)], costs).policies["single"]
    order = demand.ppf(4 / 5.5)
    profit = demand.expect(
        lambda x: 5 * np.minimum(x, order) + 0.5 * np.maximum(order - x, 0) - np.maximum(x - order, 0)
    )
    assert (plan.first_order, plan.expected_profit) == (order, pytest.approx(profit - 2 * order))


def test_rare_large_demand_is_not_stocked():
    for plan in solve([table({0: 0.9, 20: 0.1})], Costs(5, 1)).policies.values():
        assert (plan.first_order, plan.expected_profit) == (0, 0)


def test_a_tie_orders_less():
    assert solve([table({2: 0.5, 6: 0.5})], Costs(2, 1)).policies["optimal"].first_order == 2


def test_certain_demand_with_an_empty_period():
    periods = [table({10: 1.0}), table({0: 1.0}), table({5: 1.0})]
    for plan in solve(periods, Costs(3, 1, order_cost=4), runs=100).policies.values():
        assert (plan.first_order, plan.expected_profit) == (15, pytest.approx(26))
        assert (plan.simulation.mean_profit, plan.simulation.standard_error) == (26, 0)


def test_simulation_agrees_with_the_exact_values_and_repeats_by_seed():
    periods, costs = [stats.gamma(4, scale=6), stats.poisson(15), stats.norm(8, 5)], Costs(4, 1.5, 0.2, 1, (1, 3))
    solution, again, other = (solve(periods, costs, runs=50_000, seed=seed) for seed in (1, 1, 2))
    for name, plan in solution.policies.items():
        run = plan.simulation
        assert abs(run.mean_profit - plan.expected_profit) < 3.5 * run.standard_error
        assert (run.mean_waste, run.fill_rate) == pytest.approx((plan.expected_waste, plan.fill_rate), rel=0.02)
        assert sum(each.orders * each.share for each in run.by_order_count) == pytest.approx(
            plan.expected_orders, abs=0.01
        )
        assert sum(each.share * each.mean_profit for each in run.by_order_count) == pytest.approx(run.mean_profit)
        assert run == again.policies[name].simulation != other.policies[name].simulation


def test_sensitivity_is_the_plan_made_again():
    periods, costs = [stats.norm(30, 10)] * 2, Costs(120, 60, 1, 60, 50)
    fields = {"MP": lambda v: {"price": 60 + v}, "ML": lambda v: {"salvage": 60 - v}}
    fields |= {"Cs": lambda v: {"shortage_cost": v}, "Co": lambda v: {"order_cost": v}}
    variations = solve(periods, costs, vary="optimal").sensitivity
    assert [each.value for each in variations] == pytest.approx([48, 72, 47.2, 70.8, 48, 72, 40, 60])
    for parameter, value, order, profit in variations:
        again = solve(periods, replace(costs, **fields[parameter](value))).policies["optimal"]
        assert (order, profit) == (again.first_order, pytest.approx(again.expected_profit))


def test_large_demand_is_planned_on_a_coarser_grid():
    demand = stats.norm(300_000, 40_000)
    plan = solve([demand], Costs(10, 3), Constraints(case_pack=48)).policies["single"]
    assert plan.first_order == pytest.approx(demand.ppf(0.7), rel=0.001)
    assert plan.first_order % 48 == 0


@pytest.mark.parametrize(
    ("top", "unit", "pack", "step"),
    [
        (90, 1, None, 1),
        (4500, 1, None, 5),
        (4500, 1, 24, 6),
        (30, 0.001, None, 0.05),
        (30, 0.25, None, 0.25),
        (30, 0.001, 0.25, 0.05),
    ],
)
def test_steps_are_round_and_agree_with_the_pack(top, unit, pack, step):
    assert choose_step(top, unit=unit, cells=1000, case_pack=pack) == pytest.approx(step)


@pytest.mark.parametrize(
    ("make", "field"),
    [
        (lambda: Costs(2, 2), "cost"),
        (lambda: Costs(2, 1, salvage=1), "salvage"),
        (lambda: Costs(float("nan"), 1), "price"),
        (lambda: Costs(2, 1, order_cost=(1, -1)), "order_cost"),
        (lambda: Constraints(case_pack=12, capacity=10), "capacity"),
        (lambda: Constraints(lead_time=2), "lead_time"),
        (lambda: Constraints(delivery_periods=(4,)).lags(3), "delivery_periods"),
    ],
)
def test_impossible_terms_name_the_field(make, field):
    with pytest.raises(TermsError, match=f"^{field} must be"):
        make()
