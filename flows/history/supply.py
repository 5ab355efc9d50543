"""The supply sheet, matched with the sales, and what pre-orders with no plan leave of it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import TypeAlias

from flows.history.daily import DailySales
from flows.history.inputs import Arrival
from flows.terms.item_terms import ItemTerms
from flows.terms.settings import Settings
from flows.terms.suppliers_sheet import read_supply
from flows.text.messages import Message, Weight, say
from flows.text.names import Name, name_key
from planner.rule import tidy

Supply: TypeAlias = Mapping[str, Mapping[date, float]]  # by an item's key: the most that all stores can have, by day


def stated_supply(
    daily: DailySales, items: ItemTerms, known: Sequence[Name], settings: Settings
) -> tuple[Supply, list[Message]]:
    """The supply, and any warnings. `known` are the series in the sales and in the pre-orders."""
    if settings.supply is None:
        return {}, []
    rows, warnings = read_supply(settings.supply, settings.reading)
    keys, found = {name_key(item) for _, item in known}, defaultdict[str, dict[date, float]](dict)
    for row in rows:
        key = name_key(items.counted_as(("", daily.latest_item(row.item))))
        found[key][row.day] = found[key].get(row.day, 0) + row.quantity
        if key not in keys and not daily.is_elsewhere(None, row.item):
            unknown = say(
                "{place}: the sales have no {item:quoted}, so nothing is held to that supply."
                " Write it as the till does.",
                place=row.place,
                item=row.item,
            )
            warnings.append(unknown.weighing(Weight.ACT))
    for (key, day), units in daily.chain.supply if daily.chain else ():
        found[key][day] = units
    return dict(found), warnings


def after_preorders(supply: Supply, alone: Sequence[Arrival]) -> tuple[Supply, list[Arrival], list[Message]]:
    """Pre-orders that no plan holds come first. Gives what is left, those arrivals as they are met, and notes."""
    left, arrivals, notes = {key: dict(days) for key, days in supply.items()}, [], []
    for arrival in alone:
        days, day = left.get(name_key(arrival.item), {}), arrival.arrival_date
        if arrival.quantity > days.get(day, arrival.quantity):
            unmet = say(
                "Only {units:amount} can be had for its {preordered:amount} pre-ordered for {day}. Tell the customer.",
                units=days[day],
                preordered=arrival.preordered,
                day=day,
            )
            notes += [unmet.weighing(Weight.ACT).about(arrival[:2])] * (arrival.preordered > days[day])
            arrival = arrival._replace(quantity=tidy(days[day]), preordered=tidy(min(arrival.preordered, days[day])))
        if day in days:
            days[day] -= arrival.quantity
        arrivals.append(arrival)
    return left, arrivals, notes
