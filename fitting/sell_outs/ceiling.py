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
ANSCOMBE = 3 / 8  # added to counts, their square roots scatter evenly at any mean
UPPER_DECILE = 1.2816  # of a standard normal


def _scatter(gaps: np.ndarray) -> float:
    """A standard deviation from the upper half alone, which one bulk order or closure does not move."""
    ordered = np.sort(gaps)
    return float(ordered[int(0.9 * len(ordered))] - ordered[len(ordered) // 2]) / UPPER_DECILE


def _chance_of_crowd(scores: np.ndarray, half_unit: float) -> float:
    ordered, count = np.sort(scores)[::-1], len(scores)
    crowd = np.arange(max(4, int(FEWEST_AT_TOP * count)), count + 1)
    below_top = special.ndtr(ordered[0] + half_unit)
    # Were demand lower than forecast, the tail of a normal would flatter the crowd; so it is judged at no less than 0.
    top = max(ordered[0], 0) + half_unit
    within = 1 - special.ndtr(top - (ordered[0] - ordered[crowd - 1]) - 2 * half_unit) / special.ndtr(top)
    crowded = float(special.bdtrc(crowd - 2, count - 1, within).min())
    return crowded * max(below_top, 0.6) ** count if crowded < CROWDED else 1


def chance_of_top(sales: np.ndarray, forecast: np.ndarray, unit: float) -> float:
    """How likely demand alone is to give so flat a top, in the window where that is least.

    `sales` and `forecast` are by cycle, up to the latest. `unit` is the precision of the sales.
    """
    root = np.sqrt(forecast + ANSCOMBE * unit)
    gaps = 2 * (np.sqrt(sales.clip(0) + ANSCOMBE * unit) - root)
    chances = [1.0]
    for count in WINDOWS:
        if count > len(sales) or sales[-count:].mean() < SLOWEST * unit:
            continue
        earlier = gaps[:-count]
        earlier = earlier[min(WARM_UP, max(len(earlier) - FEWEST_BEFORE, 0)) :]
        # Chance alone gives whole units the scatter of a Poisson.
        scatter = max(_scatter(earlier) if len(earlier) >= FEWEST_BEFORE else 0, 1 if unit == 1 else 0)
        if scatter:
            chances.append(_chance_of_crowd(gaps[-count:] / scatter, unit / 2 / scatter / float(root[-count:].mean())))
    return min(chances)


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
    return at_top & (len(sales) >= FEWEST_BEFORE and repeats >= max(6, 0.2 * len(sales), 3 * just_below.sum()))


def same_top(sales: np.ndarray) -> int:
    """In how many cycles sales stopped at exactly their highest; 0 if by chance, or if they are a standing order."""
    return int(piled_up(sales, np.zeros(len(sales), int)).sum()) if len(np.unique(sales)) > 2 else 0
