"""One cycle's demand, as the planner sees it: a distribution per period on a grid of steps."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np
from scipy import fft, special

from planner.terms import Constraints

TAIL = 1e-9  # demand beyond this upper quantile is counted as equal to it
LONGEST_TAIL = 20  # ...or beyond this many times the grid's size, which only extreme tails reach
MOST_LOADING = 0.99


class Distribution(Protocol):
    """The part of a frozen scipy distribution that planning needs."""

    @property
    def cdf(self) -> Callable[[np.ndarray], np.ndarray]: ...

    @property
    def ppf(self) -> Callable[[np.ndarray], np.ndarray]: ...


@dataclass(frozen=True, eq=False)
class Demand:
    """``cdfs[t][k]`` is the chance that period t's demand is at most k steps; each ends at 1.

    With ``loadings``, the periods share a busy-day factor (a one-factor Gaussian copula): period t's normal score
    correlates ``loadings[t]`` with it. The factor takes a few levels, the states, and periods are independent
    within a state, so that expected profits stay exact sums.
    """

    cdfs: tuple[np.ndarray, ...]
    step: float = 1.0
    loadings: tuple[float, ...] | None = None

    @property
    def periods(self) -> int:
        return len(self.cdfs)

    @property
    def states(self) -> int:
        """Enough levels of the factor that neighbouring states overlap, which keeps each period's distribution."""
        if self.loadings is None:
            return 1
        strongest = min(max(abs(loading) for loading in self.loadings), MOST_LOADING)
        return next((count for count, most in ((7, 0.7), (11, 0.88), (21, 0.96)) if strongest <= most), 41)

    def state_cdfs(self, period: int) -> np.ndarray:
        """The period's cdf in each state, as [state, steps]."""
        cdf = self.cdfs[period]
        if self.loadings is None:
            return cdf[None]
        loading = max(-MOST_LOADING, min(MOST_LOADING, self.loadings[period]))
        levels, _ = factor_levels(self.states)
        return special.ndtr((special.ndtri(cdf) - loading * levels[:, None]) / math.sqrt(1 - loading**2))

    def total_cdf(self) -> np.ndarray:
        """The cdf of the whole cycle's demand (Y_1), by convolution."""
        size = sum(len(cdf) - 1 for cdf in self.cdfs) + 1
        length = fft.next_fast_len(size, real=True)
        spectra = [fft.rfft(np.diff(self.state_cdfs(t), prepend=0), length) for t in range(self.periods)]
        _, weights = factor_levels(self.states)
        return fft.irfft((weights[:, None] * np.prod(spectra, axis=0)).sum(0), length)[:size].clip(0).cumsum()


@cache
def factor_levels(states: int) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced levels of a standard normal factor, and the chance of each."""
    if states == 1:
        return np.zeros(1), np.ones(1)
    levels = np.linspace(-4.0, 4.0, states)
    weights = np.exp(-(levels**2) / 2)
    return levels, weights / weights.sum()


def choose_step(top: float, *, whole: bool, cells: int, case_pack: float | None = None) -> float:
    """The finest round step that spans 0..top in at most `cells` steps and agrees with the case pack."""
    whole = whole and (case_pack or 1) % 1 == 0
    needed = max(top / cells, 1.0 if whole else 0.001)
    scale = 10.0 ** math.floor(math.log10(needed))
    step = next(round(size * scale, 9) for size in (1, 2, 5, 10) if size * scale >= needed * (1 - 1e-9))
    if case_pack is None:
        return step
    if step >= case_pack:
        return case_pack * math.ceil(step / case_pack - 1e-9)
    parts = math.floor(case_pack / step + 1e-9)
    while whole and case_pack % parts:
        parts -= 1
    return case_pack / parts


def on_grid(
    periods: Sequence[Distribution],
    constraints: Constraints,
    *,
    whole: bool = True,
    cells: int = 2048,
    step: float | None = None,
) -> Demand:
    """Round each period's demand to the nearest step, a negative draw to zero."""
    if constraints.lead_time:
        cells = min(cells, max(512, cells // 4))  # with a lead time, work grows with the square of the grid
    tops = np.maximum([period.ppf(np.array([0.997, 1 - TAIL])) for period in periods], 0)
    if step is None:
        top = float(tops[:, 0].sum()) + constraints.smallest_order
        step = choose_step(top, whole=whole, cells=cells, case_pack=constraints.case_pack)
    cdfs = []
    for period, top in zip(periods, tops[:, 1], strict=True):
        size = int(min(top / step, LONGEST_TAIL * cells)) + 2
        cdf = np.asarray(period.cdf((np.arange(size) + 0.5) * step), dtype=float)
        cdf[-1] = 1.0
        cdfs.append(cdf)
    return Demand(tuple(cdfs), step)
