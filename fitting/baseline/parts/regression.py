"""One series' demand against its drivers: which of them help, and by how much.

The model is quasi-Poisson: log demand is a level for each block of cycles, plus a weekday, plus the drivers. So a
driver is judged by how demand moves with it within a fortnight, and takes no credit for the season or the weekday.
"""

from typing import NamedTuple

import numpy as np

from fitting.baseline.tuning import TINY, Tuning

FEWEST_CYCLES = 12  # with fewer, the levels and weekdays leave nothing to estimate from
MOST_ROUNDS, SETTLED = 25, 2e-3  # of Newton's method; and a step in log demand that is too small to matter
SWEEPS = 4  # between blocks and weekdays, which are nearly balanced
WILD = 4  # standard deviations; demand beyond that is counted as there, so that a bulk order proves nothing
LEAST_VARIANCE = 1e-3  # of a driver, left after the blocks and weekdays, as a share of its whole
MAD_TO_SD = 1.4826
CONFIDENCE = 0.95


class Regression(NamedTuple):
    """By driver: the change in log demand for each unit. It is NaN for one that never varied enough to tell."""

    slope: np.ndarray
    low: np.ndarray
    high: np.ndarray
    used: np.ndarray


class _Working(NamedTuple):
    """The linear problem that Newton's method ends on, with blocks and weekdays taken out."""

    slope: np.ndarray
    residual: np.ndarray
    drivers: np.ndarray
    weight: np.ndarray


def _centred(values: np.ndarray, weight: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """[row, cycle], less the weighted mean of each group."""
    values = values.copy()
    for group in groups * SWEEPS:
        total = np.bincount(group, weight) + TINY
        for row in values:
            row -= (np.bincount(group, weight * row) / total)[group]
    return values


def _solve(demand: np.ndarray, drivers: np.ndarray, active: list[int], groups: list[np.ndarray]) -> _Working:
    slope, mean, tamed = np.zeros(len(active)), np.full(len(demand), demand.mean()), demand
    for _ in range(MOST_ROUNDS):
        before = mean
        for group in groups * 2:
            mean = mean * ((np.bincount(group, tamed) + TINY) / (np.bincount(group, mean) + TINY))[group]
        gaps = np.abs(demand - mean) / np.sqrt(mean)
        # The median is near zero where most days sell nothing, so the mean of all but the widest gaps is a floor.
        reach = WILD * max(MAD_TO_SD * np.median(gaps), np.sort(gaps)[: -len(gaps) // 20].mean()) * np.sqrt(mean)
        tamed = demand.clip(mean - reach, mean + reach)
        if active:
            centred, root = _centred(drivers[active], mean, groups), np.sqrt(mean)
            step = np.linalg.lstsq((centred * root).T, (tamed - mean) / root)[0]
            step /= max(np.abs(step @ centred).max(), 1)
            slope, mean = slope + step, mean * np.exp(step @ centred)
        if np.abs(mean - before).sum() < SETTLED * mean.sum():
            break
    return _Working(slope, _centred((tamed / mean - 1)[None], mean, groups)[0], _centred(drivers, mean, groups), mean)


def _evidence(working: _Working, used: list[int], freedom: int) -> np.ndarray:
    """The evidence: by driver, the log-likelihood gained by forecasting each cycle with the slope that earlier cycles
    gave.
    """
    root = np.sqrt(working.weight)
    drivers, residual = working.drivers * root, working.residual * root
    if used:
        drivers = drivers - np.linalg.lstsq(drivers[used].T, drivers.T)[0].T @ drivers[used]
    squares, products = drivers**2, drivers * residual
    typical = (squares**2).sum(1, keepdims=True) / (squares.sum(1, keepdims=True) + TINY)
    slope = (products.cumsum(1) - products) / (squares.cumsum(1) - squares + typical + TINY)
    left = ((residual - slope * drivers) ** 2).sum(1)
    evidence = freedom / 2 * np.log(((residual**2).sum() + TINY) / (left + TINY))
    evidence[used] = 0
    return evidence


def _intervals(working: _Working, active: list[int], freedom: int) -> np.ndarray:
    """[slope or low or high, driver]. The errors are the wider of the plain ones and Newey and West's."""
    from statsmodels.regression.linear_model import WLS  # slow to import, and most plans have no driver

    drivers = working.drivers[active].T
    fit = WLS(working.residual + drivers @ working.slope, drivers, working.weight).fit()
    robust = fit.get_robustcov_results("HAC", maxlags=7)
    wider = np.maximum(*(np.ptp(each.conf_int(1 - CONFIDENCE), axis=1) for each in (fit, robust)))
    margin = wider / 2 * np.sqrt(len(drivers) / (freedom - len(active)))
    return np.array([fit.params, fit.params - margin, fit.params + margin])


def _distinct(working: _Working, drivers: np.ndarray, first: list[int], most: int) -> list[int]:
    """The drivers that can be told apart: `first`, and then each driver that is more than a mix of the blocks, the
    weekdays and those before it.
    """
    kept, rows = list(first), working.drivers * np.sqrt(working.weight)
    for index, row in enumerate(rows):
        left = row - np.linalg.lstsq(rows[kept].T, row)[0] @ rows[kept] if kept else row
        whole = drivers[index].var() * working.weight.sum()
        if index not in kept and len(kept) < most and (left**2).sum() > LEAST_VARIANCE * whole + TINY:
            kept.append(index)
    return kept


def regress(
    demand: np.ndarray, drivers: np.ndarray, block: np.ndarray, weekday: np.ndarray | None, tuning: Tuning
) -> Regression:
    """Fit demand on its drivers.

    `drivers` is [driver, cycle]. They are taken up one at a time, the most helpful first, while any helps.
    """
    figures, flags = np.full((3, len(drivers)), np.nan), np.zeros(len(drivers), bool)
    groups = [np.unique(each, return_inverse=True)[1] for each in (block, weekday) if each is not None]
    freedom = len(demand) - sum(int(group.max(initial=0)) for group in groups) - 1
    if len(demand) < FEWEST_CYCLES or freedom < FEWEST_CYCLES // 2 or not demand.any():
        return Regression(figures[0], figures[1], figures[2], flags)
    used: list[int] = []
    working = _solve(demand, drivers, used, groups)
    while candidates := _distinct(working, drivers, used, freedom // 2)[len(used) :]:
        evidence = _evidence(working, used, freedom)[candidates]
        if evidence.max() < tuning.driver_evidence:
            break
        used.append(candidates[evidence.argmax()])
        working = _solve(demand, drivers, used, groups)
    if candidates:
        every = used + candidates
        figures[:, every] = _intervals(_solve(demand, drivers, every, groups), every, freedom)
    if used:
        figures[:, used], flags[used] = _intervals(working, used, freedom), True
    return Regression(figures[0], figures[1], figures[2], flags)
