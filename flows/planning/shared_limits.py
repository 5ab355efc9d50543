"""Hold each store's opening order to its budget and shelf space."""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from flows.planning.results import Limit, Planned
from flows.planning.steps import replan
from flows.terms.settings import Settings
from planner.allocate import allocate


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


def apply_limits(items: list[Planned], settings: Settings, *, runs: int) -> tuple[list[Planned], list[Limit]]:
    """Every policy is held to the limits, so that they still compare fairly. Top-ups are not limited."""
    limits = {name: limit for name in ("budget", "space") if (limit := getattr(settings, name)) is not None}
    if not limits:
        return items, []
    stores = defaultdict(list)
    for index, item in enumerate(items):
        if item.inputs.constraints.lags(len(item.fits))[0] == 0:
            stores[item.inputs.store].append(index)

    fixed: dict[int, dict[str, float]] = defaultdict(dict)
    report = []
    for store, members in stores.items():
        all_inputs = [items[index].inputs for index in members]
        usage: dict[str, list[float]] = {
            "budget": [inputs.costs.cost for inputs in all_inputs],
            "space": [1 if inputs.space is None else inputs.space for inputs in all_inputs],
        }
        for policy in items[members[0]].solution.policies:
            plans = [items[index].solution.policies[policy] for index in members]
            curves = [plan.curve[plan.curve[:, 0] <= plan.first_order + 1e-9] for plan in plans]
            with _solver_silenced():
                shared = allocate(
                    curves, np.array([usage[name] for name in limits], float), np.array([*limits.values()])
                )
            for index, plan, order in zip(members, plans, shared.orders, strict=True):
                if order < plan.first_order - 1e-9:
                    fixed[index][policy] = order
            if policy == settings.policy:
                forgone = float(sum(curve[-1, 1] for curve in curves) - shared.profit) if shared.marginal.any() else 0.0
                for (name, limit), used, marginal in zip(limits.items(), shared.used, shared.marginal, strict=True):
                    report.append(Limit(store, name, limit, float(used), float(marginal), forgone, float(shared.gap)))
    again = replan([items[index] for index in fixed], list(fixed.values()), runs=runs, seed=settings.seed)
    changed = dict(zip(fixed, again, strict=True))
    return [changed.get(index, item) for index, item in enumerate(items)], report
