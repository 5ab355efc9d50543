"""Pre-orders that no planned cycle holds: of an item that is made only to order, or on a day that seems closed."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from flows.history.inputs import Arrival, ItemInputs
from flows.history.records import ShopRecords
from flows.terms.suppliers import ANY_DAY
from flows.text.messages import Message, Weight, kind, say
from flows.text.names import name_key
from planner.rule import tidy
from planner.terms import Constraints

NOT_MADE = kind(
    "The {units:amount} pre-ordered for {day} are not made, since the calendar says closed. Tell the customer."
)
TOO_SOON = kind("It has pre-orders for {when}, which is too soon to order for. Check that they will come.")


def _wanted(records: ShopRecords, item: str) -> bool:
    only, exclude = (set(map(name_key, names)) for names in (records.selection.only, records.selection.exclude))
    return name_key(item) not in exclude and (not only or name_key(item) in only)


def _is_planned(inputs: ItemInputs, day: date) -> bool:
    if inputs.cycle != "day":
        return day >= inputs.cycle_start  # an earlier day is in a cycle that is already under way
    return day == inputs.cycle_start or any(day == later.demand.start for later in inputs.later)


def preorders_alone(
    records: ShopRecords, planned: Sequence[ItemInputs], today: int, end: int
) -> tuple[list[Arrival], list[Message]]:
    """The pre-orders that no plan holds, and any notes.

    They run from today to the day before `end`, or to the first that an order can reach.
    """
    daily, by_name, arrivals, notes = records.daily, {inputs.name: inputs for inputs in planned}, [], []
    for name, units in records.preorders.units.items():
        inputs = by_name.get(name)
        if not _wanted(records, name[1]):
            continue
        dropped = records.preorders.dropped.get(name, np.zeros(0))
        for day in (today + np.flatnonzero(dropped[today:end])).tolist():
            said = say(NOT_MADE, units=dropped[day], day=daily.date_of(day))
            notes.append(said.weighing(Weight.ACT).about(name))
        if inputs and inputs.kept:
            continue
        try:
            timetable, constraints = records.items.timetable(name), records.items.constraints(name)
        except ValueError:  # its row is at fault, which is said elsewhere; the customer's order must still be made
            timetable, constraints = ANY_DAY, Constraints()
        cost = None
        with suppress(ValueError):
            cost = inputs.costs.cost if inputs else records.items.terms(name, lambda: None).costs.cost
        for day in (today + np.flatnonzero(units[today : max(end, today + timetable.lead_days + 1)])).tolist():
            if inputs and _is_planned(inputs, daily.date_of(day)):
                continue
            when, quantity = daily.date_of(day), tidy(constraints.covering(units[day]))
            lead = timetable.notice(when)
            ordered = records.trading(today).of(daily.stores.index(name[0])).order_day(when, lead)
            arrivals.append(Arrival(*name, ordered, when, quantity, tidy(units[day]), cost=cost))
            if day < today + lead:
                notes.append(say(TOO_SOON, when=when).weighing(Weight.ACT).about(name))
            elif not timetable.delivers_on(when):
                undelivered = say("It has pre-orders for {when}, which is not one of its delivery days.", when=when)
                notes.append(undelivered.weighing(Weight.ACT).about(name))
            elif inputs and inputs.cycle == "day":
                notes.append(
                    say("It has pre-orders for {when}, when the shop is taken to be closed.", when=when)
                    .weighing(Weight.ACT)
                    .about(name)
                )
    return arrivals, notes
