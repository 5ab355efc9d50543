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
from flows.planning.kept import kept_arrivals
from flows.planning.results import Kept, Planned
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


def _shared(item: Planned | Kept, alpha: float, drivers: Sequence[DriverRow]) -> dict[str, object]:
    restated = item.inputs.recent.forecast is not None
    fits = [(fit.note, charts.histogram(fit, restated=restated), _tests(fit)) for fit in item.fits]
    return {
        "why": why.sentence(item),
        "why_chart": why.chart(item),
        "drivers": _drivers(drivers) if drivers else None,
        "ljung_box_p": item.autocorrelation.p_value,
        "ljung_box": _p_value(item.autocorrelation.p_value),
        "costs": item.inputs.costs,
        "recent": charts.recent_sales(item),
        "periods": zip(item.inputs.period_starts, item.expected_demand, fits, strict=True),
        "alpha": alpha,
    }


def _deliveries(item: Kept) -> Markup:
    rows: list[Row] = []
    for arrival, delivery in zip(kept_arrivals(item), item.solution.deliveries, strict=False):
        dates = arrival.order_date, arrival.arrival_date, item.terms.days[delivery.until - 1].start
        wanted = (
            f"{delivery.expected_demand:,.1f}",
            f"{amount(delivery.demand_p10)}\xa0to\xa0{amount(delivery.demand_p90)}",
        )
        rows.append(
            (
                "" if rows else "chosen",
                (*(short_date(day).replace(" ", "\xa0") for day in dates), amount(arrival.quantity), *wanted),
            )
        )
    return _table(("Order on", "Arrives", "Covers to", "Quantity", "Wanted", "8 times in\xa010"), rows)


def _sell_outs(days: Sequence[SoldOutDay]) -> Markup:
    rows: list[Row] = [
        ("", (short_date(day.date), amount(day.sold), amount(round(day.demand, 0 if day.demand >= 10 else 1))))
        for day in days[::-1][:SELL_OUTS_SHOWN]
    ]
    return _table(("Sold out on", "Sold", "Probably wanted"), rows)


def item_details(
    item: Planned | Kept, settings: Settings, drivers: Sequence[DriverRow], sell_outs: Sequence[SoldOutDay]
) -> Markup:
    recommended, shared = settings.policy, _shared(item, settings.alpha, drivers)
    shared |= {"sold_out": len(sell_outs), "sell_outs": _sell_outs(sell_outs) if sell_outs else None}
    if isinstance(item, Kept):
        keeping = item.terms.keeping
        weekdays = ", ".join(WEEKDAYS[day] for day in keeping.delivery_days or ())
        own = {"keeping": keeping, "weekdays": weekdays, "found": item.solution, "deliveries": _deliveries(item)}
        return Markup(template("kept_item.html").render(shared | own, step=item.problem.ahead.goods.step))
    solution, outlook = item.solution, item.inputs.history.outlook
    return Markup(
        template("cycle_item.html").render(
            shared,
            widening=outlook.widening**0.5 if item.widened and outlook else 0,
            step=item.problem.demand.step,
            fractiles=solution.fractiles,
            additivity=item.additivity,
            sums=_sums(item.additivity, len(item.fits)),
            ranges=charts.profit_ranges(solution, recommended),
            policies=_policies(solution, recommended),
            curve=charts.profit_curve(solution, recommended),
            sensitivity=_sensitivity(solution),
        )
    )
