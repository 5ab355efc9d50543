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
    return np.copysign(np.sqrt(2 * shape * np.maximum(np.expm1(log_ratio) - log_ratio, 0)), log_ratio)


@cache
def _tables() -> tuple[np.ndarray, np.ndarray]:
    shapes = np.exp(LOG_SHAPES)[:, None]
    quantiles = special.gammaincinv(shapes, special.ndtr(SCORES))
    far_left = (special.log_ndtr(SCORES) + special.gammaln(shapes + 1)) / shapes
    log_ratios = np.where(quantiles > 1e-100, np.log(np.maximum(quantiles, 1e-100)), far_left) - np.log(shapes)
    scores = np.array([np.interp(SCORES, roots, SCORES) for roots in _signed_root(shapes, log_ratios)])
    return scores.astype(np.float32), (log_ratios * np.sqrt(shapes)).astype(np.float32)


def _locate(value: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The point of the grid below each value, and how far it is towards the next."""
    place = ((value - float(grid[0])) / float(grid[1] - grid[0])).clip(0, len(grid) - 1.001)
    below = np.floor(place)
    return below, place - below


def _look_up(table: np.ndarray, shape: np.ndarray, score: np.ndarray) -> np.ndarray:
    (row, down), (column, across) = _locate(np.log(shape), LOG_SHAPES), _locate(score, SCORES)
    cell = (row * len(SCORES) + column).astype(np.intp)
    corners = (table.ravel()[offset:].take(cell, mode="clip") for offset in (0, 1, len(SCORES), len(SCORES) + 1))
    upper, upper_next, lower, lower_next = corners
    upper, lower = upper + across * (upper_next - upper), lower + across * (lower_next - lower)
    return upper + down * (lower - upper)


def gamma_cdf(shape: np.ndarray, x: np.ndarray) -> np.ndarray:
    limits = np.finfo(x.dtype)
    root = _signed_root(shape, np.log((x / shape).clip(limits.tiny, limits.max**0.5)))
    return special.ndtr(_look_up(_tables()[0], shape, root)) * (x > 0)


def gamma_ppf(shape: np.ndarray, chance: np.ndarray) -> np.ndarray:
    return shape * np.exp(_look_up(_tables()[1], shape, special.ndtri(chance)) / np.sqrt(shape))
