"""Equally long histories of one period's demand, stacked for fitting."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

RESOLUTIONS = (1.0, 0.5, 0.25, 0.1, 0.05, 0.01, 0.001)
CONTINUOUS = 1e-6
GOLDEN = (5**0.5 - 1) / 2  # its multiples fall evenly in (0, 1)
MOST_ROUNDS = 10
POWERS = {1.0: 1.0, 0.5: 0.0, 0.0: 3.0}  # each with the log-likelihood that it must gain to be preferred


def resolution_of(values: np.ndarray) -> np.ndarray:
    """The unit that each row was recorded in, as [row, 1]: 1 for whole units."""
    if (values == np.rint(values)).all():  # as most are
        return np.ones((len(values), 1))
    found = np.full(len(values), CONTINUOUS)
    rows = np.arange(len(values))
    for resolution in RESOLUTIONS:
        if not len(rows):
            break
        units = values[rows] / resolution
        exact = (np.abs(units - np.round(units)) < 1e-4).all(1)
        found[rows[exact]], rows = resolution, rows[~exact]
    return found[:, None]


class Restated(NamedTuple):
    """Samples as they would have been on the planned cycle."""

    values: np.ndarray
    low: np.ndarray  # of each value's interval
    high: np.ndarray
    first_guess: np.ndarray  # at true demand, before any fit
    drawn: np.ndarray  # evenly within the interval of a value that is sure


class Imputation(NamedTuple):
    """One round of filling in unsure values."""

    rows: np.ndarray  # the samples that take part
    cells: np.ndarray  # the values, as flat indices into all the samples
    row_of: np.ndarray  # each one's place among `rows`
    spread: np.ndarray  # ...and in its interval


@dataclass(frozen=True, eq=False)
class Samples:
    """Arrays are [sample, observation], or [sample, 1].

    A recorded value stands for an interval of true demand: half a unit either side, everything below that for a
    zero, and everything above for a sell-out.
    """

    values: np.ndarray
    relative: np.ndarray  # the baseline on that cycle over the baseline on the planned one; 1 for stationary demand
    censored: np.ndarray
    resolution: np.ndarray
    jitter: np.ndarray  # uniform draws that place each value within its interval, for the tests
    noise: np.ndarray  # variance that the baseline's own error adds, as a share of Poisson variance

    def _restated(self, shift: np.ndarray | float, scale: np.ndarray, least: float) -> Restated:
        low = np.where(self.values > 0, self.values - self.resolution / 2, -np.inf)
        high = np.where(self.censored, np.inf, self.values + self.resolution / 2)
        drawn = self.values + (self.jitter - 0.5) * self.resolution
        found = Restated(*((each - shift) / scale for each in (self.values, low, high, self.first_guess, drawn)))
        return found._replace(low=np.maximum(found.low, least))

    @cached_property
    def scaled(self) -> Restated:
        """The samples, restated in proportion to the baseline, for a family that starts at zero."""
        return self._restated(0, self.relative, least=0)

    @cached_property
    def level(self) -> np.ndarray:
        """Mean sales, at the planned cycle's baseline."""
        return self.values.sum(1, keepdims=True) / self.relative.sum(1, keepdims=True)

    @cached_property
    def shifted(self) -> Restated:
        """Each value keeps its distance from the baseline.

        The spread may be constant, or grow with the baseline or its root: the likeliest of the three is used.
        """
        squares, logs = (self.values - self.level * self.relative) ** 2, np.log(self.relative)
        misfit = [np.log((squares * np.exp(-2 * p * logs)).mean(1) + 1e-30) + 2 * p * logs.mean(1) for p in POWERS]
        misfit = [each + 2 * cost / logs.shape[1] for each, cost in zip(misfit, POWERS.values(), strict=True)]
        scale = np.exp(np.array(list(POWERS))[np.argmin(misfit, axis=0), None] * logs)
        return self._restated(self.level * (self.relative - scale), scale, least=-np.inf)

    @cached_property
    def coarse(self) -> np.ndarray:
        """Whether the spread is so few units that rounding distorts a continuous fit."""
        return (self.values - self.level * self.relative).std(1, keepdims=True) < 3 * self.resolution

    @cached_property
    def spread_evenly(self) -> np.ndarray:
        """Fixed places in (0, 1) that spread tied values evenly over their interval, so estimates need no seed."""
        places, rows = np.zeros(self.values.shape), self.unsure.any(1)
        order = (self.values[rows] / self.relative[rows]).argsort(1, kind="stable")
        places[np.flatnonzero(rows)[:, None], order] = (np.arange(order.shape[1]) + 0.5) * GOLDEN % 1
        return places

    @cached_property
    def unsure(self) -> np.ndarray:
        """The values whose interval is too wide for its middle to stand for it."""
        return self.censored | (self.values == 0) | self.coarse

    @cached_property
    def first_guess(self) -> np.ndarray:
        """True demand, before any fit. Sell-outs alone show no spread, so they get up to half as much again."""
        nudge = np.where(self.coarse, (self.spread_evenly - 0.5) / 2, 0)
        recorded = self.values + (nudge + np.where(self.values == 0, 0.3, 0)) * self.resolution
        beyond = np.maximum(recorded, self.level * self.relative) * (1 + self.spread_evenly / 2)
        return np.where(self.censored, beyond, recorded)

    @cached_property
    def rounds(self) -> list[Imputation]:
        """A sample needs more rounds of filling in and refitting, the more of it is open-ended."""
        hidden = (self.censored | (self.values == 0)).mean(1)
        needed = np.minimum(np.ceil(16 * hidden) + np.where(self.coarse[:, 0], 2, 0), MOST_ROUNDS).astype(int)
        rounds = []
        for done in range(needed.max()):
            rows = np.flatnonzero(needed > done)
            row_of, column = np.nonzero(self.unsure[rows])
            cells = rows[row_of] * self.values.shape[1] + column
            rounds.append(Imputation(rows, cells, row_of, self.spread_evenly.take(cells).astype(np.float32)))
        return rounds
