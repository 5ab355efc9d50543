"""Today's order by rollouts: try each against the same futures, with a tuned cover rule placing the later orders.

This is one step of policy improvement, so the work does not grow with the quantities.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from planner.keeping.cover import Cover, CoverRule, Need
from planner.keeping.futures import Futures, Ordering, Stock, worth
from planner.keeping.goods import DaysAhead, day_weights
from planner.keeping.shelf import Shelf, trade

PATHS = 1024  # that the last few orders are tried on
ROUGH_PATHS = 128  # ...and those before them, and the rule's settings
TIE = 1e-7  # of the margin on the days' demand; a smaller gain is no reason to order more
SPACING, FINER = 0.5, 2.5  # standard deviations between the first orders tried; so many times closer for the last
LAST_TRIED = (-2, -1, 0, 1, 2, 4, 7)  # the few paths before hold no rare busy week, so they lean towards too little
ALWAYS, EMPTY = 1e3, -1e3  # triggers: at every delivery, and only for a shelf that would be bare
# The settings that are tried first, and then the steps by which they are refined.
SAFETIES, CREDITS = (-1.5, -0.75, 0, 0.75, 1.5, 2.5, 4), (1, 0.5)
DELIVERIES, TRIGGERS = (1, 2, 3, 5, 8, 14), (EMPTY, -0.8, -0.2, 0.5, 1.5, ALWAYS)
PLAIN_SAFETIES = (-1.3, -0.85, -0.4, 0, 0.4, 0.9, 1.5)  # for base stock and a fixed order, which suit newest first
STEPS, TRIGGER_STEPS = (-0.3, 0, 0.3), (-0.45, 0, 0.45)
LAST_STEPS = (-0.2, -0.1, 0, 0.1, 0.2)
CURVE_POINTS = (-3, -2, -1, -0.5, 0, 0.5, 1, 2, 4, 8)  # standard deviations from the best order
CUTS = (0.2, 0.4, 0.55, 0.7, 0.8, 0.87, 0.93, 0.97, 1)  # shares of a delivery; most of its worth changes near the top
LUMP = 0.5  # of a day's mean demand; a smallest order above it can make a delivery worth passing over


def _best(futures: Futures, profits: np.ndarray) -> np.ndarray:
    """[case, 1, 1]: the first option that ties with the best."""
    tie = TIE * (futures.rates.margin * futures.mean.sum(0))[:, 0]
    return (profits >= profits.max(1, keepdims=True) - tie).argmax(1)[:, None, None]


def _options(*values: Sequence[float]) -> np.ndarray:
    """[setting, 1, option, 1]: every combination."""
    return np.array(list(product(*values)), np.float32).T[:, None, :, None]


def may_skip(ahead: DaysAhead) -> bool:
    """Whether it can pay to let a delivery day pass. Under newest first, a fresh batch spoils the sale of the last."""
    rates = ahead.goods.rates
    return bool(rates.fee > 0 or rates.newest_first > 0 or rates.smallest > max(LUMP * ahead.mean.mean(), 1))


def tuned_cover(futures: Futures, *, skipping: bool) -> Cover:
    """The settings that earn most from an empty shelf, found a few at a time."""
    futures, nothing = futures.first_paths(ROUGH_PATHS), np.zeros((futures.days, 1, 1, 1), np.float32)
    empty, whole_days = Stock(nothing[: futures.life - 1], nothing), futures.lead + futures.life
    # The days fade in as they fade out. Nothing has yet expired on the first, which would flatter large orders.
    fading_in = (np.arange(futures.days, dtype=np.float32) - futures.lead + 1).clip(0) / (futures.days - whole_days + 1)
    weights = np.minimum(day_weights(futures.days, whole_days), fading_in)

    def best_of(*tried: Cover) -> Cover:
        shaped = [np.broadcast_arrays(*each, futures.rates.margin)[:-1] for each in tried]
        every = Cover(*(np.concatenate(setting, axis=1) for setting in zip(*shaped, strict=True)))
        profits = np.empty(every.safety.shape[:2])
        # A rule works out every count of deliveries for all its options, so those that differ in it are played apart.
        kinds = np.unique(every.deliveries[..., 0], axis=1, return_inverse=True)[1].ravel()
        for options in (np.flatnonzero(kinds == kind) for kind in range(kinds.max() + 1)):
            rule = CoverRule(futures, Cover(*(setting.take(options, 1) for setting in every)))
            profits[:, options] = worth(futures, empty, rule, weights)
        best = _best(futures, profits)
        return Cover(*(np.take_along_axis(each, best, 1) for each in every))

    if skipping:
        counts = sorted({min(count, futures.life) for count in DELIVERIES})
        cover = best_of(Cover(*_options(SAFETIES[1:4], [1], counts, TRIGGERS, [0])))
        safety, credit = _options(SAFETIES, CREDITS)
        base_stock, fixed_order = (Cover(*_options(PLAIN_SAFETIES, [each], [1], [ALWAYS], [each])) for each in (1, 0))
        # The plain rules win a tie, since they act more soundly on a shelf that these futures never met.
        cover = best_of(base_stock, fixed_order, cover._replace(safety=safety, credit=credit))
        safer, sooner = _options(STEPS, TRIGGER_STEPS)
        cover = best_of(cover._replace(safety=cover.safety + safer, trigger=cover.trigger + sooner))
    else:
        cover = best_of(Cover(*_options(SAFETIES, CREDITS, [1], [ALWAYS], [0])))
    safer, credit = _options(STEPS, STEPS)
    cover = best_of(cover._replace(safety=cover.safety + safer, credit=(cover.credit + credit).clip(0, 1)))
    # A rule that orders a little too much would have every day's own order make up for it, by ordering too little.
    return best_of(cover._replace(safety=cover.safety + _options(LAST_STEPS)[0]))


def _first_need(futures: Futures, stock: Stock, rule: CoverRule) -> Need:
    """The need on the day of the first order, if the days until then sell as expected."""
    today, shelf = futures.deliveries[0] - futures.lead, Shelf.of(stock.batches)
    for day in range(today):
        shelf = trade(shelf, stock.due[day], futures.mean[day], futures.mean_newest[day]).shelf
    return rule.need(today, shelf, list(stock.due))


def worth_of(
    futures: Futures,
    stock: Stock,
    rule: Ordering,
    orders: np.ndarray,
    preordered: np.ndarray,
    arrival: int | None = None,
    whole_days: int = 0,
) -> np.ndarray:
    """[case, option]: the worth of each of `orders` for one delivery, or else the first. `rule` places the rest.

    The days count in full until its goods are gone, or for so many `whole_days` if that is longer.
    """
    arrival = futures.deliveries[0] if arrival is None else arrival

    def ordering(day: int, shelf: Shelf, due: Sequence[np.ndarray]) -> np.ndarray:
        return orders if day + futures.lead == arrival else rule(day, shelf, due)

    paid_anyway = (futures.rates.fee * (orders > 0) * (preordered > 0))[..., 0]
    return (
        worth(futures, stock, ordering, day_weights(futures.days, max(arrival + futures.life, whole_days)))
        + paid_anyway
    )


def profit_curves(futures: Futures, stock: Stock, cover: Cover, best: np.ndarray, preordered: np.ndarray) -> np.ndarray:
    """[case, point, order or profit]: for first orders on both sides of the `best`, and for none."""
    rule = CoverRule(futures, cover)
    spread = np.maximum(rule.demand(futures.deliveries[0])[1], 2)
    others = best + (spread * _options(CURVE_POINTS)[0]).round()
    orders = np.concatenate([0 * best, others.clip(0)], axis=1).astype(np.float32)
    return np.stack([orders[..., 0], worth_of(futures, stock, rule, orders, preordered)], axis=2)


def cut_curves(
    futures: Futures, stock: Stock, rule: Ordering, arrival: int, planned: np.ndarray, preordered: np.ndarray
) -> np.ndarray:
    """[case, point, order or profit]: for one delivery, from none and the least up to what is `planned`."""
    orders = np.concatenate([0 * planned, np.minimum(planned, 1), planned * _options(CUTS)[0]], axis=1)
    return np.stack([orders[..., 0], worth_of(futures, stock, rule, orders, preordered, arrival)], axis=2)


def best_order(futures: Futures, stock: Stock, cover: Cover, preordered: np.ndarray) -> np.ndarray:
    """[case, 1, 1]: for the first delivery that can be ordered. With `preordered` on top, it is an allowed order."""
    rule, rates, arrival = CoverRule(futures, cover), futures.rates, futures.deliveries[0]
    wanted, _, position = _first_need(futures, stock, rule)
    mean, spread = rule.demand(arrival)

    def tried(wanted: np.ndarray, on: Futures) -> tuple[np.ndarray, np.ndarray]:
        orders = np.sort(rates.beside(preordered, wanted, position), axis=1).astype(np.float32)
        return orders, worth_of(on, stock, rule, orders, preordered)

    spacing, rough = np.maximum(SPACING * spread, rates.pack), futures.first_paths(ROUGH_PATHS)
    centre = np.maximum(wanted, rates.smallest)
    others = [centre + mean, centre + 2 * mean, centre - mean, centre / 2]
    orders, profits = tried(np.concatenate([centre + spacing * _options(range(-3, 4))[0], *others], axis=1), rough)
    centre = np.take_along_axis(orders, _best(futures, profits), 1)
    spacing = np.maximum(spacing / FINER, rates.pack)
    orders, profits = tried(np.concatenate([0 * centre, centre + spacing * _options(LAST_TRIED)[0]], axis=1), futures)
    return np.take_along_axis(orders, _best(futures, profits), 1)
