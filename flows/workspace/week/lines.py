"""An order line: one item, store and arrival day. Loads neither numpy nor pandas."""

import json
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from flows.reports.saved_plan import SavedItem
from flows.terms.suppliers import Article
from flows.text.messages import Message
from flows.text.names import Name
from flows.text.stored import restored
from flows.workspace.ledger.receipts import Receipt

ESTIMATE, DUE, PLACED, RECEIVED, CANCELLED = "estimate", "due", "placed", "received", "cancelled"
# Of a line that a closure cancels: it had gone to its supplier, it had been made, or no day is left to order it on.
WAS_ORDERED, WAS_MADE, TOO_LATE = "was ordered", "was made", "too late"
PLANS_REMEMBERED = 20_000  # a chain's items, over two runs
_saved_item = lru_cache(PLANS_REMEMBERED)(SavedItem.from_line)


class Advice(NamedTuple):
    """What a run said of a line, beside its quantity. Top-ups are pairs of the days after the arrival, and units."""

    run: str = ""
    cycle: str = "day"
    expected_demand: float | None = None
    demand_p10: float | None = None
    demand_p90: float | None = None
    top_ups: tuple[tuple[int, float], ...] = ()  # that are expected after the recommended quantity
    planned_change: float | None = None  # the change that the run knew of, without pre-orders
    top_ups_as_changed: tuple[tuple[int, float], ...] = ()
    loss: float = 0  # on a unit that is thrown away
    report: str = ""  # the run's file that explains it; only an item's first line has this and the rest
    place: int = -1  # of its item in that report
    is_firm: bool = False
    remarks: Mapping[str, Any] | str = ""  # a message, as it is stored
    planned_quantity: float | None = None  # as its report gives it
    promised: float | None = None  # the profit that was expected up to its last day
    cost: float | None = None  # of one unit
    delivery: Mapping[str, Any] | None = None  # a message: what the plan did about its supplier's terms

    def as_json(self) -> str:
        return json.dumps(self, separators=(",", ":"))


NO_ADVICE = Advice()


@lru_cache(PLANS_REMEMBERED)
def advice_from(stored: str) -> Advice:
    return Advice(*json.loads(stored))


class Line(NamedTuple):
    """A line as it stands now. `quantity` is what every page shows, with any change and the pre-orders."""

    store: str
    item: str
    order_date: date
    day: date  # on which it arrives
    last_day: date  # of its cycle; for goods that keep, the last before the next delivery
    state: str
    quantity: float
    preordered: float
    recommended: float | None  # None for pre-orders, or a delivery, that no plan holds
    change: float | None = None  # what a manager chose, without the pre-orders
    is_settled: bool = False  # its quantity is stored as placed, and no longer derived
    received: float | None = None  # what someone recorded as having come
    lead_days: int = 0
    shelf_life: int | None = None  # for goods that keep
    is_hidden: bool = False
    is_outdated: bool = False
    advice: Advice = NO_ADVICE
    forgone: bytes = b""  # see `planning.changes.cost_of`
    rule: str = ""  # its line of plan.json, which only an item's first has
    called_off: str = ""  # one of the three above
    is_unordered: bool = False  # a delivery that is on record for a day with no order
    preordered_late: float = 0  # the part of `preordered` that was taken after it was placed
    supplier: str = ""
    ordered_as: Article | None = None  # once it is placed with a supplier, whatever its terms say since
    receipts: tuple[Receipt, ...] = ()  # as it was checked in
    unshared: float | None = None  # of a short item: what its quantity would be if there were enough
    alone: bytes = b""  # see `planning.changes.one_order_curve`

    @property
    def name(self) -> Name:
        return self.store, self.item

    @property
    def keeps(self) -> bool:
        return self.shelf_life is not None

    @property
    def is_placed(self) -> bool:
        return self.state in (PLACED, RECEIVED)

    @property
    def stands(self) -> bool:
        """Whether it is on the shop's lists: neither cancelled nor hidden."""
        return self.state != CANCELLED and not self.is_hidden

    @property
    def was_placed_before_closure(self) -> bool:
        return self.called_off in (WAS_ORDERED, WAS_MADE)

    @property
    def has_gone_out(self) -> bool:
        """Whether it has been ordered, so that a new quantity would no longer reach whoever brings it."""
        return self.is_placed and self.is_bought

    @property
    def is_bought(self) -> bool:
        """Whether it is ordered from someone and delivered, and not made in the store that morning."""
        return bool(self.supplier) or self.order_date < self.day

    @property
    def share(self) -> float | None:
        """What it gets of an item that is short."""
        return None if self.unshared is None else self.quantity

    @property
    def wanted(self) -> float:
        """Its quantity before any shortage."""
        return self.quantity if self.unshared is None else self.unshared

    @property
    def late(self) -> Receipt | None:
        """The part of it that is still to come, on a later day."""
        return self.receipts[-1] if self.receipts and self.state == PLACED else None

    @property
    def came(self) -> float | None:
        """What is on record as delivered. The record of goods that are made on the day includes their top-ups."""
        return self.received if self.keeps or self.lead_days or self.receipts else None

    @property
    def is_changed(self) -> bool:
        return self.change is not None

    @property
    def is_as_explained(self) -> bool:
        """Whether its run's report is about this change, or the lack of one."""
        return self.share is not None or self.advice.planned_change in (None, self.change)

    @property
    def planned_quantity(self) -> float:
        return self.quantity if self.advice.planned_quantity is None else self.advice.planned_quantity

    @property
    def remarks(self) -> Message | None:
        """What its run said of it.

        Those on goods that keep speak of the stock and the order as planned, and go once either has moved on.
        """
        has_moved_on = self.is_placed or self.is_outdated or self.quantity != self.planned_quantity
        return None if (self.keeps and has_moved_on) or not self.advice.remarks else restored(self.advice.remarks)

    @property
    def top_ups(self) -> tuple[tuple[int, float], ...]:
        if self.share is not None:  # there is no more to be had
            return ()
        knew = self.is_changed and self.advice.planned_change == self.change
        return self.advice.top_ups_as_changed if knew else self.advice.top_ups

    @property
    def may_be_topped_up(self) -> bool:
        """Whether its rule has any top-up. Most of a chain's lines have none, and this is quick to ask."""
        return bool(self.rule) and any(any(by_count) for by_count in _saved_item(self.rule).rule.bands[1:])

    @property
    def plan(self) -> SavedItem | None:
        """Its rule for top-ups, which opens with this quantity."""
        if not self.rule:
            return None
        saved = _saved_item(self.rule)
        rule = replace(saved.rule, changed_to=None)
        if self.is_changed or (rule.opening_order, rule.preordered) != (self.quantity, self.preordered):
            set_aside = min(self.preordered, self.quantity)
            rule = replace(rule, preordered=set_aside, changed_to=self.quantity - set_aside)
        if self.share is not None:
            rule = replace(rule, bands=(rule.bands[0], *(((),) * len(by_count) for by_count in rule.bands[1:])))
        return replace(saved, store=self.store, item=self.item, rule=rule)
