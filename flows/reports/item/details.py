"""What the report shows of one item: its forecast, fits, tests, simulated profit and sensitivity."""

import math
from collections.abc import Iterable, Sequence
from html import escape

from markupsafe import Markup

from fitting.additivity import Additivity
from fitting.families import FAMILIES
from fitting.fit import PeriodFit
from flows.history.calendar.dates import WEEKDAYS
from flows.history.inputs import DriverRow, SoldOutDay
from flows.planning.item_plan import ItemPlan
from flows.reports.item import charts, why
from flows.reports.pages import template
from flows.terms.settings import Settings
from flows.text.phrases import amount, money, short_date
from planner.plan import Solution

VARIED = {"MP": "Margin (MP)", "ML": "Loss on a leftover (ML)", "Cs": "Shortage cost (Cs)", "Co": "Order cost (Co)"}
SELL_OUTS_SHOWN = 5
Row = tuple[str, Sequence[str]]  # its class, and its cells


def _table(head: Sequence[str], rows: Iterable[Row], text_columns: int = 1) -> Markup:
    """Written here and not in the template, which would take most of a large report's time."""

    escaped = [(style, escape("\0".join(texts))) for style, texts in rows]  # a row at a time, which is quicker
    body = "".join([f'<tr class="{style}"><td>{cells}</td></tr>' for style, cells in escaped]).replace(
        "\0", "</td><td>"
    )
    return Markup(
        f'<div class="scroll" tabindex="0"><table class="small text-{text_columns}">'
        f"<thead><tr><th>{'</th><th>'.join(head)}</th></tr></thead><tbody>{body}</tbody></table></div>"
    )


def _fixed(value: float | None, form: str) -> str:
    return "–" if value is None or not math.isfinite(value) else format(value, form)


def _p_value(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else _fixed(value, ".3f")


def _parameters(names: Iterable[str], values: Iterable[float]) -> str:
    named = zip(names, values, strict=True)
    return "; ".join([f"{name}={value:.3g}" if abs(value) < 999 else f"{name}={value:.0f}" for name, value in named])


def _tests(fit: PeriodFit) -> Markup:
    rows: list[Row] = []
    for family, theta, distance, p, aic, rejected in fit.candidates:
        verdict = "rejected" if rejected else "fits"
        if family == fit.distribution.family:
            verdict = "chosen"
        fitted = family.replace("_", " "), _parameters(FAMILIES[family].parameters, theta)
        rows.append((verdict, (*fitted, _fixed(distance, ".3f"), _p_value(p), _fixed(aic, ",.1f"), verdict)))
    if fit.note:
        family, parameters = fit.distribution.family.replace("_", " "), fit.distribution.parameters
        rows.append(("chosen", (family, _parameters(parameters, parameters.values()), "–", "–", "–", "chosen")))
    return _table(("Family", "Parameters", "K-S D", "p", "AIC", "Verdict"), rows, text_columns=2)


def _sums(additivity: Additivity, periods: int) -> Markup:
    rows = []
    for first, method, independence_p, sum_ks_p, holds in additivity.tests:
        built = f"Periods {first} to {periods}", method.replace("_", " ")
        rows.append(("", (*built, _p_value(independence_p), _p_value(sum_ks_p), "yes" if holds else "no")))
    return _table(("Sum", "Built by", "Independence p", "K-S p of the sum", "Holds"), rows, text_columns=2)


def _policies(solution: Solution, recommended: str) -> Markup:
    rows = []
    for name, plan in solution.policies.items():
        run = plan.simulation
        assert run is not None
        cells = (
            name,
            amount(plan.first_order),
            money(plan.expected_profit),
            f"{money(run.mean_profit)}\xa0±\xa0{money(run.standard_error)}",
            _fixed(plan.expected_waste, ",.1f"),
            f"{plan.fill_rate:.1%}",
            ", ".join(f"{count.orders}:\xa0{count.share:.0%}" for count in run.by_order_count),
        )
        rows.append(("chosen" if name == recommended else "", cells))
    return _table(("Policy", "First order", "Exact profit", "Simulated", "Waste", "Demand met", "Orders placed"), rows)


def _sensitivity(solution: Solution) -> Markup:
    rows = [
        ("", (VARIED[parameter], amount(value), amount(order), money(profit)))
        for parameter, value, order, profit in solution.sensitivity
    ]
    return _table(("If this", "were", "First order", "Expected profit"), rows)


def _drivers(rows: Sequence[DriverRow]) -> Markup:
    def share(value: float | None) -> str:
        return "–" if value is None else f"{100 * value:+,.{1 if abs(value) >= 0.01 else 3}f}%"

    shown = [
        ("chosen" if row.used else "", (row.driver, *map(share, row[3:6]), "yes" if row.used else "no")) for row in rows
    ]
    return _table(("Driver", "Effect", "At least", "At most", "Used"), shown)


def _deliveries(item: ItemPlan) -> Markup:
    rows: list[Row] = []
    for each in item.arrivals:
        dates = (
            short_date(day).replace(" ", "\xa0") for day in (each.order_date, each.arrival_date, each.last_day) if day
        )
        wanted = (
            f"{each.expected_demand:,.1f}",
            f"{amount(each.demand_p10 or 0)}\xa0to\xa0{amount(each.demand_p90 or 0)}",
        )
        rows.append(("" if rows else "chosen", (*dates, amount(each.quantity), *wanted)))
    return _table(("Order on", "Arrives", "Covers to", "Quantity", "Wanted", "8 times in\xa010"), rows)


def _sell_outs(days: Sequence[SoldOutDay]) -> Markup:
    rows: list[Row] = [
        ("", (short_date(day.date), amount(day.sold), amount(round(day.demand, 0 if day.demand >= 10 else 1))))
        for day in days[::-1][:SELL_OUTS_SHOWN]
    ]
    return _table(("Sold out on", "Sold", "Probably wanted"), rows)


def item_details(
    item: ItemPlan, settings: Settings, drivers: Sequence[DriverRow], sell_outs: Sequence[SoldOutDay]
) -> Markup:
    """Each section is there if the item has what it shows."""
    solution, restated = item.solution, item.inputs.recent.forecast is not None
    fits = [(fit.note, charts.histogram(fit, restated=restated), _tests(fit)) for fit in item.fits]
    has_choice = len(solution.policies) > 1
    return Markup(
        template("item.html").render(
            item=item,
            alpha=settings.alpha,
            why=why.sentence(item),
            why_chart=why.chart(item),
            recent=charts.recent_sales(item),
            sold_out=len(sell_outs),
            sell_outs=sell_outs and _sell_outs(sell_outs),
            deliveries=item.stock and _deliveries(item),
            weekdays=WEEKDAYS,
            drivers=drivers and _drivers(drivers),
            periods=zip(item.inputs.period_starts, item.expected_demand, fits, strict=True),
            ljung_box=_p_value(item.autocorrelation.p_value),
            sums=_sums(item.additivity, len(item.fits)),
            ranges=has_choice and charts.profit_ranges(solution, item.policy),
            policies=has_choice and _policies(solution, item.policy),
            curve=charts.profit_curve(solution, item.policy),
            sensitivity=solution.sensitivity and _sensitivity(solution),
        )
    )
