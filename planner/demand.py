"""One cycle's demand, as the planner sees it: a distribution per period on a grid of steps."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Protocol

import numpy as np
from scipy import special

from planner.terms import Constraints, TermsError

TAIL = 1e-9  # demand beyond this upper quantile is counted as equal to it
TOPS = np.array([0.997, 1 - TAIL])  # the quantile that sets the grid's step, and the one at which it ends
USUAL_CELLS = 2048
LONGEST_TAIL = 20  # ...or beyond this many times the grid's size, which only extreme tails reach


class Distribution(Protocol):
    """The part of a frozen scipy distribution that planning needs."""

    @property
    def cdf(self) -> Callable[[np.ndarray], np.ndarray]: ...

    @property
    def ppf(self) -> Callable[[np.ndarray], np.ndarray]: ...


@dataclass(frozen=True, eq=False)
class Demand:
    """A cycle's demand on a grid.

    ``cdfs[t][k]`` is the chance that period t's demand is at most k steps; each ends at 1.

    Periods that move together are modelled as a mixture of states, within each of which they are independent, so
    that expected profits stay exact sums. With ``loadings`` the states are levels of a busy-day factor, with which
    period t's normal score correlates ``loadings[t]`` (a one-factor Gaussian copula). With ``cycles`` each state
    is one past cycle.
    """

    cdfs: tuple[np.ndarray, ...]
    step: float = 1.0
    loadings: tuple[float, ...] | None = None
    cycles: np.ndarray | None = None  # [cycle, period], in steps

    @classmethod
    def of_cycles(cls, cycles: np.ndarray, step: float) -> "Demand":
        steps = np.round(cycles / step).astype(np.intp)
        return cls(tuple(np.bincount(period).cumsum() / len(steps) for period in steps.T), step, cycles=steps)

    @property
    def periods(self) -> int:
        return len(self.cdfs)

    @cached_property
    def weights(self) -> tuple[float, ...]:
        """The chance of each state. A strong factor needs more levels for neighbouring states to overlap."""
        if self.cycles is not None:
            return (1 / len(self.cycles),) * len(self.cycles)
        if self.loadings is None:
            return (1.0,)
        strongest = max(abs(loading) for loading in self.loadings)
        return _factor(next((n for n, most in ((7, 0.7), (11, 0.88), (21, 0.96)) if strongest <= most), 41))[1]

    def state_cdfs(self, period: int) -> np.ndarray:
        """The period's cdf in each state, as [state, steps]."""
        cdf = self.cdfs[period]
        if self.cycles is not None:
            return (np.arange(len(cdf)) >= self.cycles[:, period, None]).astype(float)
        if self.loadings is None:
            return cdf[None]
        loading, levels = self.loadings[period], _factor(len(self.weights))[0]
        return special.ndtr((special.ndtri(cdf) - loading * levels[:, None]) / math.sqrt(1 - loading**2))


@cache
def _factor(states: int) -> tuple[np.ndarray, tuple[float, ...]]:
    """Evenly spaced levels of a standard normal factor, and the chance of each."""
    levels = np.linspace(-4.0, 4.0, states)
    weights = np.exp(-(levels**2) / 2)
    return levels, tuple((weights / weights.sum()).tolist())


def choose_step(top: float, *, unit: float, cells: int, case_pack: float | None = None) -> float:
    """The finest round multiple of `unit` that spans 0..top in `cells` steps and agrees with the case pack."""
    whole = unit == 1 and (case_pack or 1) % 1 == 0
    unit = max(unit, 0.001)
    needed = max(top / cells / unit, 1)
    scale = 10.0 ** math.floor(math.log10(needed))
    step = next(round(size * scale * unit, 9) for size in (1, 2, 5, 10) if size * scale >= needed * (1 - 1e-9))
    if case_pack is None:
        return step
    if step >= case_pack:
        return case_pack * math.ceil(step / case_pack - 1e-9)
    parts = math.floor(case_pack / step + 1e-9)
    while whole and case_pack % parts:
        parts -= 1
    return case_pack / parts


def cdf_in_steps(demand: Distribution, step: float, top: float | None = None) -> np.ndarray:
    """The cdf of demand rounded to the nearest step. What is beyond `top`, or else very rare, counts as that."""
    if top is None:
        top = min(max(demand.ppf(np.array([1 - TAIL]))[0], 0), LONGEST_TAIL * USUAL_CELLS * step)
    cdf = np.asarray(demand.cdf((np.arange(int(top / step) + 2) + 0.5) * step), dtype=float)
    cdf[-1] = 1.0
    return cdf


def on_grid(
    periods: Sequence[Distribution],
    constraints: Constraints,
    *,
    unit: float = 1.0,
    cells: int = USUAL_CELLS,
) -> Demand:
    """Round each period's demand to the nearest step, a negative draw to zero."""
    if constraints.lead_time:
        cells = min(cells, max(512, cells // 4))  # with a lead time, work grows with the square of the grid
    tops = np.maximum([period.ppf(TOPS) for period in periods], 0)
    if not np.isfinite(tops).all():
        first = np.isfinite(tops).all(1).argmin() + 1
        raise TermsError(f"period {first}'s distribution has invalid parameters; give certain demand as a number")
    span = float(tops[:, 0].sum()) + constraints.smallest_order
    step = choose_step(span, unit=unit, cells=cells, case_pack=constraints.case_pack)
    tops = np.minimum(tops[:, 1], LONGEST_TAIL * cells * step)
    return Demand(tuple(cdf_in_steps(period, step, top) for period, top in zip(periods, tops, strict=True)), step)
