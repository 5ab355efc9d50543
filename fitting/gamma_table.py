"""The gamma cdf and its inverse by table look-up, to about 1e-4.

scipy's exact functions take up to microseconds a value at small shapes, which made gamma most of a fit's time.
These serve only to fill in rounded and sold-out values; statistics and plans use the exact ones.
"""

from functools import cache

import numpy as np
from scipy import special

LOG_SHAPES = np.linspace(np.log(0.02), np.log(1e5), 256)
SCORES = np.linspace(-7, 7, 225)


def _signed_root(shape: np.ndarray, log_ratio: np.ndarray) -> np.ndarray:
    """Nearly the normal score of x = shape * exp(log_ratio), so that the table only has to correct it."""
    return np.sign(log_ratio) * np.sqrt(2 * shape * np.maximum(np.expm1(log_ratio) - log_ratio, 0))


@cache
def _tables() -> tuple[np.ndarray, np.ndarray]:
    shapes = np.exp(LOG_SHAPES)[:, None]
    quantiles = special.gammaincinv(shapes, special.ndtr(SCORES))
    far_left = (special.log_ndtr(SCORES) + special.gammaln(shapes + 1)) / shapes
    log_ratios = np.where(quantiles > 1e-100, np.log(np.maximum(quantiles, 1e-100)), far_left) - np.log(shapes)
    scores = np.array([np.interp(SCORES, roots, SCORES) for roots in _signed_root(shapes, log_ratios)])
    return scores, log_ratios * np.sqrt(shapes)


def _look_up(table: np.ndarray, shape: np.ndarray, score: np.ndarray) -> np.ndarray:
    def locate(value: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        place = np.clip((value - grid[0]) / (grid[1] - grid[0]), 0, len(grid) - 1.000001)
        index = place.astype(np.intp)
        return index, place - index

    (row, down), (column, across) = locate(np.log(shape), LOG_SHAPES), locate(score, SCORES)
    cell = row * len(SCORES) + column
    upper, lower = (table.take(at) * (1 - across) + table.take(at + 1) * across for at in (cell, cell + len(SCORES)))
    return upper + down * (lower - upper)


def gamma_cdf(shape: np.ndarray, x: np.ndarray) -> np.ndarray:
    root = _signed_root(shape, np.log(np.clip(x / shape, 1e-300, 1e300)))
    return np.where(x > 0, special.ndtr(_look_up(_tables()[0], shape, root)), 0)


def gamma_ppf(shape: np.ndarray, chance: np.ndarray) -> np.ndarray:
    return shape * np.exp(_look_up(_tables()[1], shape, special.ndtri(chance)) / np.sqrt(shape))
