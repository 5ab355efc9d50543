"""Playing plans against the sales that came, beside the simple methods that they are compared with."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from flows.history.past_cycles import PastCycle, Place
from flows.planning.stages import Planned
from flows.terms.settings import Settings
from flows.terms.suppliers import Supplier
from flows.text.messages import Message
from planner.policies import POLICIES
from planner.rule import Outcome, settle, tidy

PAPERS_POLICY = "sellout"
METHODS = (*POLICIES, "paper", "last4", "hindsight")
POINTS = (0.1, 0.5, 0.9)


class Played(NamedTuple):
    """One method on one item and cycle. `below` is the chance that demand fell below each predicted point."""

    store: str
    item: str
    cycle_start: date
    method: str
    demand: float
    first_order: float
    outcome: Outcome
    promised: float | None = None
    below: tuple[float, ...] | None = None


@dataclass(frozen=True)
class BacktestResult:
    settings: Settings
    warnings: list[Message]
    rows: list[Played]
    skipped: list[Message]
    follow: str | None
    informed: list[Played]  # from plans that saw all demand; the same as `rows` unless the shop followed its plans
    any_keep: bool


def chances_below(cdf: np.ndarray, steps: float) -> tuple[float, ...]:
    """Demand equal to a predicted point counts in part, as if ties were broken at random."""
    if (cell := round(steps)) >= len(cdf):
        return (0.0,) * len(POINTS)
    low, high = float(cdf[cell - 1]) if cell > 0 else 0.0, float(cdf[max(cell, 0)])
    return tuple(min(max((point - low) / max(high - low, 1e-12), 0.0), 1.0) for point in POINTS)


def _one_order(past: PastCycle, method: str, order: float) -> Played:
    demand = tidy(sum(past.demands))
    outcome = settle(past.costs, demand=demand, bought=order, sold=min(order, demand), orders=1 if order > 0 else 0)
    return Played(*past.place, method, demand, order, outcome)


def _policies(past: PastCycle, item: Planned | None, policies: dict[str, str]) -> Iterator[Played]:
    """Play each policy through one cycle.

    `policies` are by the name of the method. With no plan, nothing is ordered.
    """
    if item is None:
        yield from (_one_order(past, method, 0) for method in policies)
        return
    demand = tidy(sum(past.demands))
    below = chances_below(item.solution.total_cdf, demand / item.problem.demand.step)
    plans = {method: item.solution.policies[policy] for method, policy in policies.items()}
    played = {plan: (plan.first_order, plan.rule.play(past.demands, past.costs)) for plan in set(plans.values())}
    for method, plan in plans.items():
        yield Played(*past.place, method, demand, *played[plan], plan.expected_profit, below)


def less_shared_costs(row: Played, costs: Mapping[tuple[Place, str], float]) -> Played:
    """A row, less its share of a cost.

    `costs` has each item's share of its store's top-up times or of its delivery, by method.
    """
    if not (cost := costs.get((row[:3], row.method))):
        return row
    return row._replace(
        outcome=row.outcome._replace(profit=row.outcome.profit - cost),
        promised=None if row.promised is None else row.promised - cost,
    )


def less_deliveries(rows: list[Played], suppliers: Mapping[Place, Supplier]) -> list[Played]:
    """The rows, less the cost of each delivery, which its items share evenly. Hindsight pays for none."""
    by_delivery = defaultdict(list)
    for row in rows:
        if (supplier := suppliers.get(row[:3])) and row.first_order and row.method != "hindsight":
            by_delivery[row.store, supplier, row.cycle_start, row.method].append(row)
    costs = {
        (row[:3], row.method): (supplier.delivery_cost or 0) / len(its)
        for (_, supplier, _, _), its in by_delivery.items()
        for row in its
    }
    return [less_shared_costs(row, costs) for row in rows] if costs else rows


def play(past: PastCycle, chosen: Planned | None, paper: Planned | None) -> Iterator[Played]:
    """Every method, given the plans on the chosen demand model and on the paper's."""
    yield from _policies(past, chosen, {policy: policy for policy in POLICIES})
    yield from _policies(past, paper, {"paper": PAPERS_POLICY})
    yield _one_order(past, "last4", past.last4)
    options = (_one_order(past, "hindsight", order) for order in (0, tidy(sum(past.demands))))
    yield max(options, key=lambda played: played.outcome.profit)
