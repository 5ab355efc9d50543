"""The candidate distributions. A new family is a class here and an entry in FAMILIES.

Every function works on many samples at once: data are [sample, observation] and parameters [sample, 1].
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from fitting.count_cdf import cdf_of_each, cdf_of_one
from fitting.gamma_table import gamma_cdf, gamma_ppf

Parameters = tuple[np.ndarray, ...]
TINY = 1e-12


def _mean(values: np.ndarray) -> np.ndarray:
    return np.add.reduce(values, -1, keepdims=True) / values.shape[-1]


class Family(ABC):
    name: str
    parameters: tuple[str, ...]
    around_baseline: "Family | None" = None  # takes this one's place for adaptive demand

    @abstractmethod
    def cdf(self, x: np.ndarray, *theta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def ppf(self, chance: np.ndarray, *theta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def from_moments(self, mean: np.ndarray, sd: np.ndarray) -> Parameters:
        """The member with this mean and standard deviation (which one-parameter families ignore)."""


class Continuous(Family):
    positive = True  # lives on (0, inf), and so is scaled to a baseline rather than shifted
    null_shapes: tuple[float, ...] = ()  # where the K-S null varies with the first parameter: values to simulate at

    @abstractmethod
    def estimate(self, x: np.ndarray) -> Parameters:
        """The estimates that scipy's goodness_of_fit uses: maximum likelihood, with a positive family starting at 0."""

    def estimate_intervals(self, low: np.ndarray, high: np.ndarray) -> Parameters | None:
        """Estimates from values known only to lie in intervals, for a family on which EM does not work."""
        return None

    def quick_cdf(self, x: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        """The cdf, closely enough to fill in a value."""
        return self.cdf(x, *theta)

    def quick_ppf(self, chance: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return self.ppf(chance, *theta)

    def draw(self, rng: np.random.Generator, size: tuple[int, int], shape: float) -> np.ndarray:
        return self.ppf(rng.random(size), *self.from_moments(np.ones((1, 1)), np.full((1, 1), 0.5)))


class Normal(Continuous):
    name, parameters, positive = "normal", ("mean", "sd"), False

    def estimate(self, x: np.ndarray) -> Parameters:
        return _mean(x), np.maximum(x.std(-1, ddof=1, keepdims=True), TINY)

    def cdf(self, x: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return special.ndtr((x - theta[0]) / theta[1])

    def ppf(self, chance: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return theta[0] + theta[1] * special.ndtri(chance)

    def from_moments(self, mean: np.ndarray, sd: np.ndarray) -> Parameters:
        return mean, sd


class Lognormal(Continuous):
    name, parameters = "lognormal", ("log_mean", "log_sd")

    def estimate(self, x: np.ndarray) -> Parameters:
        logs = np.log(x)
        return _mean(logs), np.maximum(logs.std(-1, keepdims=True), TINY)

    def cdf(self, x: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return special.ndtr((np.log(x) - theta[0]) / theta[1])

    def ppf(self, chance: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return np.exp(theta[0] + theta[1] * special.ndtri(chance))

    def from_moments(self, mean: np.ndarray, sd: np.ndarray) -> Parameters:
        variance = np.log1p((sd / mean) ** 2)
        return np.log(mean) - variance / 2, np.sqrt(variance)


class Gamma(Continuous):
    name, parameters, null_shapes = "gamma", ("shape", "scale"), (0.15, 0.5, 2.0, 20.0)

    def estimate(self, x: np.ndarray) -> Parameters:
        mean = _mean(x)
        gap = np.maximum(np.log(mean) - _mean(np.log(x)), 1e-9)
        shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)  # within 1.5% of the root
        for _ in range(2):
            slope = 1 / shape - special.zeta(2, shape)
            shape = np.where(shape < 1e4, shape - (np.log(shape) - special.digamma(shape) - gap) / slope, shape)
        return shape, mean / shape

    def cdf(self, x: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return special.gammainc(theta[0], x / theta[1])

    def ppf(self, chance: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return special.gammaincinv(theta[0], chance) * theta[1]

    def quick_cdf(self, x: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return gamma_cdf(theta[0], x / theta[1])

    def quick_ppf(self, chance: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return gamma_ppf(theta[0], chance) * theta[1]

    def from_moments(self, mean: np.ndarray, sd: np.ndarray) -> Parameters:
        return (mean / sd) ** 2, sd**2 / mean

    def draw(self, rng: np.random.Generator, size: tuple[int, int], shape: float) -> np.ndarray:
        return rng.gamma(shape, size=size)


class Weibull(Continuous):
    name, parameters = "weibull", ("shape", "scale")

    def estimate(self, x: np.ndarray) -> Parameters:
        logs = np.log(x)
        top = logs.max(-1, keepdims=True)
        logs -= top  # keeps the powers below from overflowing
        centre = _mean(logs)
        shape = math.pi / math.sqrt(6) / np.maximum(logs.std(-1, keepdims=True), 1e-9)
        for _ in range(5):  # Newton's method on the profile likelihood equation
            weights = np.exp(shape * logs)
            total, weighted = _mean(weights), weights * logs
            first = _mean(weighted) / total
            slope = _mean(weighted * logs) / total - first**2 + 1 / shape**2
            shape = np.maximum(shape - (first - centre - 1 / shape) / slope, shape / 3)
        return shape, np.exp(top + np.log(_mean(np.exp(shape * logs))) / shape)

    def cdf(self, x: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return -np.expm1(-((x / theta[1]) ** theta[0]))

    def quick_cdf(self, x: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return 1 - np.exp(-np.exp(theta[0] * np.log(x / theta[1])))

    def ppf(self, chance: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return theta[1] * (-np.log1p(-chance)) ** (1 / theta[0])

    def quick_ppf(self, chance: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return theta[1] * np.exp(np.log(-np.log1p(-chance)) / theta[0])

    def from_moments(self, mean: np.ndarray, sd: np.ndarray) -> Parameters:
        low, high = np.full_like(mean, 0.05), np.full_like(mean, 1e6)
        for _ in range(60):
            shape = np.sqrt(low * high)
            wide = special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape) > np.log1p((sd / mean) ** 2)
            low, high = np.where(wide, shape, low), np.where(wide, high, shape)
        return shape, mean / special.gamma(1 + 1 / shape)


class Exponential(Continuous):
    name, parameters = "exponential", ("mean",)

    def estimate(self, x: np.ndarray) -> Parameters:
        return (_mean(x),)

    def cdf(self, x: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return -np.expm1(-x / theta[0])

    def quick_cdf(self, x: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return 1 - np.exp(-x / theta[0])

    def ppf(self, chance: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return -theta[0] * np.log1p(-chance)

    def from_moments(self, mean: np.ndarray, sd: np.ndarray) -> Parameters:
        return (mean,)


class UniformByMoments(Continuous):
    name, parameters, positive = "uniform", ("low", "high"), False

    def estimate(self, x: np.ndarray) -> Parameters:
        return self.from_moments(*Normal().estimate(x))

    def cdf(self, x: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return np.clip((x - theta[0]) / (theta[1] - theta[0]), 0, 1)

    def ppf(self, chance: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        return theta[0] + chance * (theta[1] - theta[0])

    def from_moments(self, mean: np.ndarray, sd: np.ndarray) -> Parameters:
        return mean - math.sqrt(3) * sd, mean + math.sqrt(3) * sd


class Uniform(UniformByMoments):
    """Fitted by its extremes. A baseline's error blurs those, so around one it is fitted by its moments."""

    around_baseline = UniformByMoments()

    def estimate(self, x: np.ndarray) -> Parameters:
        low = x.min(-1, keepdims=True)
        return low, np.maximum(x.max(-1, keepdims=True), low + 1e-6)

    def estimate_intervals(self, low: np.ndarray, high: np.ndarray) -> Parameters:
        """Maximum likelihood, one end at a time. Filled-in values never leave the range, so EM could not move it."""
        n = low.shape[1]
        width = np.where(np.isfinite(high - low), high - low, 0).max(1, keepdims=True)
        span = np.abs(low.max(1, keepdims=True) - high.min(1, keepdims=True)) + width + 1e-6

        def lower_end(low: np.ndarray, high: np.ndarray, other: np.ndarray) -> np.ndarray:
            reach = np.minimum(high, other)
            inner = reach.min(1, keepdims=True)
            outer = np.maximum(low.min(1, keepdims=True), inner - 8 * span)
            for _ in range(9):
                end = (inner + outer) / 2
                too_far_in = ((low < end) / (reach - end)).sum(1, keepdims=True) > n / (other - end)
                inner, outer = np.where(too_far_in, end, inner), np.where(too_far_in, outer, end)
            return outer

        top = np.maximum(low.max(1, keepdims=True), high.min(1, keepdims=True)) + width / 2 + 1e-6
        for _ in range(2):
            bottom = lower_end(low, high, top)
            top = -lower_end(-high, -low, -bottom)
        # A sample's extremes lie inside the true range by one average gap, unless rounding already covers that.
        gap = np.maximum((top - bottom) / (n - 1) - width, 0)
        return bottom - gap, top + gap


class Counts(Family):
    """Variance is mean + dispersion * mean^2. With no dispersion this is the Poisson."""

    def __init__(self, name: str, *, dispersed: bool) -> None:
        self.name, self.dispersed = name, dispersed
        self.parameters = ("mean", "dispersion") if dispersed else ("mean",)

    def cdf(self, x: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        if not np.ndim(theta[0]):
            return cdf_of_one(np.floor(x), float(theta[0]), float(theta[1]) if self.dispersed else 0.0)
        return cdf_of_each(np.floor(x), theta[0], theta[1] if self.dispersed else 0.0)

    def pmf(self, count: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        logs = special.xlogy(count, mean) - special.gammaln(count + 1)
        if not self.dispersed:
            return np.exp(logs - mean)
        size = 1 / np.maximum(dispersion, 1e-12)
        rising = special.gammaln(count + size) - special.gammaln(size) - count * np.log(size)
        return np.exp(logs + np.where(size > 1e9, -mean, rising - (count + size) * np.log1p(mean / size)))

    def ppf(self, chance: np.ndarray, *theta: np.ndarray) -> np.ndarray:
        """A quantile. At or a little above the quantile: planning only uses it to size a grid."""
        mean = np.maximum(theta[0], TINY)
        dispersion = 1 / mean + (theta[1] if self.dispersed else 0.0)
        return np.ceil(special.gammaincinv(1 / dispersion, chance) * mean * dispersion) + 1

    def from_moments(self, mean: np.ndarray, sd: np.ndarray) -> Parameters:
        return (mean, (sd**2 - mean) / mean**2) if self.dispersed else (mean,)


FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Normal(),
        Lognormal(),
        Gamma(),
        Weibull(),
        Exponential(),
        Uniform(),
        Counts("poisson", dispersed=False),
        Counts("negative_binomial", dispersed=True),
    )
}
