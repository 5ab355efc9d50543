"""The inputs of an item that keeps: the days on which it can arrive, their demand, its stock and its pre-orders."""

from dataclasses import replace

import numpy as np

from flows.history.ahead.forecasts import Forecasts
from flows.history.calendar.entries import item_closed
from flows.history.inputs import ItemInputs, KeptInputs, OnHand, OtherCycle
from flows.history.keeping.carrying import DUST, without_newest
from flows.history.records import ShopRecords
from flows.terms.settings import LONGEST_SHELF_LIFE, MOST_DAYS
from flows.text.messages import Message, Weight, say
from planner.keeping.goods import horizon
from planner.terms import Keeping

LOOKED_AT = horizon(Keeping(LONGEST_SHELF_LIFE), MOST_DAYS)  # the most days, for an order that is placed today


class DeliveryDays:
    """One series from `today` on, given the days on which its store should open. Days count from today."""

    def __init__(self, records: ShopRecords, series: int, today: int, store_open: np.ndarray, soonest: int) -> None:
        """No order can now be placed for a day before `soonest`."""
        self.series, self.today, self.keeping = series, today, records.keeping[series]
        days = today + np.arange(len(store_open))
        self.open = store_open & ~item_closed(records.calendar, series, days)
        weekdays = np.array([self.keeping.delivers_on(weekday) for weekday in range(7)])
        self.arrives = self.open & weekdays[records.daily.weekday(days)]
        self.arrives[self.keeping.lead_days : max(soonest - today, 0)] = False
        self.arrives &= ~np.isin(days, records.days_ordered(series, today)) | (days < today + self.keeping.lead_days)

    @property
    def first(self) -> int | None:
        """The first delivery that an order can reach."""
        found = np.flatnonzero(self.arrives[self.keeping.lead_days :])
        return int(found[0]) + self.keeping.lead_days if len(found) else None

    def covered(self) -> list[int]:
        """The open days from the first delivery to the next, or to its own last."""
        first = self.first or 0
        life = range(first, first + self.keeping.shelf_life)
        return [day for day in life if self.open[day] and not self.arrives[first + 1 : day + 1].any()]

    def days(self, scheduled: int = 0) -> int:
        """The number of days to look at, for the first delivery and any other in so many days."""
        return max(horizon(self.keeping, self.first or 0), scheduled + self.keeping.shelf_life)


def empty_shelf(keeping: Keeping, days: int) -> OnHand:
    return OnHand((0,) * (keeping.shelf_life - 1), (0,) * days)


def kept_inputs(forecasts: Forecasts, deliveries: DeliveryDays, scheduled: int = 0) -> ItemInputs:
    """The inputs of an item that keeps, with nothing in stock or pre-ordered.

    Raises InputError with the reason if the item cannot be planned.
    """
    series, today, first, days = deliveries.series, deliveries.today, deliveries.first, deliveries.days(scheduled)
    assert first is not None
    inputs, date_of = forecasts.inputs(series, today + first), forecasts.history.daily.date_of
    open_days = np.flatnonzero(deliveries.open[:days])
    trading = dict(
        zip(open_days.tolist(), forecasts.other_cycles(series, inputs, (today + open_days).tolist()), strict=True)
    )
    kept = KeptInputs(
        deliveries.keeping,
        days=tuple(trading.get(day) or OtherCycle(date_of(today + day), (0,), 0) for day in range(days)),
        arrives=tuple(deliveries.arrives[:days].tolist()),
        scheduled=max(scheduled, first + 1),
        preordered=(0,) * days,
        stock=empty_shelf(deliveries.keeping, days),
    )
    return replace(inputs, kept=kept)


def with_stock(inputs: ItemInputs, stock: OnHand, records: ShopRecords) -> tuple[ItemInputs, list[Message]]:
    """Each pre-order goes with the last delivery before it, or else is set aside from the stock. Also any notes."""
    assert inputs.kept is not None
    kept, life, days = inputs.kept, inputs.kept.keeping.shelf_life, len(inputs.kept.days)
    line = np.array([*stock.batches, *stock.due[:days]])  # by last day, from today
    if inputs.history.sales.size and not (inputs.history.sales % 1).any():
        line = np.diff(line.cumsum().round(), prepend=0)  # expected sales, and a share of customers, leave fractions
    whole = line.sum()
    preordered, notes, today = np.zeros(days), [], records.daily.day_of(kept.days[0].start)
    for day in range(days) if inputs.name in records.preorders.units else ():
        units = records.preorders.between(inputs.name, today + day, today + day + 1)
        deliveries = [
            each for each in range(max(kept.keeping.lead_days, day - life + 1), day + 1) if kept.arrives[each]
        ]
        if deliveries:
            preordered[deliveries[-1]] += units
        elif units:
            good = line[day : day + life]
            if (lacking := units - good.sum()) > DUST and day < kept.scheduled:
                notes.append(
                    say(
                        "No delivery can meet {lacking:amount} of its pre-orders for {start}."
                        " Get them elsewhere, or tell the customer.",
                        lacking=lacking,
                        start=kept.days[day].start,
                    ).weighing(Weight.ACT)
                )
            good[:] = without_newest(good[None], np.array([units]))[0]
    stock = stock._replace(
        batches=tuple(line[: life - 1].tolist()),
        due=tuple(line[life - 1 :].tolist()),
        set_aside=float(whole - line.sum()),
    )
    first = (inputs.cycle_start - kept.days[0].start).days
    kept = kept._replace(stock=stock, preordered=tuple(preordered.tolist()))
    return replace(inputs, kept=kept, preordered=float(preordered[first])), notes
