"""The sales that sell-outs probably cost in the last 13 weeks."""

from collections import defaultdict
from typing import NamedTuple

from flows.planning.results import PlanResult
from flows.text.messages import Message, Weight, how_many, joined, say
from flows.text.phrases import money

DAYS = 91  # that the sell-outs of a plan reach back


class Lost(NamedTuple):
    store: str
    item: str
    days: int
    units: float
    takings: float  # at the planned price; 0 for an item that is not planned


def lost_sales(plan: PlanResult) -> list[Lost]:
    """The sales lost, by item, the dearest loss first."""
    missed = defaultdict(list)
    for day in plan.sell_outs:
        missed[day.store, day.item].append(day.demand - day.sold)
    prices = {item.name: item.inputs.costs.price for item in plan.items}
    lost = [Lost(*name, len(units), sum(units), sum(units) * prices.get(name, 0)) for name, units in missed.items()]
    return sorted(lost, key=lambda each: -each.takings)


def lost_words(lost: list[Lost], currency: str | None) -> Message:
    days = sum(each.days for each in lost)
    return say(
        "In the last 13 weeks of sales, {items} probably sold out {times} in all, missing about {units} of demand, or"
        " {takings} in takings.",
        items=how_many(len(lost), "item", "items"),
        times=say("once") if days == 1 else say("{count:amount} times", count=days),
        units=how_many(round(sum(each.units for each in lost)), "unit", "units"),
        takings=money(sum(each.takings for each in lost), currency),
    )


def sell_out_advice(lost: list[Lost], plan: PlanResult) -> list[Message]:
    """A message, if some of the sell-outs were only inferred. A count would show whether they happened."""
    if all(day.source in ("stock", "sales") for day in plan.sell_outs):
        return []
    advice = say(
        "This plan allows for that. To be sure, note what is left each night, of {item:quoted} above all.",
        item=lost[0].item,
    )
    said = joined([lost_words(lost, plan.settings.currency), advice])
    return [said.weighing(Weight.ACT, sum(each.takings for each in lost) / DAYS)]
