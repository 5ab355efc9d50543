"""Whether a shop follows its plans, and so whether sales that stopped where a plan did were a sell-out.

Each item is in one of several habits, which can change from one cycle to the next: it ignores the plan, follows it to
the unit, or follows it roughly, with or without the top-ups. Sales are the lesser of demand and supply. Demand is
normal around what the plan expected, by a factor and a spread that can change too. The forward-backward algorithm
weighs every pair of habit and demand.
"""

from dataclasses import dataclass, fields
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special


class Habit(NamedTuple):
    """What goes on the shelf: `ratio` times what was recommended, give or take `noise` times that."""

    ratio: float
    noise: float
    top_ups: bool


# A rough follower's ratios, with how common each is. Few shops are far from the plan while still following it.
RATIOS = {0.85: 0.06, 0.93: 0.15, 1.0: 0.45, 1.07: 0.2, 1.15: 0.1, 1.27: 0.04}
NOISES = (0.03, 0.08)
IGNORING, EXACT, ROUGH = 0.6, 0.3, 0.1  # before anything is seen
PRIOR_ITEMS = 2  # that belief counts for as much as so many of the store's items
SLIP = 0.04  # the share of periods in which a follower does something else
NEW_HABIT = 0.01  # the chance, each cycle, of taking up a habit afresh
# Demand over what the plan expected, and its coefficient of variation beyond Poisson; with how common each is.
FACTORS = {0.6: 0.03, 0.8: 0.1, 0.92: 0.2, 1.0: 0.3, 1.1: 0.2, 1.3: 0.11, 1.8: 0.06}
SPREADS = {0.04: 0.15, 0.12: 0.3, 0.25: 0.35, 0.5: 0.2}
NEW_FACTOR = 0.1  # the chance, each cycle, of a new factor: forecasts mend their own errors
WILD = 0.01  # the share of periods whose demand is anything at all
AT_ONCE = 100  # series


@dataclass(frozen=True, eq=False)
class Recommended:
    """One store's plans beside its sales, as [series, cycle, period] in each item's smallest units. NaN: no plan."""

    sold: np.ndarray
    expected: np.ndarray
    shelf: np.ndarray  # what the plan had on the shelf in the period, given the sales before it
    bought: np.ndarray  # ...and had ordered in all by then

    def __getitem__(self, series: slice) -> "Recommended":
        return Recommended(*(getattr(self, each.name)[series] for each in fields(self)))


def _habits(top_ups: bool) -> tuple[list[Habit], np.ndarray]:
    """The followers' habits, and the prior of each after that of ignoring the plan."""
    kinds = (True, False) if top_ups else (True,)
    habits = {Habit(1, 0, kind): EXACT / len(kinds) for kind in kinds}
    for (ratio, share), noise, kind in product(RATIOS.items(), NOISES, kinds):
        habits[Habit(ratio, noise, kind)] = ROUGH * share / len(NOISES) / len(kinds)
    return list(habits), np.array([IGNORING, *habits.values()])


def _at_and_above(sold: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chances that a normal, rounded and cut at zero, equals the sales and exceeds them."""
    above = special.ndtr((mean - sold - 0.5) / sd)
    return np.where(sold > 0, special.ndtr((mean - sold + 0.5) / sd), 1) - above, above


def _likelihoods(plans: Recommended, habits: list[Habit]) -> tuple[np.ndarray, np.ndarray]:
    """[series, cycle, period, demand, habit]: of the sales, and of the sales with an empty shelf."""
    sold, expected, shelf, bought = (
        np.nan_to_num(each)[..., None] for each in (plans.sold, plans.expected, plans.shelf, plans.bought)
    )
    factor, spread = np.array(list(product(FACTORS, SPREADS))).T
    mean = factor * expected
    wanted, more = _at_and_above(sold, mean, np.sqrt(mean + (spread * mean) ** 2) + 0.1)
    reach = 4 * expected + sold + 2
    wanted, more = (1 - WILD) * wanted + WILD / reach, (1 - WILD) * more + WILD * (1 - sold / reach)

    ratio, noise, top_ups = np.array(habits, float).T
    # A top-up fills the shelf to a level, so only the latest order's error is still on it.
    periods = np.arange(sold.shape[2])[:, None]
    latest_order = np.maximum.accumulate(np.where(np.diff(bought, axis=2, prepend=0) > 0, periods, 0), axis=2)
    planned = np.where(top_ups, np.take_along_axis(shelf, latest_order, 2), bought[:, :, :1])
    left = np.where(top_ups, shelf, bought[:, :, :1] - (sold.cumsum(2) - sold))
    supplied, spare = _at_and_above(sold, left + (ratio - 1) * planned, noise * planned + 1e-3)

    wanted, reached = wanted[..., None], (wanted + more)[..., None]
    emptied = (1 - SLIP) * reached * supplied[..., None, :]
    following = emptied + wanted * ((1 - SLIP) * spare[..., None, :] + SLIP)
    known = ~np.isnan(plans.sold)[..., None, None]
    total = np.where(known, np.concatenate([wanted, following], -1), 1)
    return total, np.where(known, np.concatenate([np.zeros_like(wanted), emptied], -1), 0)


def _posterior(likelihood: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """[series, cycle, demand, habit], from each cycle's likelihood in that shape."""
    factors, spreads = np.array(list(FACTORS.values())), np.array(list(SPREADS.values()))
    by_factor = (1 - NEW_FACTOR) * np.eye(len(factors)) + NEW_FACTOR * factors
    demand_moves = np.kron(by_factor, (1 - NEW_HABIT) * np.eye(len(spreads)) + NEW_HABIT * spreads)
    habit_moves = (1 - NEW_HABIT) * np.eye(len(prior)) + NEW_HABIT * prior

    def scaled(chances: np.ndarray) -> np.ndarray:
        return chances / chances.sum((1, 2), keepdims=True)

    posterior = np.empty_like(likelihood)
    belief = np.outer(np.kron(factors, spreads), prior)[None]
    for cycle in range(likelihood.shape[1]):
        posterior[:, cycle] = scaled(belief * likelihood[:, cycle])
        belief = demand_moves.T @ posterior[:, cycle] @ habit_moves
    later = np.ones_like(belief)
    for cycle in reversed(range(likelihood.shape[1])):
        posterior[:, cycle] = scaled(posterior[:, cycle] * later)
        later = scaled(demand_moves @ (later * likelihood[:, cycle]) @ habit_moves.T)
    return posterior


def sell_out_chances(plans: Recommended) -> np.ndarray:
    """The chance that each period sold out."""
    habits, usual = _habits(top_ups=plans.sold.shape[2] > 1)
    parts = [slice(start, start + AT_ONCE) for start in range(0, len(plans.sold), AT_ONCE)]
    chances, prior = np.zeros(plans.sold.shape), usual
    # The first pass finds the habits of the store, which the second expects of each item.
    for _ in range(2):
        found = PRIOR_ITEMS * usual
        for part in parts:
            total, emptied = _likelihoods(plans[part], habits)
            posterior = _posterior(total.prod(2) + 1e-300, prior)
            chances[part] = (posterior[:, :, None] * emptied / total).sum((3, 4))
            found += posterior.sum(2).mean(1).sum(0)
        prior = found / found.sum()
    return chances
