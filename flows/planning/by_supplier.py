"""Choosing a supplier's items together, a delivery at a time, where it has a minimum value or a delivery cost."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from flows.history.inputs import ItemInputs
from flows.planning.kept import Kept, changes_of, opening_of, solve_problems
from flows.planning.results import SupplierDelivery
from flows.planning.shared_limits import DUST, Opening, solver_silenced
from flows.planning.stages import Planned
from flows.planning.steps import opened_with
from flows.terms.options import PlanOptions
from flows.terms.suppliers import Supplier
from flows.text.names import Name, name_key
from planner.keeping.lookahead import alike
from planner.keeping.worth import DeliveryWorth, Planning
from planner.minimum import CENT, Decision, decide, floors
from planner.rule import tidy

MOST_MORE = 4000  # steps of an item's grid by which an order can be raised; more would never be the cheapest way
LONGEST_SPAN = 7  # delivery days that one delivery may stand for


def is_tied(inputs: ItemInputs) -> bool:
    return inputs.supplier is not None and inputs.supplier.ties_its_items


class _Offer(NamedTuple):
    """One item in one delivery. `order` is what it would get alone, without its pre-orders."""

    inputs: ItemInputs
    order: float
    preordered: float
    most: float
    step: float

    @property
    def value(self) -> float:
        return (self.order + self.preordered) * self.inputs.costs.cost

    def larger_orders(self, up_to: float) -> np.ndarray:
        """The orders that its packs allow, from its own."""
        limits, top = self.inputs.constraints, min(up_to, self.most, self.order + MOST_MORE * self.step)
        pack = limits.case_pack or self.step
        start = self.order + pack if self.order or self.preordered else max(limits.smallest_order, pack)
        return np.append(self.order, np.arange(start, top + DUST, pack))

    def reach(self, lacking: float) -> float:
        """An order with which it would make up a sum alone."""
        limits, cost = self.inputs.constraints, self.inputs.costs.cost
        more = max(lacking, 0) / cost if cost else 0
        return self.order + min(more, MOST_MORE * self.step) + limits.smallest_order + self.step


def _priced(offer: _Offer, points: np.ndarray, free: float, lacking: float) -> np.ndarray:
    """An offer's curve, from its best order up. Past the last of the `points`, each unit is thrown away."""
    orders = offer.larger_orders(max(points[-1, 0], offer.reach(lacking)))
    beyond = (orders - points[-1, 0]).clip(0) * offer.inputs.costs.loss
    # The rollouts' noise must not make a larger order look like a gain.
    profits = (np.interp(orders, *points.T) - beyond - free).clip(max=0)
    return np.column_stack([orders, profits])[int(profits.argmax()) :]


class _KeptItems:
    """Some alike items that keep, of one store and supplier, with the deliveries decided so far."""

    def __init__(self, items: Sequence[Kept], seed: int) -> None:
        self.items, self.decided = items, [dict(item.problem.changed) for item in items]
        firsts = [item.solution.first.quantity for item in items]
        self._worth = DeliveryWorth([item.problem for item in items], firsts, seed)
        # The days of the deliveries that can still be ordered, by their dates.
        self.dates = {items[0].terms.days[each.day].start: each.day for each in items[0].solution.deliveries}

    def _before(self, day: int) -> list[dict[int, float]]:
        """What is known of the deliveries: a manager's changes count, but not towards their own recommendation."""
        return [
            decided | {each: units for each, units in changes_of(item).items() if each < day}
            for item, decided in zip(self.items, self.decided, strict=True)
        ]

    def offers(self, when: date) -> list[_Offer]:
        if (day := self.dates.get(when)) is None:
            return []
        planned: list[Planning] = self._worth.planned(day, self._before(day))
        return [
            _Offer(
                item.inputs,
                order,
                item.terms.preordered[day],
                order if when in item.inputs.supply else most,
                item.ahead.goods.step,
            )
            for item, (order, most) in zip(self.items, planned, strict=True)
        ]

    @property
    def last_day(self) -> date:
        """The last day that is looked at."""
        return self.items[0].terms.days[-1].start

    def points(self, when: date, passed: Sequence[date], until: date) -> list[np.ndarray]:
        dates, whole_days = self.dates, (until - self.items[0].terms.days[0].start).days
        passed_days = [dates[each] for each in passed if each in dates]
        return self._worth.curves(dates[when], self._before(dates[when]), passed_days, whole_days)


class _Account:
    """One store's deliveries from one supplier."""

    def __init__(
        self, supplier: Supplier, cycles: Sequence[Planned], kept: Sequence[Kept], options: PlanOptions
    ) -> None:
        self.supplier, self._options = supplier, options
        self._store = (*cycles, *kept)[0].inputs.store
        self._cycles: dict[date, list[Planned]] = defaultdict(list)
        for cycle in cycles:
            if len(cycle.solution.policies[options.recommended].curve):
                self._cycles[cycle.inputs.cycle_start].append(cycle)
        by_morning = defaultdict(list)
        for item in kept:
            by_morning[item.terms.days[0].start].append(item)
        self.groups = [
            _KeptItems([items[index] for index in members], options.seed)
            for items in by_morning.values()
            for members in alike([item.ahead for item in items])
        ]
        self._coming: dict[date, float] = defaultdict(float)  # the value of what was ordered earlier
        self._needed = {when for when, its in self._cycles.items() if any(each.inputs.preordered for each in its)}
        for item in kept:
            for day, due, preordered in zip(item.terms.days, item.terms.stock.due, item.terms.preordered, strict=False):
                self._coming[day.start] += due * item.inputs.costs.cost
                self._needed |= {day.start} if due or preordered else set()
        self._dates = sorted({*self._cycles, *(when for group in self.groups for when in group.dates)})
        last_days = (item.terms.days[min(item.terms.scheduled, len(item.terms.days)) - 1].start for item in kept)
        self._last_scheduled = max([*self._cycles, *last_days], default=date.min)
        self.cycle_orders: list[tuple[Planned, float]] = []

    def _cycle_offer(self, cycle: Planned) -> _Offer:
        inputs, order = cycle.inputs, cycle.solution.policies[self._options.recommended].first_order
        most = math.inf if inputs.constraints.capacity is None else inputs.constraints.capacity
        most = order if inputs.cycle_start in inputs.supply else max(most, order)
        return _Offer(inputs, order, inputs.preordered, most, cycle.problem.demand.step)

    def _cycle_points(self, cycles: Sequence[Planned]) -> list[np.ndarray]:
        return [cycle.solution.policies[self._options.recommended].curve for cycle in cycles]

    def _lost_without(self, when: date, like: date) -> float:
        """What the goods of one day would lose, with no delivery. A day past the schedule is taken to be `like` one."""
        cycles = self._cycles.get(when if when <= self._last_scheduled else like, [])
        return sum(max(points[:, 1].max() - points[0, 1], 0) for points in self._cycle_points(cycles))

    def _weigh(self, when: date, offers: list[_Offer], lacking: float) -> tuple[Decision, float]:
        """The decision, and the profit that waiting would lose."""
        groups, of_cycles = (
            [group for group in self.groups if when in group.dates],
            self._cycle_points(self._cycles.get(when, [])),
        )
        # A delivery can stand for others only while some of its goods last, and the days are still looked at.
        life = max((group.items[0].terms.keeping.shelf_life for group in groups), default=0)
        until = min([when + timedelta(life), *(group.last_day for group in groups)])
        alone = [*of_cycles, *(points for group in groups for points in group.points(when, (), until))]
        free = [float(np.interp(offer.order, *points.T)) for offer, points in zip(offers, alone, strict=True)]
        waiting = sum(max(own - points[0, 1], 0) for own, points in zip(free, alone, strict=True))
        later = [each for each in self._dates if when < each <= until][:LONGEST_SPAN][:-1]

        def by_span() -> Iterator[list[np.ndarray]]:
            for count in range(len(later) + 1):
                if self._needed.intersection(passed := later[:count]):
                    return
                every = (
                    [*of_cycles, *(each for group in groups for each in group.points(when, passed, until))]
                    if count
                    else alone
                )
                curves = [_priced(*each, lacking) for each in zip(offers, every, free, strict=True)]
                curves[0] = curves[0] - (0, sum(self._lost_without(each, when) for each in passed))
                yield curves

        costs = [offer.inputs.costs.cost for offer in offers]
        minimum = lacking + sum(offer.order * cost for offer, cost in zip(offers, costs, strict=True))
        fee = 0 if self._coming[when] else self.supplier.delivery_cost or 0
        with solver_silenced():
            return decide(by_span(), costs, minimum, fee, None if when in self._needed else waiting), waiting

    def _note(self, when: date, orders: Sequence[float]) -> None:
        remaining = iter(orders)
        self.cycle_orders += zip(self._cycles.get(when, []), remaining, strict=False)
        for group in (group for group in self.groups if when in group.dates):
            for decided, order in zip(group.decided, remaining, strict=False):
                decided[group.dates[when]] = tidy(round(order, 6))

    def _is_changed(self, when: date) -> bool:
        return any(when in (item.inputs.changes or ()) for group in self.groups for item in group.items)

    def deliveries(self) -> list[SupplierDelivery]:
        """The scheduled deliveries, each with the day of the next that is not known to be empty."""
        found = list(self._decided())
        empty = {each.day for each in found if each.is_empty}
        return [
            each._replace(
                next_day=next(
                    (day for day in self._dates if day >= (each.next_day or date.max) and day not in empty), None
                )
            )
            for each in found
        ]

    def _decided(self) -> Iterator[SupplierDelivery]:
        """Decide each scheduled delivery, in order, since each leaves the stock for the next."""
        passed: dict[date, date] = {}  # the days that an earlier delivery stands for, each with that one's
        for when in (each for each in self._dates if each <= self._last_scheduled):
            offers = [*map(self._cycle_offer, self._cycles.get(when, []))]
            offers += [offer for group in self.groups for offer in group.offers(when)]
            orders, alone = [offer.order for offer in offers], sum(offer.value for offer in offers)
            lacking, decision, waiting = (self.supplier.min_value or 0) - alone - self._coming[when], None, 0.0
            if when in passed:
                decision = Decision(None)
            elif any(offer.order or offer.preordered for offer in offers) and (
                lacking > CENT or self.supplier.delivery_cost
            ):
                decision, waiting = self._weigh(when, offers, lacking)
            if decision and (decision.orders or when not in self._needed):
                orders = decision.orders or [0.0] * len(offers)
            self._note(when, orders)
            later = [each for each in self._dates if each > when]
            if decision and not self._is_changed(when):
                passed |= dict.fromkeys(later[: decision.span - 1], when)
            yield SupplierDelivery(
                self._store,
                self.supplier,
                when,
                value_alone=alone + self._coming[when],
                moved=tuple(
                    (offer.inputs.item, tidy(round(order - offer.order, 6)))
                    for offer, order in zip(offers, orders, strict=True)
                    if abs(order - offer.order) > DUST
                ),
                decision=decision,
                lost_by_waiting=waiting,
                next_day=next(iter(later[decision.span - 1 if decision else 0 :]), None),
                comes_with=passed.get(when),
                must_come=when in self._needed,
                is_empty=not any(orders) and when not in self._needed,
            )


def choose_together(
    cycles: list[Planned], kept: list[Kept], options: PlanOptions
) -> tuple[list[Planned], list[Kept], list[SupplierDelivery]]:
    """The cycles and the goods that keep, with each tied supplier's deliveries chosen; and what was decided of each."""
    members: dict[tuple[str, str], tuple[list[Planned], list[Kept]]] = defaultdict(lambda: ([], []))
    for item in (*cycles, *kept):
        if is_tied(item.inputs) and (supplier := item.inputs.supplier):
            members[item.inputs.store, name_key(supplier.name)][isinstance(item, Kept)].append(item)  # type: ignore[arg-type]
    deliveries, orders, problems = list[SupplierDelivery](), dict[Planned, float](), {}
    for _, (its_cycles, its_kept) in sorted(members.items()):
        supplier = (*its_cycles, *its_kept)[0].inputs.supplier
        assert supplier is not None
        account = _Account(supplier, its_cycles, its_kept, options)
        deliveries += account.deliveries()
        for cycle, order in account.cycle_orders:
            if abs(order - cycle.solution.policies[options.recommended].first_order) > DUST:
                orders[cycle] = order
        for group in account.groups:
            for item, decided in zip(group.items, group.decided, strict=True):
                problems[item] = replace(item.problem, changed=decided)
    moved = dict(zip(orders, opened_with(list(orders), list(orders.values()), options), strict=True))
    solved = dict(zip(problems, solve_problems(list(problems), list(problems.values()), options), strict=True))
    return [moved.get(each, each) for each in cycles], [solved.get(each, each) for each in kept], deliveries


def least_orders(
    cycles: Sequence[Planned], kept: Sequence[Kept], options: PlanOptions
) -> dict[tuple[Name, date], float]:
    """The orders below which a budget or space may not cut, lest a delivery fall under its supplier's minimum."""
    tied = [
        (cycle.inputs.cycle_start, Opening.of(cycle, options.recommended)) for cycle in cycles if is_tied(cycle.inputs)
    ]
    tied += [
        (item.terms.days[day].start, opening_of(item, day))
        for item in kept
        if is_tied(item.inputs)
        for day in item.solution.cut_curves
    ]
    by_delivery: dict[tuple[str, Supplier, date], list[Opening]] = defaultdict(list)
    for when, opening in tied:
        if (supplier := opening.inputs.supplier) and supplier.min_value:
            by_delivery[opening.inputs.store, replace(supplier, name=name_key(supplier.name)), when].append(opening)
    found: dict[tuple[Name, date], float] = {}
    for (_, supplier, when), openings in by_delivery.items():
        costs = [each.inputs.costs.cost for each in openings]
        minimum = (supplier.min_value or 0) - sum(
            each.preordered * cost for each, cost in zip(openings, costs, strict=True)
        )
        least = floors([each.curve for each in openings], costs, minimum)
        found |= {(each.inputs.name, when): order for each, order in zip(openings, least, strict=True)}
    return found
