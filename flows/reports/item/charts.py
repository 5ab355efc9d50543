"""One item's charts, each with its caption."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from fitting.fit import PeriodFit
from flows.planning.item_plan import ItemPlan
from flows.reports.charts import GREEN, INK, ORANGE, PALE, Chart, Labels, spaced
from flows.reports.words import POLICY_WORDS
from flows.terms.cycles import day_number, to_date
from flows.text.phrases import counted
from planner.plan import Solution

BINS = 14
CURVE_POINTS = 40
CURVE_REACH = 1.3  # times the largest first order
LONG_SPAN = 300  # days, beyond which the year says more than the day


class Figure(NamedTuple):
    svg: Markup
    caption: str


@lru_cache(maxsize=64)
def _time_axis(days: tuple[int, ...]) -> tuple[int, Labels]:
    """The least gap between some cycles, and labels for all but the last. Most of a store's items have the same."""
    dated = [(day, to_date(int(day))) for day, _ in spaced([(day, "") for day in days[:-1]])]
    long = days[-1] - days[0] > LONG_SPAN
    return int(np.diff(days).min()), [
        (day, f"{when:%b %Y}" if long else f"{when.day} {when:%b}") for day, when in dated
    ]


def recent_sales(item: ItemPlan) -> Figure:
    recent, planned = item.inputs.recent, day_number(item.inputs.cycle_start)
    days, sales, expected = recent.days.tolist(), recent.sales.tolist(), sum(item.expected_demand)
    forecast = [] if recent.forecast is None else recent.forecast.tolist()
    gap, labels = _time_axis((*days, planned))
    chart = Chart([days[0] - gap / 2, planned], [0, expected, *sales, *forecast], size=(1060, 210), x_labels=labels)
    chart.bars(days, sales, 0.8 * gap, PALE)
    caption = "Bars are sales in each cycle."
    if recent.sold_out.any():
        chart.caps(recent.days[recent.sold_out].tolist(), recent.sales[recent.sold_out].tolist(), 0.8 * gap, INK)
        caption += " A dark cap marks a sell-out, when demand was higher."
    if forecast:
        chart.line(days, forecast, GREEN)
        caption += " The line is what was forecast for each, before it began."
    chart.dots([planned], [expected], ORANGE)
    caption += f" The dot is the demand expected in the planned cycle: {expected:,.1f}."
    return Figure(chart.svg("Recent sales"), caption)


def histogram(fit: PeriodFit, *, restated: bool) -> Figure | None:
    if not fit.n:
        return None
    unit = max(fit.resolution, 0.001)
    units = (np.maximum(fit.restated, 0) / unit + 0.5).astype(np.intp)
    low = int(units.min())
    units_per_bin = math.ceil((int(units.max()) + 1 - low) / BINS)
    seen = np.bincount((units - low) // units_per_bin).tolist()
    edges = (low - 0.5 + units_per_bin * np.arange(len(seen) + 1)) * unit
    cdf = fit.distribution.cdf(np.maximum(edges, unit / 4)) * (edges > 0)
    centres, fitted = ((edges[1:] + edges[:-1]) / 2).tolist(), ((cdf[1:] - cdf[:-1]) * fit.n).tolist()
    chart = Chart(edges.tolist(), [0, *seen, *fitted])
    chart.bars(centres, seen, 0.94 * units_per_bin * unit, PALE)
    chart.line(centres, fitted, GREEN)
    chart.dots(centres, fitted, GREEN, across=6)
    measure = "units sold, restated for the planned cycle" if restated else "units sold"
    family = fit.distribution.family.replace("_", " ")
    caption = f"Bars count {counted(fit.n, 'past cycle')} by {measure}. The line is the {family} distribution."
    return Figure(chart.svg("Past demand and its fit"), caption)


def profit_ranges(solution: Solution, recommended: str) -> Figure:
    runs = {name: plan.simulation for name, plan in solution.policies.items() if plan.simulation}
    profits = [each for run in runs.values() for each in (run.percentiles[5], run.percentiles[95], run.mean_profit)]
    names = [(-row, POLICY_WORDS[name]) for row, name in enumerate(runs)]
    chart = Chart(profits, [0.5, 0.5 - len(runs)], size=(520, 140), left=146, y_labels=names)
    for row, (name, run) in enumerate(runs.items()):
        chart.line([run.percentiles[5], run.percentiles[95]], [-row, -row], GREEN)
        chart.line([run.percentiles[25], run.percentiles[75]], [-row, -row], GREEN if name == recommended else PALE, 16)
        chart.dots([run.mean_profit], [-row], ORANGE, across=8)
    caption = "Simulated profit. A line spans 9 cycles in 10, a bar the middle half, and the dot is the mean."
    return Figure(chart.svg("Simulated profit of each policy"), caption)


def profit_curve(solution: Solution, recommended: str) -> Figure | None:
    chosen = solution.policies[recommended]
    reach = CURVE_REACH * max(plan.first_order for plan in solution.policies.values()) + 3
    curve = chosen.curve[chosen.curve[:, 0] <= reach]
    if not len(curve):
        return None
    kept = (np.arange(len(curve)) % (len(curve) // CURVE_POINTS + 1) == 0) | (curve[:, 0] == chosen.first_order)
    orders, profits = curve[kept].round(2).T.tolist()
    chart = Chart(orders, profits)
    chart.line(orders, profits, GREEN)
    chart.dots([chosen.first_order], [round(chosen.expected_profit, 2)], ORANGE)
    caption = "Expected profit by the size of the first order. The dot is the plan."
    return Figure(chart.svg("Expected profit by first order"), caption)
