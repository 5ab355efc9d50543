"""With nothing but totals: whether sales keep hitting a ceiling, as demand by itself would not.

Demand scatters above its forecast as well as below. Sales that supply limits crowd together at the top, whether that
is a fixed bake or an order that follows the forecast down. A fall in demand keeps its scatter, so it is not one.
"""

import numpy as np
from scipy import special

WINDOWS = (7, 10, 14, 20, 28, 42)  # the last so many cycles are tested
FEWEST_BEFORE = 14  # cycles before a window, for them to show how widely demand scatters
CROWDED = 0.01  # the chance of the highest sales lying so close together must be below this
UNLIKELY = 3e-5  # ...and, times the chance of none being higher, below this, as about 2% of items are by chance
FEWEST_AT_TOP = 0.3  # the share of the window that counts as a crowd
WARM_UP = 10  # cycles, in which a forecast errs more than it later will
SLOWEST = 2  # units a cycle; fewer have no room to scatter
LOWEST_TOP = 5  # units; smaller numbers repeat by chance
FEWEST_REPEATS = 6  # of the very same top
ANSCOMBE = 3 / 8  # added to counts, their square roots scatter evenly at any mean
UPPER_DECILE = 1.2816  # of a standard normal


def _scatter(earlier: np.ndarray) -> np.ndarray:
    """A standard deviation from the upper half alone, which one bulk order or closure does not move; 0 for too few."""
    known = ~np.isnan(earlier)
    count = known.sum(1)
    warm_up = np.clip(count - FEWEST_BEFORE, 0, WARM_UP)
    ordered = np.sort(np.where(known.cumsum(1) > warm_up[:, None], earlier, np.nan), axis=1)
    count, rows = count - warm_up, np.arange(len(earlier))
    spread = (ordered[rows, (0.9 * count).astype(int)] - ordered[rows, count // 2]) / UPPER_DECILE
    return np.where(count >= FEWEST_BEFORE, spread, 0)


def _chance_of_crowd(scores: np.ndarray, half_unit: np.ndarray) -> np.ndarray:
    ordered, count = np.sort(scores, axis=1)[:, ::-1], scores.shape[1]
    crowd, highest = np.arange(max(4, int(FEWEST_AT_TOP * count)), count + 1), ordered[:, :1]
    below_top = special.ndtr(highest + half_unit)[:, 0]
    # Were demand lower than forecast, the tail of a normal would flatter the crowd; so it is judged at no less than 0.
    top = np.maximum(highest, 0) + half_unit
    within = 1 - special.ndtr(top - (highest - ordered[:, crowd - 1]) - 2 * half_unit) / special.ndtr(top)
    crowded = special.bdtrc(crowd - 2, count - 1, within).min(1)
    return np.where(crowded < CROWDED, crowded * np.maximum(below_top, 0.6) ** count, 1)


def chances_of_top(sales: np.ndarray, forecast: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """For each item: how likely demand alone is to give so flat a top, in the window where that is least.

    `sales` and `forecast` are [item, cycle], up to the latest; a short history starts with NaN. `unit` is the precision
    of the sales, as [item, 1].
    """
    root = np.sqrt(forecast + ANSCOMBE * unit)
    gaps = 2 * (np.sqrt(sales.clip(0) + ANSCOMBE * unit) - root)
    gaps = np.pad(gaps, ((0, 0), (WINDOWS[-1], 0)), constant_values=np.nan)
    chances = np.ones(len(sales))
    for count in (count for count in WINDOWS if count <= sales.shape[1]):
        # Chance alone gives whole units the scatter of a Poisson.
        scatter = np.maximum(_scatter(gaps[:, :-count])[:, None], unit == 1)
        rows = ((sales[:, -count:].mean(1, keepdims=True) >= SLOWEST * unit) & (scatter > 0))[:, 0]
        half_unit = unit[rows] / 2 / scatter[rows] / root[rows, -count:].mean(1, keepdims=True)
        chances[rows] = np.minimum(chances[rows], _chance_of_crowd(gaps[rows, -count:] / scatter[rows], half_unit))
    return chances


def hit_ceilings(chances: np.ndarray) -> np.ndarray:
    """Which of a store's items do. By Benjamini and Hochberg's rule, one among many needs more evidence than all."""
    ordered = np.sort(chances)
    passed = ordered[ordered < UNLIKELY * np.arange(1, len(ordered) + 1) / len(ordered)]
    return chances <= passed.max(initial=-1)


def piled_up(sales: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """The cycles whose sales equal the highest of their `kind`, such as a weekday, if there are too many for chance."""
    highest = np.zeros(kind.max(initial=0) + 1)
    np.maximum.at(highest, kind, sales)
    top = highest[kind]
    at_top, just_below = (
        (sales == top) & (top >= LOWEST_TOP),
        (sales < top) & (sales >= np.minimum(top - 1, 0.95 * top)),
    )
    repeats = at_top.sum() - len(np.unique(kind)) + 1
    return at_top & (
        len(sales) >= FEWEST_BEFORE and repeats >= max(FEWEST_REPEATS, 0.2 * len(sales), 3 * just_below.sum())
    )


def same_top(sales: np.ndarray) -> int:
    """The count of a ceiling: in how many cycles sales stopped at exactly their highest; 0 if by chance, or if they are
    a standing order.
    """
    if np.count_nonzero(sales == sales.max(initial=0)) < FEWEST_REPEATS or len(np.unique(sales)) <= 2:
        return 0
    return int(piled_up(sales, np.zeros(len(sales), int)).sum())
