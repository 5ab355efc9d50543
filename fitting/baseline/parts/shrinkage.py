"""How much of a kind of effect comes true in this shop. Among many slow items, some recurring days are only luck."""

import numpy as np

from fitting.baseline.parts.effects import WILD, Observation
from fitting.baseline.tuning import Tuning

WHOLE = 0.3  # a larger effect says no more than one of this size, or one great day would speak for all the slight ones


class Shrinkage:
    """For each kind: the slope of the misses on the effects foretold for them, from 0 to 1. It starts at 1."""

    def __init__(self, kinds: int, tuning: Tuning) -> None:
        self._products, self._squares = np.full((2, kinds), tuning.shrinkage_prior, float)

    @property
    def shares(self) -> np.ndarray:
        return (self._products / self._squares).clip(0, 1)

    def learn(self, log_factor: np.ndarray, kind: np.ndarray, observation: Observation) -> None:
        """Learn from one cycle. Each is by series. `log_factor` is the whole effect, as it was foretold."""
        foretold = observation.before * np.expm1(log_factor)
        information = observation.before * observation.precision
        limit = WILD * np.sqrt(information * np.exp(log_factor))
        surprise = ((observation.demand - observation.before - foretold) * observation.precision).clip(-limit, limit)
        sign = log_factor.clip(-WHOLE, WHOLE)
        # One cycle's series move together, so many of them count for only the root of their number.
        share = max(int(np.count_nonzero(information * sign)), 1) ** -0.5
        squares = np.bincount(kind, share * sign * foretold * observation.precision, len(self._squares))
        self._squares += squares
        self._products += squares + np.bincount(kind, share * sign * surprise, len(self._squares))
