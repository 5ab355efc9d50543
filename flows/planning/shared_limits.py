"""Hold each store's opening order to its budget and shelf space."""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flows.history.inputs import ItemInputs
from flows.planning.results import LimitUse, Planned
from flows.planning.steps import replan
from flows.terms.options import PlanOptions, SharedLimits
from flows.text.phrases import counted
from planner.allocate import Allocation, allocate


class Limited(NamedTuple):
    items: list[Planned]
    uses: list[LimitUse]
    warnings: list[str]


@contextmanager
def _solver_silenced() -> Iterator[None]:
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


def _usage(items: list[ItemInputs], limits: SharedLimits) -> np.ndarray:
    """[limit, item]: what one unit takes."""
    per_unit = {
        "budget": [item.costs.cost for item in items],
        "space": [1.0 if item.space is None else item.space for item in items],
    }
    return np.array([per_unit[name] for name in limits], float)


def apply_limits(items: list[Planned], limits: SharedLimits, options: PlanOptions) -> Limited:
    """Every policy is held to the limits, so that they still compare fairly. Top-ups are not limited."""
    stores = defaultdict(list)
    for index, item in enumerate(items):
        if item.inputs.constraints.lags(len(item.fits))[0] == 0:
            stores[item.inputs.store].append(index)

    fixed: dict[int, dict[str, float]] = defaultdict(dict)
    uses = []
    for store, members in stores.items():
        usage = _usage([items[index].inputs for index in members], limits)
        # Pre-orders are paid for and stored like the rest, and are made whatever the limits.
        taken = usage @ [items[index].inputs.preordered for index in members]
        for policy in items[members[0]].solution.policies:
            plans = [items[index].solution.policies[policy] for index in members]
            curves = [plan.curve[plan.curve[:, 0] <= plan.first_order + 1e-9] for plan in plans]
            curves = [curve if len(curve) else plan.curve[:1] for curve, plan in zip(curves, plans, strict=True)]
            room = np.maximum(np.array([*limits.values()]) - taken, usage @ [curve[0, 0] for curve in curves])
            with _solver_silenced():
                shared = allocate(curves, usage, room)
            shared = replace(shared, used=shared.used + taken)
            for index, plan, order in zip(members, plans, shared.orders, strict=True):
                if order < plan.first_order - 1e-9:
                    fixed[index][policy] = order
            if policy == options.recommended:
                uses += _uses(store, limits, curves, shared)
    again = replan([items[index] for index in fixed], list(fixed.values()), options)
    changed = dict(zip(fixed, again, strict=True))

    warnings = []
    if "space" in limits and (unsized := sum(item.inputs.space is None for item in items)):
        lacking = counted(unsized, "item has", "items have")
        warnings.append(f"{lacking} no space in the items sheet, so each unit counts as 1.")
    return Limited([changed.get(index, item) for index, item in enumerate(items)], uses, warnings)
