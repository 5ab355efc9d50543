"""Sharing out an item of which all the stores together can have only so much on a day."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from flows.planning.kept import Kept, opening_of, solve_problems
from flows.planning.results import Shortage
from flows.planning.shared_limits import DUST, Opening, solver_silenced
from flows.planning.stages import Planned
from flows.planning.steps import opened_with, with_one_order
from flows.terms.options import PlanOptions
from flows.text.names import name_key
from planner.rule import tidy
from planner.sharing import Claim, share_out


class StoreClaim(NamedTuple):
    """What one store would take of an item on a day. `most` is what it could ever take, top-ups included."""

    item: str
    day: date
    supply: float
    claim: Claim
    most: float


def _claim(opening: Opening, step: float) -> Claim:
    curve = opening.curve + np.array([opening.preordered, 0])
    return Claim(curve, opening.preordered, opening.inputs.constraints.case_pack or step)


def _of_cycle(cycle: Planned, once: Planned, policy: str) -> StoreClaim:
    """`once` is the same cycle, with no top-ups."""
    inputs, step, plan = cycle.inputs, cycle.problem.demand.step, cycle.solution.policies[policy]
    most = plan.rule.opening_order + any(plan.expected_top_ups) * len(cycle.solution.total_cdf) * step
    supply = inputs.supply[inputs.cycle_start]
    return StoreClaim(inputs.item, inputs.cycle_start, supply, _claim(Opening.of(once, policy), step), most)


def _of_kept(item: Kept, day: int) -> StoreClaim:
    """A delivery that is on its way can no longer be cut, so it takes its share first."""
    when, step = item.terms.days[day].start, item.ahead.goods.step
    if day in item.solution.cut_curves:
        claim = _claim(opening_of(item, day), step)
    else:
        claim = Claim(np.array([[due := item.terms.stock.due[day], 0.0]]), due, max(due, step))
    return StoreClaim(item.inputs.item, when, item.inputs.supply[when], claim, float(claim.curve[-1, 0]))


def _short_days(item: Kept) -> list[int]:
    days = range(min(item.terms.scheduled, len(item.terms.stock.due)))
    arriving = [day for day in days if day in item.solution.cut_curves or item.terms.stock.due[day]]
    return [day for day in arriving if item.terms.days[day].start in item.inputs.supply]


def _by_item(claims: Sequence[StoreClaim]) -> dict[tuple[str, date], list[int]]:
    places = defaultdict(list)
    for place, each in enumerate(claims):
        places[name_key(each.item), each.day].append(place)
    return places


def shares_of(claims: Sequence[StoreClaim]) -> list[float | None]:
    """Each claim's share. None where there is enough for all that the stores could take."""
    shares: list[float | None] = [None] * len(claims)
    for places in _by_item(claims).values():
        if sum(claims[place].most for place in places) > (supply := claims[places[0]].supply) + DUST:
            with solver_silenced():
                found = share_out([claims[place].claim for place in places], supply)
            for place, share in zip(places, found, strict=True):
                shares[place] = tidy(round(share, 6))
    return shares


def _shortages(claims: Sequence[StoreClaim], shares: Sequence[float | None]) -> list[Shortage]:
    found = []
    for places in _by_item(claims).values():
        if its := [(claims[place].claim, share) for place in places if (share := shares[place]) is not None]:
            first = claims[places[0]]
            lost = sum(claim.curve[-1, 1] - np.interp(share, *claim.curve.T) for claim, share in its)
            wanted, unmet = (
                sum(claim.curve[-1, 0] for claim, _ in its),
                sum(max(claim.preordered - share, 0) for claim, share in its),
            )
            found.append(Shortage(first.item, first.day, first.supply, tidy(float(wanted)), float(lost), tidy(unmet)))
    return found


def claims_of(cycles: Sequence[Planned], kept: Sequence[Kept], options: PlanOptions) -> list[StoreClaim]:
    """The claims of the cycles, and then of the deliveries, that fall on a day with a limited supply."""
    short = [cycle for cycle in cycles if cycle.inputs.cycle_start in cycle.inputs.supply]
    once = with_one_order(short, replace(options, runs=0))
    claims = [_of_cycle(*each, options.recommended) for each in zip(short, once, strict=True)]
    return claims + [_of_kept(item, day) for item in kept for day in _short_days(item)]


def _within(cycle: Planned, share: float) -> Planned:
    """A cycle with no more pre-orders than its share can meet."""
    preordered = min(cycle.inputs.preordered, share)
    return replace(
        cycle,
        inputs=replace(cycle.inputs, preordered=preordered),
        problem=replace(cycle.problem, preordered=preordered),
    )


def _cut(item: Kept, day: int, share: float) -> Kept:
    preordered = list(item.terms.preordered)
    preordered[day] = min(preordered[day], share)
    changed = {**item.problem.changed, day: tidy(share - preordered[day])}
    inputs = replace(item.inputs, preordered=preordered[item.first_day])
    problem = replace(item.problem, changed=changed, preordered=preordered)
    return replace(item, inputs=inputs, terms=item.terms._replace(preordered=tuple(preordered)), problem=problem)


def share_short_items(
    cycles: list[Planned], kept: list[Kept], options: PlanOptions
) -> tuple[list[Planned], list[Kept], list[Shortage]]:
    """Hold each item to its supply. A short item has no top-ups that day, since there is no more to be had.

    The days go in order, since a delivery that is cut raises the next.
    """
    shortages, moved = list[Shortage](), dict[Planned, Planned]()
    for when in sorted({day for item in (*cycles, *kept) for day in item.inputs.supply}):
        short = [cycle for cycle in cycles if cycle.inputs.cycle_start == when and when in cycle.inputs.supply]
        due = [(item, day) for item in kept for day in _short_days(item) if item.terms.days[day].start == when]
        claims = claims_of(short, [], options) + [_of_kept(*each) for each in due]
        shares = shares_of(claims)
        shortages += _shortages(claims, shares)
        shared = {cycle: share for cycle, share in zip(short, shares, strict=False) if share is not None}
        once = with_one_order([_within(*each) for each in shared.items()], replace(options, runs=0))
        orders = [share - cycle.inputs.preordered for cycle, share in zip(once, shared.values(), strict=True)]
        moved |= dict(zip(shared, opened_with(once, orders, options), strict=True))
        cut = [
            _cut(item, day, share)
            for (item, day), share in zip(due, shares[len(short) :], strict=True)
            if share is not None and day in item.solution.cut_curves
        ]
        again = {item.name: item for item in solve_problems(cut, [item.problem for item in cut], options)}
        kept = [again.get(item.name, item) for item in kept]
    return [moved.get(cycle, cycle) for cycle in cycles], kept, shortages
