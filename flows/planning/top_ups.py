"""Which items of each store get top-ups, and at which times, where the items are limited or each time has a cost."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, combinations
from typing import TypeAlias

from flows.planning import steps
from flows.planning.results import Rounds
from flows.planning.stages import Planned
from flows.terms.options import PlanOptions, TopUpLimits
from planner.plan import solve_all
from planner.terms import Constraints

Times: TypeAlias = frozenset[str]  # at which top-ups arrive, as the periods' starts are written
MOST_TIMES = 7  # in a store, for every choice of them to be tried; each one more doubles the work
NO_GAIN = 1e-9


def _deliveries(item: Planned) -> Sequence[int]:
    return item.inputs.constraints.delivery_periods or range(1, len(item.fits) + 1)


def _held_to(item: Planned, times: Times) -> Constraints:
    first, *later = _deliveries(item)
    kept = [period for period in later if item.inputs.period_starts[period - 1] in times]
    return replace(item.inputs.constraints, delivery_periods=(first, *kept))


def times_used(item: Planned, policy: str) -> Times:
    """The times at which its rule may top up."""
    rule = item.solution.policies[policy].rule
    lags = enumerate(rule.constraints.lags(len(item.fits)), 1)
    arrivals = (period + lag for period, lag in lags if lag is not None and any(rule.cases(period).values()))
    return frozenset(item.inputs.period_starts[period - 1] for period in arrivals if period > _deliveries(item)[0])


def round_shares(items: Sequence[Planned], policy: str, round_cost: float) -> list[float]:
    """Each time's cost, shared evenly among the items of one day that use it in their store."""
    used = [[(item.inputs.store, time) for time in times_used(item, policy)] for item in items]
    users = Counter(chain(*used))
    return [sum(round_cost / users[each] for each in its) for its in used]


class _Store:
    """The items of one store that gain from top-ups. No choice of times can make another one gain."""

    def __init__(self, items: Sequence[Planned], policy: str, limits: TopUpLimits) -> None:
        self.items = [item for item in items if item.gain(policy) > NO_GAIN]
        self.policy, self.limits = policy, limits
        self._own = [
            frozenset(item.inputs.period_starts[period - 1] for period in _deliveries(item)[1:]) for item in self.items
        ]
        self.times: Times = frozenset().union(*self._own)
        self._gains = {
            (index, own): item.gain(policy) for index, (item, own) in enumerate(zip(self.items, self._own, strict=True))
        }

    def gainers(self, times: Times) -> dict[int, float]:
        """The items that get top-ups at only those times, and what each gains."""
        keys = [(index, own & times) for index, own in enumerate(self._own) if own & times]
        new = [key for key in keys if key not in self._gains]
        problems = [
            replace(self.items[index].problem, constraints=_held_to(self.items[index], own)) for index, own in new
        ]
        for key, solution in zip(new, solve_all(problems, policies=[self.policy]), strict=True):
            single = self.items[key[0]].solution.policies["single"]
            self._gains[key] = solution.policies[self.policy].expected_profit - single.expected_profit
        ranked = sorted(keys, key=lambda key: -self._gains[key])[: self.limits.items]
        return {key[0]: self._gains[key] for key in ranked if self._gains[key] > NO_GAIN}

    def _best(self, choices: Iterable[Times]) -> Times:
        """The choice of times that earns most. On a tie, the fewest times, and then the earliest."""
        in_order = sorted(choices, key=lambda times: (len(times), sorted(times)))
        return max(in_order, key=lambda times: sum(self.gainers(times).values()) - self.limits.round_cost * len(times))

    def best_times(self) -> Times:
        if not self.limits.round_cost:
            return self.times
        if len(self.times) <= MOST_TIMES:
            every = chain(*(combinations(self.times, count) for count in range(len(self.times) + 1)))
            return self._best(map(frozenset, every))
        best: Times = frozenset()
        while True:  # add, drop or move one time, while that pays
            added_or_dropped = {best ^ {one} for one in self.times}
            moved = {best ^ {old, new} for old in best for new in self.times - best}
            if (better := self._best({best, *added_or_dropped, *moved})) == best:
                return best
            best = better


def choose_top_ups(
    items: list[Planned], limits: TopUpLimits, options: PlanOptions
) -> tuple[list[Planned], list[Rounds]]:
    """The other items, and the other times, are planned again without them. That holds for every policy."""
    policy, by_store, held, proved = options.recommended, defaultdict(list), {}, {}
    for item in items:
        by_store[item.inputs.store].append(item)
    for name, members in by_store.items():
        store = _Store(members, policy, limits)
        times, proved[name] = store.best_times(), len(store.times) <= MOST_TIMES
        # Any places left go to the rest, whose top-ups may still be wanted on a day unlike any seen.
        ranked = [*(store.items[index] for index in store.gainers(times)), *members]
        gainers = set([*dict.fromkeys(item.name for item in ranked)][: limits.items])
        for item in members:
            allowed = times if limits.round_cost else frozenset(item.inputs.period_starts)
            constraints = _held_to(item, allowed if item.name in gainers else frozenset())
            if list(constraints.delivery_periods or ()) != list(_deliveries(item)):
                held[item.name] = replace(item, inputs=replace(item.inputs, constraints=constraints))
    again = dict(zip(held, steps.plan(list(held.values()), options), strict=True))
    chosen = [again.get(item.name, item) for item in items]

    used: dict[str, set[str]] = {store: set() for store in by_store} if limits.round_cost else {}
    for item in chosen if used else ():
        used[item.inputs.store] |= times_used(item, policy)
    rounds = [
        Rounds(store, tuple(sorted(times)), limits.round_cost * len(times), proved[store])
        for store, times in used.items()
    ]
    return chosen, rounds
