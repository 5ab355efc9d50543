"""Fit every candidate family to each item and period, and choose one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fitting.distributions import Parametric, Table
from fitting.estimate import try_family
from fitting.families import FAMILIES, Counts
from fitting.samples import Samples, resolution_of

FEWEST_TO_TEST = 8
BATCH_CELLS = 40_000


class Outlook(NamedTuple):
    """What the adaptive baseline expects of the planned cycle, and how far that can be trusted."""

    expected: np.ndarray  # [period]
    dispersion: float  # squared coefficient of variation beyond Poisson, typical of the store
    own_noise: np.ndarray  # [period]: variance of the baseline's error, as a share of demand's
    shared_noise: float  # the correlation that this error alone puts between periods


@dataclass(frozen=True, eq=False)
class History:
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
    distribution: Parametric | Table
    candidates: tuple[Candidate, ...]
    note: str  # why the choice is not a tested family; empty where it is
    restated: np.ndarray  # past demand, restated for the planned cycle
    chances: np.ndarray  # where each of those falls in the distribution; uniform if the fit is right
    resolution: float

    @property
    def n(self) -> int:
        return len(self.restated)


def _untested(history: History, period: int, resolution: float, jitter: np.ndarray) -> PeriodFit | None:
    """The fit for a history too short or too even to test; None for any other."""
    sales, outlook = history.sales[period], history.outlook
    short, distribution = len(sales) < FEWEST_TO_TEST, None
    if short and outlook is not None:
        mean = float(outlook.expected[period])
        dispersion = outlook.dispersion * (1 + 1 / (len(sales) + 1))
        if mean < resolution / 1000:
            return PeriodFit(Table.of(np.zeros(1)), (), "nothing is sold in this period", sales, jitter, resolution)
        if resolution == 1:
            distribution = Parametric("negative_binomial", (mean, dispersion + 1 / (mean * (len(sales) + 1))))
        else:
            distribution = Parametric("gamma", (1 / dispersion, mean * dispersion))
        note = "too few cycles to test; the spread is borrowed from the store"
        return PeriodFit(distribution, (), note, sales, jitter, resolution)
    even = (sales == sales[0]).all() and not (history.censored[period].any() and sales[0] > 0)
    if short or even:
        note = (
            "sales were the same in every cycle" if even else "too few cycles to test; past sales are used as they are"
        )
        return PeriodFit(Table.of(sales), (), note, sales, jitter, resolution)
    return None


def _choose(samples: Samples, alpha: float, adaptive: bool) -> list[PeriodFit]:
    tried: list[dict[str, tuple[Candidate, np.ndarray, np.ndarray]]] = [{} for _ in samples.values]
    for name, family in FAMILIES.items():
        fits = (samples.resolution[:, 0] == 1) | (not isinstance(family, Counts))
        if not fits.any():
            continue
        trial = try_family((adaptive and family.around_baseline) or family, samples[fits])
        figures = zip(*(a.tolist() for a in (trial.parameters, trial.statistic, trial.p_value, trial.aic)), strict=True)
        for index, (row, (theta, distance, p, aic)) in enumerate(zip(fits.nonzero()[0], figures, strict=True)):
            candidate = Candidate(name, tuple(theta), distance, p, aic, not (p >= alpha and aic < np.inf))
            tried[row][name] = candidate, trial.restated[index], trial.chances[index]

    chosen = []
    for row, results in enumerate(tried):
        candidates = tuple(result[0] for result in results.values())
        resolution = float(samples.resolution[row, 0])
        if passed := [candidate for candidate in candidates if not candidate.rejected]:
            best, restated, chances = results[min(passed, key=lambda candidate: candidate.aic).family]
            chosen.append(PeriodFit(best.distribution, candidates, "", restated.copy(), chances.copy(), resolution))
            continue
        # Scaling keeps a zero a zero, which matters where there are many; otherwise shifting is the steadier.
        restated = results["gamma" if (samples.values[row] == 0).mean() > 0.2 else "normal"][1].clip(0)
        ranks = np.lexsort((samples.jitter[row], restated)).argsort()
        note = "every family was rejected; the empirical distribution is used"
        chosen.append(PeriodFit(Table.of(restated), candidates, note, restated, (ranks + 0.5) / len(ranks), resolution))
    return chosen


def fit_periods(histories: Sequence[History], *, alpha: float, seed: int) -> list[tuple[PeriodFit, ...]]:
    """Fit each period of each history. Samples of one length are stacked and fitted together."""
    fits: dict[tuple[int, int], PeriodFit] = {}
    waiting: dict[tuple[int, bool], list[tuple[tuple[int, int], tuple[Any, ...]]]] = defaultdict(list)
    for index, history in enumerate(histories):
        resolution = float(resolution_of(history.sales.reshape(1, -1))[0, 0])
        jitter = np.random.default_rng([seed, history.key]).random(history.sales.shape)
        relative, noise = np.ones_like(history.sales), np.zeros(len(history.sales))
        if history.baseline is not None and history.outlook is not None:
            floor = resolution / 100
            relative = np.maximum(history.baseline, floor) / np.maximum(history.outlook.expected[:, None], floor)
            noise = history.outlook.own_noise
        for period, sales in enumerate(history.sales):
            if fit := _untested(history, period, resolution, jitter[period]):
                fits[index, period] = fit
            else:
                row = sales, relative[period], history.censored[period], [resolution], jitter[period], [noise[period]]
                waiting[len(sales), history.outlook is not None].append(((index, period), row))

    for (length, adaptive), rows in waiting.items():
        most = max(1, BATCH_CELLS // length)
        for start in range(0, len(rows), most):
            places, arrays = zip(*rows[start : start + most], strict=True)
            samples = Samples(*(np.array(column) for column in zip(*arrays, strict=True)))
            fits.update(zip(places, _choose(samples, alpha, adaptive), strict=True))
    return [tuple(fits[index, t] for t in range(len(history.sales))) for index, history in enumerate(histories)]
