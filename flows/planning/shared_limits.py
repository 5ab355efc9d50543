"""Hold each store's opening order to its budget and shelf space."""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from flows.history.inputs import ItemInputs
from flows.planning.results import LimitUse
from flows.planning.stages import Planned
from flows.planning.steps import replan
from flows.terms.options import PlanOptions, SharedLimits
from flows.text.messages import Message, how_many, say
from flows.text.names import Name
from planner.allocate import Allocation, allocate

DUST = 1e-9  # of a unit


class Opening(NamedTuple):
    """An order that counts against its store's limits. `curve` has rows of (order, profit), up to its own best."""

    inputs: ItemInputs
    preordered: float
    curve: np.ndarray

    @classmethod
    def of(cls, item: Planned, policy: str) -> "Opening":
        """A cycle's first order. Where none can be there at the start, it is an order of nothing."""
        plan = item.solution.policies[policy]
        if not len(plan.curve):
            return cls(item.inputs, 0, np.zeros((1, 2)))
        curve = plan.curve[plan.curve[:, 0] <= plan.first_order + DUST]
        return cls(item.inputs, item.inputs.preordered, curve if len(curve) else plan.curve[:1])

    def from_least(self, least: float) -> "Opening":
        """This opening, with no order below one that must not be cut. Its own best is always left."""
        return self._replace(curve=self.curve[min(self.curve[:, 0].searchsorted(least - DUST), len(self.curve) - 1) :])

    @property
    def order(self) -> float:
        return float(self.curve[-1, 0])


class Limited(NamedTuple):
    planned: list[Planned]
    other_orders: list[float | None]  # for each other opening, what it is cut to, if it is
    uses: list[LimitUse]


@contextmanager
def solver_silenced() -> Iterator[None]:
    """HiGHS prints debugging lines straight to standard output, whatever it is told."""
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def _uses(store: str, limits: SharedLimits, curves: list[np.ndarray], shared: Allocation) -> list[LimitUse]:
    unlimited = sum(curve[-1, 1] for curve in curves)
    forgone = float(unlimited - shared.profit) if shared.marginal.any() else 0.0
    return [
        LimitUse(store, name, limit, float(used), float(marginal), forgone, float(shared.gap))
        for (name, limit), used, marginal in zip(limits.items(), shared.used, shared.marginal, strict=True)
    ]


def _usage(openings: Sequence[Opening], limits: SharedLimits) -> np.ndarray:
    """[limit, opening]: what one unit takes."""
    per_unit = {
        "budget": [each.inputs.costs.cost for each in openings],
        "space": [1.0 if each.inputs.space is None else each.inputs.space for each in openings],
    }
    return np.array([per_unit[name] for name in limits], float)


def _shared(openings: Sequence[Opening], fixed: Sequence[Opening], limits: SharedLimits) -> Allocation:
    """Pre-orders are paid for and stored like the rest, and are made whatever the limits."""
    usage, curves = _usage(openings, limits), [each.curve for each in openings]
    taken = usage @ [each.preordered for each in openings]
    taken += _usage(fixed, limits) @ [each.order + each.preordered for each in fixed]
    room = np.maximum(np.array([*limits.values()]) - taken, usage @ [curve[0, 0] for curve in curves])
    with solver_silenced():
        shared = allocate(curves, usage, room)
    return replace(shared, used=shared.used + taken)


def _by_store(inputs: Sequence[ItemInputs]) -> dict[str, list[int]]:
    places = defaultdict(list)
    for place, each in enumerate(inputs):
        places[each.store].append(place)
    return places


def apply_limits(
    planned: list[Planned],
    others: Sequence[Opening],
    limits: SharedLimits,
    options: PlanOptions,
    fixed: Sequence[Opening],
    least: Mapping[tuple[Name, date], float],
) -> Limited:
    """Share each store's limits among its cycles' first orders and some `others`, beside those that are `fixed`.

    Every policy is held to the limits, so that they still compare fairly. Top-ups are not limited. No cycle's order is
    cut below its `least`.
    """
    own, its_others, its_fixed = (_by_store([each.inputs for each in some]) for some in (planned, others, fixed))
    cuts: dict[int, dict[str, float]] = defaultdict(dict)
    other_orders: list[float | None] = [None] * len(others)
    uses = []
    for store in dict.fromkeys([*own, *its_others]):
        places = [place for place in own[store] if len(planned[place].solution.policies[options.recommended].curve)]
        if not places and not its_others[store]:
            continue
        for policy in planned[places[0]].solution.policies if places else [options.recommended]:
            openings = [Opening.of(planned[place], policy) for place in places]
            openings = [each.from_least(least.get((each.inputs.name, each.inputs.cycle_start), 0)) for each in openings]
            openings += [others[place] for place in its_others[store]]
            shared = _shared(openings, [fixed[place] for place in its_fixed[store]], limits)
            cut = [
                order if order < each.order - DUST else None
                for each, order in zip(openings, shared.orders, strict=True)
            ]
            for place, order in zip(places, cut, strict=False):
                if order is not None:
                    cuts[place][policy] = order
            if policy == options.recommended:
                uses += _uses(store, limits, [each.curve for each in openings], shared)
                for place, order in zip(its_others[store], cut[len(places) :], strict=True):
                    other_orders[place] = order
    again = dict(zip(cuts, replan([planned[place] for place in cuts], list(cuts.values()), options), strict=True))
    return Limited([again.get(place, item) for place, item in enumerate(planned)], other_orders, uses)


def unsized_warnings(items: Sequence[ItemInputs], limits: SharedLimits) -> list[Message]:
    if "space" not in limits or not (unsized := sum(item.space is None for item in items)):
        return []
    return [
        say(
            "{items} no space in the items sheet, so each unit counts as 1.",
            items=how_many(unsized, "item has", "items have"),
        )
    ]
