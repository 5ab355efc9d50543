"""What the baseline is given: sales by cycle, and what is known about each cycle beforehand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np

DAYS_A_YEAR = 365.25
LEAST_TRADED = 0.3  # of a period; from less, its sales say too little to scale up


class Layer(IntEnum):
    """A kind of occasion, from the general to the particular.

    An occasion's effect is what is left after those of earlier layers.
    """

    KIND_OF_DAY = 0  # any holiday, any day before one, any bridge day
    CLOSURE = 1  # the day before or after one
    KIND_OF_EVENT = 2  # any of the user's promotions
    EVENT = 3  # the promotion of that name
    SPAN = 4  # the week before Christmas
    NAMED_DAY = 5  # New Year's Eve


@dataclass(frozen=True, eq=False)
class Occasion:
    """Something that sets one cycle apart. Those of one layer and name are taken to have a like effect."""

    layer: Layer
    name: str
    cover: np.ndarray | None = None  # [series, period or 1]: how much of the period it covers; None for all of all
    factor: float | None = None  # the effect, if the user gave it
    like: int | None = None  # a weekday that it may resemble more than its own
    known_from: int = 0  # the first cycle whose forecast could have known of it


@dataclass(frozen=True, eq=False)
class Driver:
    """Something outside the calendar that may move demand. Values are by cycle, and NaN where they are not known."""

    name: str
    form: Literal["number", "flag", "price"]  # a flag is 1 for yes, and a price is held as its logarithm
    row: np.ndarray  # [series]: its row of the values
    stated: np.ndarray  # [row, cycle]: known beforehand
    recorded: np.ndarray | None = None  # [row, cycle]: known only once the cycle is over


@dataclass(frozen=True, eq=False)
class CycleSales:
    """Demand by [series, cycle, period]. The series of a store are neighbours. Groups count from 0."""

    sales: np.ndarray
    censored: np.ndarray
    observed: np.ndarray  # [series, cycle]: open, complete, and not before the item's first sale
    store: np.ndarray  # [series]
    item: np.ndarray  # [series]: the same in every store
    category: np.ndarray  # [series]; an item with none has one of its own
    weekday: np.ndarray | None  # [cycle], where a cycle is a day
    per_year: float
    planned: np.ndarray  # [store, cycle, period]: trading time foreseen, where a usual period is 1
    traded: np.ndarray  # ...and as it turned out
    occasions: Mapping[int, Sequence[Occasion]]
    positions: Sequence[Sequence[str]]  # by cycle: its places in the month and the year, such as "12 June"
    drivers: Sequence[Driver] = ()
