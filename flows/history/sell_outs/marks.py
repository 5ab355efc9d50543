"""Moments at which a shelf was empty, and what says so."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

AT_CLOSING = -1  # in place of a minute: the shelf was empty after the day's last sale


class Source(IntEnum):
    """What shows a sell-out. In sell_outs.csv, each is its name in lower case."""

    NONE = 0
    STOCK = 1
    SALES = 2  # a sold_out or left_over column
    PLAN = 3
    TIMES = 4


class Marks(NamedTuple):
    """Each array has an entry for each mark."""

    series: np.ndarray
    day: np.ndarray
    minute: np.ndarray
    chance: np.ndarray
    source: np.ndarray

    @classmethod
    def of(
        cls, source: Source, days: tuple[np.ndarray, ...], minute: np.ndarray | int, chance: np.ndarray | int = 1
    ) -> "Marks":
        """Marks from one source. `days` are the series and the day of each, as `np.nonzero` gives them."""
        series, day = days

        def each(values: np.ndarray | int, kind: type) -> np.ndarray:
            return np.broadcast_to(values, len(series)).astype(kind)

        return cls(each(series, int), each(day, int), each(minute, int), each(chance, float), each(source, np.int8))

    @property
    def days(self) -> tuple[np.ndarray, np.ndarray]:
        """An index into any array of [series, day]."""
        return self.series, self.day

    def where(self, kept: np.ndarray) -> "Marks":
        return Marks(*(values[kept] for values in self))

    def plus(self, other: "Marks") -> "Marks":
        return Marks(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


NO_MARKS = Marks.of(Source.NONE, (np.zeros(0), np.zeros(0)), AT_CLOSING)
