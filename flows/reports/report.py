"""report.html. The order sheet is plain HTML; an item's charts are drawn from its data when it is opened."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from fitting.fit import PeriodFit
from flows.planning.results import Plan, Planned
from flows.reports.order_sheet import OrderLine, remarks
from flows.reports.pages import render
from flows.reports.tables import fit_rows

BINS = 14
CURVE_POINTS = 40


def _short(value: Any, digits: int = 4) -> Any:
    """A float to a few decimals, or None if it is not finite; anything else as it is."""
    if not isinstance(value, float):
        return value
    return round(value, digits) if math.isfinite(value) else None


def _fit(fit: PeriodFit) -> dict[str, Any]:
    tests = [
        [family, parameters, _short(distance), _short(p), _short(aic, 1), 2 if chosen else int(not rejected)]
        for family, parameters, _, distance, p, rejected, chosen, aic, _ in fit_rows(fit)
    ]
    shown: dict[str, Any] = {"n": fit.n, "note": fit.note, "tests": tests}
    if fit.n:
        unit, values = max(fit.resolution, 0.001), fit.restated.clip(0)
        low = math.floor(values.min() / unit + 0.5)
        size = math.ceil((values.max() / unit + 0.51 - low) / BINS)
        counts = np.bincount(((values / unit + 0.5 - low) // size).astype(int).clip(0))
        edges = (low - 0.5 + size * np.arange(len(counts) + 1)) * unit
        cdf = np.where(edges > 0, fit.distribution.cdf(np.maximum(edges, unit / 4)), 0)
        shown |= {"start": _short(edges[0]), "width": _short(size * unit), "seen": counts.tolist()}
        shown["fitted"] = ((cdf[1:] - cdf[:-1]) * fit.n).round(1).tolist()
    return shown


def _details(item: Planned, policy: str) -> dict[str, Any]:
    inputs, solution = item.inputs, item.solution
    chosen = solution.policies[policy]
    curve = chosen.curve[chosen.curve[:, 0] <= 1.3 * max(plan.first_order for plan in solution.policies.values()) + 3]
    keep = (np.arange(len(curve)) % (len(curve) // CURVE_POINTS + 1) == 0) | (curve[:, 0] == chosen.first_order)
    return {
        "costs": [
            inputs.costs.price,
            _short(inputs.costs.cost),
            inputs.costs.salvage,
            inputs.costs.shortage_cost,
            inputs.costs.order_costs,
        ],
        "step": item.problem.demand.step,
        "periods": inputs.period_starts,
        "day": inputs.cycle_start.isoformat(),
        "ago": (np.datetime64(inputs.cycle_start).astype(int) - inputs.recent.days).tolist(),
        "sales": inputs.recent.sales.round(2).tolist(),
        "forecast": None if inputs.recent.forecast is None else inputs.recent.forecast.round(1).tolist(),
        "expected": [round(each, 2) for each in solution.expected_demand],
        "fractiles": [[each.quantity, round(each.profit, 2)] for each in solution.fractiles],
        "fits": [_fit(fit) for fit in item.fits],
        "sums": [[_short(value) for value in test] for test in item.additivity.tests],
        "policies": {
            name: {
                "first": plan.first_order,
                "figures": [
                    round(each, 3)
                    for each in (
                        plan.expected_profit,
                        run.mean_profit,
                        run.standard_error,
                        plan.expected_waste,
                        plan.fill_rate,
                    )
                ],
                "range": [round(run.percentiles[percent], 2) for percent in (5, 25, 50, 75, 95)],
                "orders": [[count.orders, round(count.share, 4)] for count in run.by_order_count],
            }
            for name, plan in solution.policies.items()
            if (run := plan.simulation)
        },
        "curve": curve[keep].round(2).T.tolist(),
        "varied": [[_short(value, 3) for value in variation] for variation in solution.sensitivity],
    }


def write_report(path: Path, plan: Plan, sheet: dict[str, list[OrderLine]]) -> None:
    lines = [line for group in sheet.values() for line in group]
    render(
        path,
        "report.html",
        plan=plan,
        sheet=sheet,
        lines=lines,
        remarks=remarks(plan),
        details=lambda line: _details(plan.items[line.index], plan.settings.policy),
        waste_cost=sum(line.waste * line.inputs.costs.loss for line in lines),
    )
