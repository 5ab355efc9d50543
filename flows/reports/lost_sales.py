"""The sales that sell-outs probably cost in the last 13 weeks."""

from collections import defaultdict
from typing import NamedTuple

from flows.planning.results import PlanResult
from flows.text.phrases import amount, counted, money


class Lost(NamedTuple):
    store: str
    item: str
    days: int
    units: float
    takings: float  # at the planned price; 0 for an item that is not planned


def lost_sales(plan: PlanResult) -> list[Lost]:
    """By item, the dearest loss first."""
    missed = defaultdict(list)
    for day in plan.sell_outs:
        missed[day.store, day.item].append(day.demand - day.sold)
    prices = {item.name: item.inputs.costs.price for item in plan.items}
    lost = [Lost(*name, len(units), sum(units), sum(units) * prices.get(name, 0)) for name, units in missed.items()]
    return sorted(lost, key=lambda each: -each.takings)


def lost_words(lost: list[Lost], currency: str | None) -> str:
    days, units = sum(each.days for each in lost), round(sum(each.units for each in lost))
    times = "once" if days == 1 else f"{amount(days)} times"
    return (
        f"In the last 13 weeks of sales, {counted(len(lost), 'item')} probably sold out {times} in all, missing about"
        f" {counted(units, 'unit')} of demand, or {money(sum(each.takings for each in lost), currency)} in takings."
    )
