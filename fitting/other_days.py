"""A fit, carried to another cycle that is busier or quieter, and further off.

Of its variance, the part that chance gives to any count grows with the mean, and the rest with the mean's square.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fitting.additivity import Additivity
from fitting.distributions import Parametric, Tabulated
from fitting.fit import PeriodFit
from fitting.widening import MOST_VARIANCE, CycleDemand, table_of, widened_cycles, widened_loading

FEW_UNITS = 12  # whole ones; below it, stretching a table would lose the shape of a count
NEARLY_POISSON = 0.9  # of the mean; a smaller variance is of sales that are steadier than any count of customers
NONE = 1e-9


class Moved(NamedTuple):
    distribution: Parametric | Tabulated
    own: float  # its variance before the widening
    shared: float  # ...and what that adds


class MovableFit:
    def __init__(self, fit: PeriodFit) -> None:
        self.values, self.chances = table_of(fit.distribution)
        self.mean = float(self.values @ self.chances)
        self.variance = float((self.values - self.mean) ** 2 @ self.chances)
        self._whole, self._cumulative = fit.resolution == 1, np.append(self.chances[:-1].cumsum(), 1)

    def moved(self, scale: float, widening: float) -> Moved:
        """This fit, with `scale` times the mean, and `widening` more variance in its logarithm."""
        mean = self.mean * scale
        if mean < NONE or self.variance < NONE:
            return Moved(Tabulated(np.array([mean]), np.ones(1)), 0, 0)
        by_chance = min(self.variance, self.mean) if self._whole else 0
        own = by_chance * scale + (self.variance - by_chance) * scale**2
        shared = mean**2 * math.expm1(min(widening, MOST_VARIANCE))
        if self._whole and mean < FEW_UNITS and own + shared > NEARLY_POISSON * mean:
            return Moved(Parametric("negative_binomial", (mean, max(own + shared - mean, 0) / mean**2)), own, shared)
        # A power keeps demand above zero, and would give a lognormal exactly this variance.
        power = math.sqrt(math.log1p((own + shared) / mean**2) / math.log1p(self.variance / self.mean**2))
        values = (self.values / self.values[-1]) ** power
        return Moved(Tabulated(values * (mean / (values @ self.chances)), self._cumulative), own, shared)


def other_cycle_demand(
    fits: Sequence[MovableFit], additivity: Additivity, scales: Sequence[float], widening: float
) -> CycleDemand:
    """Each period by its own scale. They move together as they did in the fitted cycle, and more for the widening."""
    moved = [fit.moved(scale, widening) for fit, scale in zip(fits, scales, strict=True)]
    periods = [each.distribution for each in moved]
    if additivity.cycles is not None:
        return CycleDemand(periods, None, widened_cycles(additivity.cycles * scales, widening))
    if len(fits) == 1 or not (additivity.loadings or widening):
        return CycleDemand(periods, None, None)
    loadings = zip(additivity.loadings or [0.0] * len(fits), moved, strict=True)
    return CycleDemand(periods, tuple(widened_loading(loading, *each[1:]) for loading, each in loadings), None)
