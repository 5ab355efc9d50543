"""What `solve` prints."""

from flows.reports.words import columns, top_ups
from flows.text.phrases import amount, money
from planner.keeping.long_run import LongRun
from planner.plan import PolicyPlan, Solution

KEPT_POLICIES = {
    "optimal": "the best possible",
    "lookahead": "what `sellby plan` uses",
    "base_stock": "order up to {level}, counting what is on its way",
}


def _policy(plan: PolicyPlan) -> dict[str, object]:
    run = plan.simulation
    assert run is not None
    return {
        "first_order": plan.first_order,
        "expected_profit": plan.expected_profit,
        "simulated_profit": run.mean_profit,
        "standard_error": run.standard_error,
        "profit_p05": run.percentiles[5],
        "profit_p95": run.percentiles[95],
        "expected_waste": plan.expected_waste,
        "fill_rate": plan.fill_rate,
        "expected_orders": plan.expected_orders,
        "schedule": [step._asdict() for step in plan.schedule],
        "by_order_count": [count._asdict() for count in run.by_order_count],
        "rule": plan.rule.to_json(),
        "profit_by_first_order": plan.curve.round(6).tolist(),
    }


def as_json(solution: Solution, recommended: str) -> dict[str, object]:
    return {
        "policies": {name: _policy(plan) for name, plan in solution.policies.items()},
        "recommended": recommended,
        "fractiles": [fractile._asdict() for fractile in solution.fractiles],
        "sensitivity": [variation._asdict() for variation in solution.sensitivity],
    }


def long_run_json(policies: dict[str, LongRun]) -> dict[str, object]:
    found = {
        name: {key: value for key, value in each._asdict().items() if value is not None}
        for name, each in policies.items()
    }
    return {"policies": found, "recommended": "lookahead"}


def long_run_text(policies: dict[str, LongRun]) -> str:
    rows = [["Policy", "Profit per day", "", ""]]
    for name, (profit, error, level) in policies.items():
        about = KEPT_POLICIES[name].format(level=amount(level or 0))
        rows.append([name, f"{profit:,.4f}", f"+/- {error:.4f}" if error else "exact", about])
    missing = [] if "optimal" in policies else ["There are too many states of the stock to find the optimal policy."]
    return "\n\n".join([columns(rows, left=(0, 2, 3)), *missing])


def as_text(solution: Solution, recommended: str) -> str:
    when = [f"In period {fractile.period}" for fractile in solution.fractiles]
    rules, split = [], [["Policy", "Orders placed", "Share of runs", "Mean profit", "Mean units"]]
    figures = [["Policy", "Exact profit", "Simulated", "9 times in 10", "Waste", "Demand met"]]
    for name, plan in solution.policies.items():
        run = plan.simulation
        assert run is not None
        said = [sentence for cases in top_ups(plan.rule, when).values() for sentence in cases]
        title = f"{name} (recommended)" if name == recommended else name
        rules.append("\n    ".join([f"{title}: Stock {amount(plan.first_order)}.", *said]))
        spread = (
            f"{money(run.mean_profit)} +/- {money(run.standard_error)}",
            f"{money(run.percentiles[5])} to {money(run.percentiles[95])}",
        )
        figures.append(
            [name, money(plan.expected_profit), *spread, f"{plan.expected_waste:.1f}", f"{plan.fill_rate:.1%}"]
        )
        split += [
            [name, str(c.orders), f"{c.share:.1%}", money(c.mean_profit), f"{c.mean_units:.1f}"]
            for c in run.by_order_count
        ]
    fractiles = [
        ["From period", "Q", "Its expected profit"],
        *([str(f.period), amount(f.quantity), money(f.profit)] for f in solution.fractiles),
    ]
    varied = [
        [v.parameter, amount(v.value), amount(v.first_order), money(v.expected_profit)] for v in solution.sensitivity
    ]
    return "\n\n".join(
        [
            "\n".join(rules),
            columns(figures),
            "One order for the rest of the cycle (the paper's Q_j; these profits overlap and do not add up):\n"
            + columns(fractiles),
            "Runs by the number of orders (more orders mean a busier cycle, so this is not the gain from reordering):\n"
            + columns(split),
            f"Sensitivity of {recommended}:\n" + columns([["If", "were", "First order", "Exact profit"], *varied]),
        ]
    )
