"""Fit every candidate family to each item and period, and choose one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fitting.distributions import Parametric, Tabulated
from fitting.estimate import try_family
from fitting.families import FAMILIES, Counts
from fitting.samples import Samples, resolution_of

FEWEST_TO_TEST = 8
MOST_CENSORED = 0.88
BATCH_CELLS = 40_000


class Outlook(NamedTuple):
    """What the adaptive baseline expects of the planned cycle, and how far that can be trusted."""

    expected: np.ndarray  # [period]
    dispersion: float  # squared coefficient of variation beyond Poisson, typical of the store
    own_noise: np.ndarray  # [period]: variance of the baseline's error, as a share of demand's
    shared_noise: float  # the correlation that this error alone puts between periods
    widening: float = 0.0  # the variance of log demand beyond what past cycles show: see widening.py
    usual_effect_variance: float = 0.0  # of the effects in those cycles, which their spread already holds


@dataclass(frozen=True, eq=False)
class SeriesHistory:
    """One item's past cycles, as [period, cycle]. `baseline` and `outlook` are None for stationary demand."""

    sales: np.ndarray
    censored: np.ndarray
    key: int  # seeds this item's random draws, so that they do not depend on the other items
    baseline: np.ndarray | None = None
    outlook: Outlook | None = None


class Candidate(NamedTuple):
    """One family's fit and K-S test. The lowest AIC among those not rejected is chosen."""

    family: str
    theta: tuple[float, ...]
    ks_statistic: float
    p_value: float
    aic: float
    rejected: bool

    @property
    def distribution(self) -> Parametric:
        return Parametric(self.family, self.theta)


@dataclass(frozen=True, eq=False)
class PeriodFit:
    distribution: Parametric | Tabulated
    candidates: tuple[Candidate, ...]
    note: str  # why the choice is not a tested family; empty where it is
    restated: np.ndarray  # past demand, restated for the planned cycle
    chances: np.ndarray  # where each of those falls in the distribution; uniform if the fit is right
    resolution: float

    @property
    def n(self) -> int:
        return len(self.restated)


def _borrowed(mean: float, outlook: Outlook, cycles: int, resolution: float) -> Parametric:
    """The store's usual spread around the baseline, widened for how little the baseline rests on."""
    dispersion = outlook.dispersion * (1 + 1 / (cycles + 1))
    if resolution == 1:
        return Parametric("negative_binomial", (mean, dispersion + 1 / (mean * (cycles + 1))))
    return Parametric("gamma", (1 / dispersion, mean * dispersion))


def _untested(
    history: SeriesHistory, period: int, relative: np.ndarray, resolution: float
) -> tuple[Parametric | Tabulated, str] | None:
    """The distribution, and why, for a history that gives a test nothing to work on; None for any other."""
    sales, censored, outlook = history.sales[period], history.censored[period], history.outlook
    short = len(sales) < FEWEST_TO_TEST
    if outlook is not None and outlook.expected[period] < resolution / 1000:
        return Tabulated.of(np.zeros(1)), "no sales are expected"
    if not short and np.count_nonzero(censored) > MOST_CENSORED * len(sales) and sales.any():
        # The likelihood then puts hardly any upper bound on demand, so feel the way upwards instead.
        probe = np.outer(sales / relative, np.linspace(1, 1.3, 7))
        note = "nearly every cycle sold out, so demand is unknown; it is taken as up to 30% above sales"
        return Tabulated.of(np.where(censored[:, None], probe, probe[:, :1]).ravel()), note
    even = len(sales) > 1 and (sales == sales[0]).all() and not (censored.any() and sales[0] > 0)
    if even and (outlook is None or not short or sales[0] >= 5):
        known_change = not short and abs(relative.mean() - 1) > 0.05  # an event or a closure
        return Tabulated.of(
            sales[:1] / (relative.mean() if known_change else 1)
        ), "sales were the same in every cycle that was fitted"
    if short and outlook is not None:
        distribution = _borrowed(float(outlook.expected[period]), outlook, len(sales), resolution)
        return distribution, "too few cycles to test; the spread is borrowed from the store"
    return (Tabulated.of(sales), "too few cycles to test; past sales are used as they are") if short else None


def _baseline_is_noise(samples: Samples, row: int) -> bool:
    """Whether the baseline explained nothing, and expects nothing unusual. Rescaling would then only blur lumps."""
    values, relative = samples.values[row], samples.relative[row]
    explained = values.var() - ((values - samples.level[row] * relative) ** 2).mean()
    usual = abs(relative.mean() - 1) <= 3 * relative.std()
    return bool(explained < 0.02 * values.var() and usual and not samples.censored[row].any())


class _Contest:
    """Every family's fit to some samples that are all of whole units, or all not. Arrays are [family, sample]."""

    def __init__(self, samples: Samples, alpha: float, *, adaptive: bool) -> None:
        whole = samples.resolution[0, 0] == 1
        families = {name: family for name, family in FAMILIES.items() if whole or not isinstance(family, Counts)}
        self.samples, self.alpha, self.names = samples, alpha, list(families)
        self.trials = [try_family((adaptive and each.around_baseline) or each, samples) for each in families.values()]
        self.aic = np.array([trial.aic for trial in self.trials])
        self.statistic, self.p_value = np.full((2, *self.aic.shape), np.nan)
        self.tested = np.zeros(self.aic.shape, bool)
        self.chances, self.restated = np.empty((2, len(families), *samples.values.shape))

    @property
    def passed(self) -> np.ndarray:
        return (self.p_value >= self.alpha) & (self.aic < np.inf)

    def test(self, wanted: np.ndarray) -> None:
        self.tested |= wanted
        for family, (trial, its) in enumerate(zip(self.trials, wanted, strict=True)):
            if its.any():
                at = family, slice(None) if its.all() else np.flatnonzero(its)
                self.statistic[at], self.p_value[at], self.chances[at], self.restated[at] = trial.test(at[1])

    def test_enough(self) -> None:
        """The lowest AIC first; and the others only where it is rejected. The choice is the same."""
        self.test(np.arange(len(self.trials))[:, None] == np.where(self.aic < np.inf, self.aic, np.inf).argmin(0))
        self.test(~self.tested & ~self.passed.any(0))

    def _empirical(self, row: int, candidates: tuple[Candidate, ...]) -> PeriodFit:
        samples = self.samples
        # Scaling keeps a zero a zero, which matters where there are many; otherwise shifting is the steadier.
        like = "gamma" if (samples.values[row] == 0).mean() > 0.2 else "normal"
        restated = self.restated[self.names.index(like), row].clip(0)
        if _baseline_is_noise(samples, row):
            restated = samples.values[row]
        chances = (np.lexsort((samples.jitter[row], restated)).argsort() + 0.5) / len(restated)
        note = "every family was rejected; the empirical distribution is used"
        return PeriodFit(Tabulated.of(restated), candidates, note, restated, chances, float(samples.resolution[row, 0]))

    def chosen(self) -> Iterator[PeriodFit]:
        """Each has the candidates that were tested."""
        passed, rows = self.passed, np.arange(self.aic.shape[1])
        best = np.where(passed, self.aic, np.inf).argmin(0)
        restated, chances = self.restated[best, rows], self.chances[best, rows]
        candidates: list[dict[int, Candidate]] = [{} for _ in rows]
        for family, (name, trial, tested) in enumerate(zip(self.names, self.trials, self.tested, strict=True)):
            figures = rows, trial.parameters, self.statistic[family], self.p_value[family], trial.aic, ~passed[family]
            for row, theta, *verdict in zip(*(each[tested].tolist() for each in figures), strict=True):
                candidates[row][family] = Candidate(name, tuple(theta), *verdict)
        resolutions = self.samples.resolution[:, 0].tolist()
        for row, (its, family) in enumerate(zip(candidates, best.tolist(), strict=True)):
            if passed[family, row]:
                yield PeriodFit(
                    its[family].distribution, tuple(its.values()), "", restated[row], chances[row], resolutions[row]
                )
            else:
                yield self._empirical(row, tuple(its.values()))


def _choose(samples: Samples, alpha: float, *, adaptive: bool, every_test: bool) -> Iterator[PeriodFit]:
    contest = _Contest(samples, alpha, adaptive=adaptive)
    if every_test:
        contest.test(~contest.tested)
    else:
        contest.test_enough()
    return contest.chosen()


@lru_cache(maxsize=1024)
def _jitter(seed: int, key: int, shape: tuple[int, ...]) -> np.ndarray:
    """A backtest asks for the same draws every day, and seeding is slow."""
    drawn = np.random.default_rng([seed, key]).random(shape)
    drawn.flags.writeable = False
    return drawn


def fit_periods(
    histories: Sequence[SeriesHistory], *, alpha: float, seed: int, every_test: bool = True
) -> list[tuple[PeriodFit, ...]]:
    """Fit each period of each history. Samples of one length are stacked and fitted together.

    Without `every_test`, the K-S tests that cannot change a choice are left out.
    """
    fits: dict[tuple[int, int], PeriodFit] = {}
    waiting: dict[tuple[int, bool, bool], list[tuple[tuple[int, int], tuple[ArrayLike, ...]]]] = defaultdict(list)
    for index, history in enumerate(histories):
        resolution = float(resolution_of(history.sales.reshape(1, -1))[0, 0])
        jitter = _jitter(seed, history.key, history.sales.shape)
        relative, noise = np.ones_like(history.sales), np.zeros(len(history.sales))
        if history.baseline is not None and history.outlook is not None:
            floor = resolution / 100
            relative = np.maximum(history.baseline, floor) / np.maximum(history.outlook.expected[:, None], floor)
            noise = history.outlook.own_noise
        for period, sales in enumerate(history.sales):
            if untested := _untested(history, period, relative[period], resolution):
                fits[index, period] = PeriodFit(untested[0], (), untested[1], sales, jitter[period], resolution)
            else:
                row = sales, relative[period], history.censored[period], [resolution], jitter[period], [noise[period]]
                waiting[len(sales), history.outlook is not None, resolution == 1].append(((index, period), row))

    for (length, adaptive, _), rows in waiting.items():
        most = max(1, BATCH_CELLS // length)
        for start in range(0, len(rows), most):
            places, arrays = zip(*rows[start : start + most], strict=True)
            samples = Samples(*(np.array(column) for column in zip(*arrays, strict=True)))
            chosen = _choose(samples, alpha, adaptive=adaptive, every_test=every_test)
            fits.update(zip(places, chosen, strict=True))
    return [tuple(fits[index, t] for t in range(len(history.sales))) for index, history in enumerate(histories)]
