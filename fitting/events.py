"""Holidays, promotions and events: a factor on demand, either given or learned from earlier ones."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Event:
    """One event in one cycle."""

    name: str
    kind: str  # an event seen for the first time starts from the others of its kind
    cover: np.ndarray  # [series, period]: how much of the period it covers; 0 for series that it leaves alone
    factor: float | None = None


class EventEffects:
    """An item's effect is shrunk towards its store's for that event, and that towards the store's for the kind."""

    def __init__(self, store: np.ndarray) -> None:
        self.store = store
        # Extra sales, the sales expected without the event, and how many times it was seen.
        self.record: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros((3, len(store))))

    def _uplift(self, event: Event) -> np.ndarray:
        if event.factor is not None:
            return np.full(len(self.store), event.factor - 1)
        uplift = np.zeros(len(self.store))
        named = self.record[event.kind, event.name]
        for record, pooled, cycles in (
            (self.record[event.kind, ""], True, 0.3),
            (named, True, 0.3),
            (named, False, 0.5),
        ):
            extra, expected, times = record
            usual = expected / np.maximum(times, 1)
            if pooled:
                extra, expected, usual = (
                    np.bincount(self.store, sums)[self.store] for sums in (extra, expected, usual)
                )
            prior = cycles * usual + 5
            uplift = (extra + prior * uplift) / (expected + prior)
        return np.maximum(uplift, -0.95)

    def factors(self, events: Sequence[Event]) -> np.ndarray:
        """[series, period]"""
        return np.prod([1 + event.cover * self._uplift(event)[:, None] for event in events], axis=0)

    def untried(self, events: Sequence[Event]) -> np.ndarray:
        """The series that meet an event here whose effect on them is neither given nor yet seen."""
        untried = np.zeros(len(self.store), bool)
        for event in events:
            if event.factor is None:
                untried |= event.cover.any(1) & (self.record[event.kind, event.name][2] == 0)
        return untried

    def learn(self, events: Sequence[Event], sales: np.ndarray, plain: np.ndarray, seen: np.ndarray) -> None:
        """`plain` is the forecast without any event."""
        for event in events:
            if event.factor is None:
                others = [other for other in events if other is not event]
                without = plain * self.factors(others) if others else plain
                seen_now = (
                    ((sales - without) * (event.cover > 0)).sum(1),
                    (without * event.cover).sum(1),
                    event.cover.any(1),
                )
                for name in (event.name, ""):
                    self.record[event.kind, name] += np.array(seen_now) * seen
