"""Do the periods add up? Test their independence and each sum Y_t, and fit a joint model where they do not."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import fft
from scipy import special

from fitting import ks
from fitting.fit import FEWEST_TO_TEST, PeriodFit, SeriesHistory
from fitting.joint import correlations, factor_total, fit_loadings, typical_cycles

CELLS = 96  # each period is put on a grid this long


class SumTest(NamedTuple):
    """The verdict on Y_t = X_t + ... + X_n. The p-values are None where there was nothing to test."""

    from_period: int
    method: str  # how Y_t is built for planning: closed_form, convolution, joint_factor or observed_sums
    independence_p: float | None
    sum_ks_p: float | None
    holds: bool


@dataclass(frozen=True, eq=False)
class Additivity:
    """The tests, and if any failed, one of the two joint models."""

    tests: tuple[SumTest, ...]
    loadings: tuple[float, ...] | None = None  # each period's correlation with a shared busy-day factor
    cycles: np.ndarray | None = None  # [cycle, period]: past cycles, taken as equally likely

    @property
    def holds(self) -> bool:
        return all(test.holds for test in self.tests)


def _independence_p(scores: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Every pair's correlation of normal scores, as Fisher's z, against what the baseline's error alone gives."""
    first, second = np.triu_indices(scores.shape[1], 1)
    z = np.arctanh(correlations(scores)[:, first, second].clip(-0.999999, 0.999999)) - expected[:, None]
    return special.chdtrc(len(first), (scores.shape[2] - 3) * (z**2).sum(1))


def _closed_form(fits: Sequence[PeriodFit], totals: np.ndarray, step: float) -> np.ndarray | None:
    """The cdf of the sum at `totals`, where the families are closed under addition."""
    families = {fit.distribution.family for fit in fits}
    if families not in ({"poisson"}, {"normal"}):
        return None
    theta = np.array([list(fit.distribution.parameters.values()) for fit in fits])
    if families == {"poisson"}:
        return special.pdtr(totals, theta.sum()) if step == 1 else None
    mean, sd = theta.T
    if (mean < 2.5 * sd).any() or (sd < step).any():  # cutting at zero, or coarse rounding, spoils the normal sum
        return None
    return special.ndtr((totals + step / 2 - mean.sum()) / np.sqrt((sd**2).sum() + (len(fits) - 1) * step**2 / 12))


def _on_grid(fits: Sequence[PeriodFit]) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The step, and for each period the grid's start, the cdf on it and the cell of each past cycle."""
    resolution = fits[0].resolution
    restated = np.array([fit.restated for fit in fits])
    width = np.ptp(restated, axis=1).max()
    step = resolution * max(1, np.ceil(1.5 * width / CELLS / resolution))
    starts = np.maximum(0, np.floor((restated.min(1) - width / 5) / step)) * step
    edges = starts[:, None] + (np.arange(CELLS) + 0.5) * step
    cdfs = np.array([fit.distribution.cdf(edge) for fit, edge in zip(fits, edges, strict=True)])
    cdfs[:, -1] = 1
    cells = np.array([cdf.searchsorted(fit.chances.clip(1e-12, 1)) for fit, cdf in zip(fits, cdfs, strict=True)])
    return step, starts, cdfs, cells


def _sum_scores(cdf: np.ndarray, cells: np.ndarray, jitter: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The observed sums' normal scores under `cdf`, scaled to unit spread; and the spread that they had."""
    sums, padded = cells.sum(1), np.pad(cdf, ((0, 0), (1, 0)))
    below, upto = np.take_along_axis(padded, sums, 1), np.take_along_axis(padded, sums + 1, 1)
    scores = ks.normal_scores(below + jitter * (upto - below))
    spread = np.maximum(scores.std(1, ddof=1), 1e-9)
    return scores / spread[:, None], spread


def _sum_ks_p(cdf: np.ndarray, cells: np.ndarray, jitter: np.ndarray) -> np.ndarray:
    """K-S test of the observed sums against `cdf`, allowing for what the periods' own fits have absorbed.

    They fix the sum's mean and the periods' variances. Only the covariances are left to move its spread, so the
    scores keep that part of it alone, and are tested against the matching null.
    """
    variances = cells.var(-1) + 1e-9
    spread = np.sqrt((cells.sum(1).var(-1) + 1e-9) / variances.sum(1))
    free = 1 - (variances**2).sum(1) / variances.sum(1) ** 2
    return ks.test_scores(_sum_scores(cdf, cells, jitter)[0] * spread[:, None], free)[1]


def _check(
    items: Sequence[Sequence[PeriodFit]],
    histories: Sequence[SeriesHistory],
    varying: Sequence[int],
    alpha: float,
    seed: int,
) -> list[Additivity]:
    """Items with equally long histories, in which the same periods vary."""
    periods = len(items[0])
    fits = [[item[period] for period in varying] for item in items]
    steps, starts, cdfs, cells = (np.array(column) for column in zip(*map(_on_grid, fits), strict=True))
    scores = ks.normal_scores(np.array([[fit.chances for fit in item] for item in fits]))
    jitter = np.array([np.random.default_rng([seed, each.key, 1]).random(cells.shape[2]) for each in histories])
    noise = np.array([each.outlook.shared_noise if each.outlook else 0.0 for each in histories])
    size = CELLS * len(varying)
    spectra = fft.rfft(np.diff(cdfs, prepend=0), size)

    tested: list[list[SumTest]] = [[] for _ in items]
    for period in range(periods - 1):
        first = sum(each < period for each in varying)
        if len(varying) - first < 2:
            for tests in tested:
                tests.append(SumTest(period + 1, "convolution", None, None, True))
            continue
        cdf, methods = fft.irfft(spectra[:, first:].prod(1), size).clip(0).cumsum(-1), ["convolution"] * len(items)
        for index, (item, step) in enumerate(zip(fits, steps, strict=True)):
            closed = _closed_form(item[first:], starts[index, first:].sum() + np.arange(size) * step, step)
            if closed is not None:
                cdf[index], methods[index] = closed, "closed_form"
        independence = _independence_p(scores[:, first:], noise).tolist()
        summed = _sum_ks_p(cdf, cells[:, first:], jitter).tolist()
        for tests, method, *p_values in zip(tested, methods, independence, summed, strict=True):
            # Each of the two tests gets half of alpha, so that the verdict as a whole is at that level.
            tests.append(SumTest(period + 1, method, p_values[0], p_values[1], min(p_values) >= alpha / 2))

    results = [Additivity(tuple(tests)) for tests in tested]
    if failed := [index for index, result in enumerate(results) if not result.holds]:
        loadings = np.zeros((len(failed), periods))
        loadings[:, varying] = fit_loadings(cells[failed].astype(float), scores[failed]).round(6)
        total = factor_total(cdfs[failed], loadings[:, varying])
        sums, spread = _sum_scores(total, cells[failed], jitter[failed])
        # One factor cannot give two-humped totals, nor periods that all take sales from each other.
        suits = (ks.test_scores(sums, np.zeros(len(failed)))[1] >= alpha) & (spread > 0.75)
        for index, row, suited in zip(failed, loadings.tolist(), suits, strict=True):
            method = "joint_factor" if suited else "observed_sums"
            verdicts = tuple(test._replace(method=method) for test in tested[index])
            if suited:
                results[index] = Additivity(verdicts, loadings=tuple(row))
            else:
                past = np.array([fit.restated for fit in items[index]]).T.clip(0)
                results[index] = Additivity(verdicts, cycles=typical_cycles(past))
    return results


def check_additivity(
    fits: Sequence[Sequence[PeriodFit]], histories: Sequence[SeriesHistory], *, alpha: float, seed: int
) -> list[Additivity]:
    """Test every sum of two or more periods. Too short a history is taken to add up, untested."""
    results: dict[int, Additivity] = {}
    groups: dict[tuple[int, int, tuple[int, ...]], list[int]] = defaultdict(list)
    for index, item in enumerate(fits):
        varying = tuple(period for period, fit in enumerate(item) if fit.distribution.family != "constant")
        if len(varying) > 1 and item[0].n >= FEWEST_TO_TEST:
            groups[item[0].n, len(item), varying].append(index)
        else:
            tests = tuple(SumTest(period, "convolution", None, None, True) for period in range(1, len(item)))
            results[index] = Additivity(tests)
    for (_, _, varying), members in groups.items():
        for start in range(0, len(members), 100):
            batch = members[start : start + 100]
            checked = _check([fits[i] for i in batch], [histories[i] for i in batch], list(varying), alpha, seed)
            results.update(zip(batch, checked, strict=True))
    return [results[index] for index in range(len(fits))]
