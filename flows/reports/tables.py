"""A plan as flat tables: the CSV files, the workbook's sheets and the Python API's data frames."""

from collections.abc import Callable, Iterator

from fitting.families import FAMILIES
from fitting.fit import PeriodFit
from flows.planning.item_plan import ItemPlan, StockRow
from flows.planning.results import PlanResult
from flows.reports.files import Cell, Table
from flows.reports.item import why
from flows.reports.week.production import production
from flows.reports.week.purchases import purchase_orders
from flows.reports.week.schedule import Scheduled, ingredients, schedule, totals
from flows.text.wording import COMMAND_LINE, Wording

Rows = Iterator[tuple[Cell, ...]]
_FORMATS = {name: "; ".join(f"{each}={{:.6g}}" for each in family.parameters) for name, family in FAMILIES.items()}


def fit_rows(fit: PeriodFit) -> Rows:
    """family, parameters, n, ks_statistic, p_value, rejected, chosen, aic, note"""
    chosen, n = fit.distribution.family, fit.n
    for family, theta, distance, p, aic, rejected in fit.candidates:
        yield family, _FORMATS[family].format(*theta), n, distance, p, rejected, family == chosen, aic, ""
    if fit.note:
        parameters = "; ".join(f"{name}={value:.6g}" for name, value in fit.distribution.parameters.items())
        yield chosen, parameters, n, None, None, False, True, None, fit.note


def _orders(item: ItemPlan) -> Rows:
    """A row for each period. An item with stock has one: the days that its first delivery covers."""
    inputs, solution, policy = item.inputs, item.solution, item.policy
    if item.stock:
        day, demand = inputs.cycle_start, round(item.stock.cover.expected_demand, 6)
        yield day, policy, 1, day.isoformat(), 0, item.arrivals[0].quantity, "keeps", demand, None, None
        return
    periods = zip(
        solution.policies[policy].schedule,
        inputs.period_starts,
        solution.expected_demand,
        solution.fractiles,
        strict=True,
    )
    for step, start, demand, fractile in periods:
        opens = step.period == 1 and inputs.preordered and not inputs.constraints.lags(len(item.fits))[0]
        up_to = solution.policies[policy].rule.opening_order if opens else step.order_up_to
        levels = step.reorder_at, up_to, "up_to" if step.plain else "table"
        yield (
            inputs.cycle_start,
            policy,
            step.period,
            start,
            *levels,
            round(demand, 6),
            fractile.quantity,
            round(fractile.profit, 6),
        )


def _profits(item: ItemPlan) -> Rows:
    for policy, plan in item.solution.policies.items():
        run = plan.simulation
        assert run is not None
        figures = plan.expected_profit, run.mean_profit, run.standard_error, run.percentiles[5], run.percentiles[95]
        more = plan.expected_waste, plan.fill_rate, plan.expected_orders
        yield (
            policy,
            plan.first_order,
            *(round(figure, 6) for figure in figures + more),
            item.inputs.costs.price,
            item.inputs.costs.cost,
        )


def _fits(item: ItemPlan) -> Rows:
    return ((period, *row) for period, fit in enumerate(item.fits, 1) for row in fit_rows(fit))


def _additivity(item: ItemPlan) -> Rows:
    return iter(item.additivity.tests)


def _order_counts(item: ItemPlan) -> Rows:
    for policy, plan in item.solution.policies.items():
        yield from ((policy, *count) for count in (plan.simulation.by_order_count if plan.simulation else ()))


def _sensitivity(item: ItemPlan) -> Rows:
    return ((item.policy, *variation) for variation in item.solution.sensitivity)


def _why(item: ItemPlan) -> Rows:
    found = why.why(item)
    yield round(found.usual, 6), round(found.expected, 6), why.sentence(item)


def _effects(item: ItemPlan) -> Rows:
    return ((name, round(units, 6)) for name, units in why.why(item).effects)


def _autocorrelation(item: ItemPlan) -> Rows:
    yield item.autocorrelation


def _on_hand(item: ItemPlan) -> Rows:
    if row := item.stock_row:
        yield row


# Each table's columns after the store and the item, and an item's rows.
BY_ITEM: dict[str, tuple[str, Callable[[ItemPlan], Rows]]] = {
    "orders": (
        "cycle_start policy period period_start reorder_at order_up_to rule expected_demand fractile_order"
        " fractile_profit",
        _orders,
    ),
    "profits": (
        "policy first_order expected_profit simulated_profit standard_error profit_p05 profit_p95 expected_waste"
        " fill_rate expected_orders price cost",
        _profits,
    ),
    "fits": ("period family parameters n ks_statistic p_value rejected chosen aic note", _fits),
    "additivity": ("from_period method independence_p sum_ks_p holds", _additivity),
    "order_counts": ("policy orders share mean_profit mean_units", _order_counts),
    "sensitivity": ("policy parameter value first_order expected_profit", _sensitivity),
    "why": ("usual expected_demand sentence", _why),
    "effects": ("effect units", _effects),
    "autocorrelation": ("n lags statistic p_value", _autocorrelation),
    "on_hand": (" ".join(StockRow._fields), _on_hand),
}
FOR_PLAN = {
    "skipped": "store item reason",
    "notes": "store item note",
    "sell_outs": "store item date source chance sold demand",
    "drivers": "store item driver effect low high used",
    "limits": "store limit allowed used marginal_profit profit_forgone gap",
    "top_ups": "store item gain planned_gain",
}
MESSAGES = ("skipped", "notes")
DAYS_AHEAD: dict[str, Callable[[Scheduled], Table]] = {
    "schedule": schedule,
    "totals": totals,
    "ingredients": ingredients,
    "production": lambda plan: production(totals(plan), plan.recipes),
    "purchase_orders": lambda plan: purchase_orders(plan.arrivals, plan.articles),
}
NAMES = (*BY_ITEM, *FOR_PLAN, *DAYS_AHEAD)


def table_of(plan: PlanResult, name: str, wording: Wording = COMMAND_LINE) -> Table:
    """Each of NAMES is written as NAME.csv."""
    if name in MESSAGES:
        return Table(FOR_PLAN[name].split(), [(*each.name, wording.worded(each)) for each in getattr(plan, name)])
    if name in DAYS_AHEAD:
        return DAYS_AHEAD[name](plan)
    if name in FOR_PLAN:
        return Table(FOR_PLAN[name].split(), getattr(plan, name))
    columns, rows = BY_ITEM[name]
    return Table(["store", "item", *columns.split()], [(*item.name, *row) for item in plan.items for row in rows(item)])
