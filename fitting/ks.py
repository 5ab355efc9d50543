"""The Kolmogorov-Smirnov statistic, and its null distribution when parameters are estimated.

The null is a parametric bootstrap that is run once and kept, by `python -m fitting.ks_tables`. It depends on the
family, on the sample size only through a known scaling, and for a few families on a shape, but never on location or
scale.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from scipy import special

from fitting.families import Continuous

RESAMPLES = 9999
SIZES = np.array([8, 11, 16, 28, 64])  # simulated sample sizes; the nearest stands in for any other
FREE_SHARES = np.linspace(0, 1, 3)  # at which the null of normal scores is simulated
# Simulating them took longer than the rest of a small plan. Each value is held as so many GRAIN above the last.
TABLES, GRAIN = "ks_nulls.npz", 2e-5


def statistic(chances: np.ndarray) -> np.ndarray:
    """The largest gap between the empirical and the fitted cdf, given the fitted cdf at each observation."""
    n = chances.shape[-1]
    return np.abs(np.sort(chances, axis=-1) - (np.arange(n) + 0.5) / n).max(-1) + 0.5 / n


def _scaled(distance: np.ndarray, n: int) -> np.ndarray:
    """The K-S distance, scaled. On this scale the null hardly moves with n."""
    return distance * np.sqrt(n) + 0.18 / np.sqrt(n)


def _family_statistic(family: Continuous, x: np.ndarray) -> np.ndarray:
    return statistic(family.cdf(x, *family.estimate(x)))


def simulated_family_null(family: Continuous, n: int, shape: float) -> np.ndarray:
    resamples = family.draw(np.random.default_rng(n), (RESAMPLES, n), shape)
    return np.sort(_scaled(_family_statistic(family, resamples), n))


def simulated_scores_null(n: int, free: float) -> np.ndarray:
    rng = np.random.default_rng(n)
    scores = rng.standard_normal((RESAMPLES, n))
    scores -= scores.mean(-1, keepdims=True)
    return np.sort(
        _scaled(statistic(special.ndtr(scores / scores.std(-1, ddof=1, keepdims=True) ** (1 - free**0.5))), n)
    )


def table_name(family: Continuous | None, n: int, node: float) -> str:
    return f"{type(family).__name__ if family else 'scores'} {n} {node:g}"


@cache
def _null(family: Continuous | None, n: int, node: float) -> np.ndarray:
    """The null distribution of a family, or else of normal scores.

    One that the tables lack, as a new family's, is simulated now.
    """
    with files("fitting").joinpath(TABLES).open("rb") as file, np.load(file) as tables:
        if (name := table_name(family, n, node)) in tables:
            return tables[name].cumsum() * GRAIN
    return simulated_family_null(family, n, node) if family else simulated_scores_null(n, node)


def _p_values(family: Continuous | None, distance: np.ndarray, n: int, nodes: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The share of the null at or beyond each distance; `at` is each one's fractional place among the nodes."""
    size = int(SIZES[np.abs(np.log(SIZES / n)).argmin()])
    scaled, p = _scaled(distance, n), np.zeros(len(distance))
    for index, node in enumerate(nodes):
        weight = np.maximum(0, 1 - np.abs(at - index))
        if weight.any():
            p += weight * (1 + RESAMPLES - _null(family, size, float(node)).searchsorted(scaled)) / (1 + RESAMPLES)
    return p


def test_continuous(family: Continuous, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit the family to each row of continuous data; return the K-S statistics and p-values."""
    theta = family.estimate(x)
    distance = statistic(family.cdf(x, *theta))
    nodes, at = np.ones(1), np.zeros(len(x))
    if family.null_shapes:
        nodes = np.array(family.null_shapes)
        at = np.interp(np.log(theta[0][:, 0]), np.log(nodes), np.arange(len(nodes)))
    return distance, _p_values(family, distance, x.shape[1], nodes, at)


def test_scores(scores: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Test normal scores against N(0, 1) after removing their mean.

    `free` is the share of the sampling variance of their spread that no fitted parameter has absorbed: 0 is
    Lilliefors' case, and 1 that of a known variance.
    """
    distance = statistic(special.ndtr(scores - scores.mean(-1, keepdims=True)))
    return distance, _p_values(None, distance, scores.shape[1], FREE_SHARES, free * 2)


def normal_scores(chances: np.ndarray) -> np.ndarray:
    return special.ndtri(np.clip(chances, 1e-12, 1 - 1e-12))
