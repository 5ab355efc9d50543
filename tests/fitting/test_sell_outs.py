"""The models that find sell-outs, against brute force and synthetic shops whose shelves are known."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitting.sell_outs.ceiling import chances_of_top, hit_ceilings, same_top
from fitting.sell_outs.following import Recommended, sell_out_chances
from fitting.sell_outs.shelf import ShelfEvidence, follow_shelves

STOCKED, RUNS_OUT, EMPTY = range(3)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 2**31), st.integers(1, 5))
def test_the_shelf_is_a_sum_over_every_path_through_the_day(seed, slots):
    rng = np.random.default_rng(seed)
    evidence, refill, starts_empty = rng.uniform(0.05, 3, (3, slots)), rng.uniform(0, 0.6, slots), rng.uniform(0, 0.5)
    total, by_state = 0, np.zeros((3, slots))
    for path in product(range(3), repeat=slots):
        weight, bare = 1, starts_empty
        for slot, state in enumerate(path):
            bare *= 1 - refill[slot]
            weight *= (bare if state == EMPTY else 1 - bare) * evidence[state, slot]
            bare = float(state != STOCKED)
        total += weight
        by_state[path, range(slots)] += weight
    found = follow_shelves(ShelfEvidence(*evidence[..., None, None]), np.full((1, 1), starts_empty), refill)
    assert found.log_likelihood.item() == pytest.approx(np.log(total))
    assert found.runs_out.ravel() == pytest.approx(by_state[RUNS_OUT] / total)
    assert found.empty.ravel() == pytest.approx(by_state[EMPTY] / total)


def weigh(supply):
    """Forty items over forty days. Gives each day's chance, and whether it did sell out."""
    rng = np.random.default_rng(0)
    demand, order = rng.normal(50, 10, (40, 40, 1)).round(), rng.integers(47, 54, (40, 40, 1)).astype(float)
    shelf = supply(order, rng)
    sold = np.minimum(demand, shelf)
    return sell_out_chances(Recommended(sold, np.full(sold.shape, 50.0), order, order)), demand >= shelf


def test_a_shop_that_follows_to_the_unit_shows_every_sell_out():
    chance, sold_out = weigh(lambda order, rng: order)
    assert ((chance > 0.5) == sold_out).all()


def test_a_rough_follower_is_found_with_calibrated_chances():
    chance, sold_out = weigh(lambda order, rng: (order * rng.normal(1.05, 0.04, order.shape)).round())
    assert chance.mean() == pytest.approx(sold_out.mean(), abs=0.08)
    assert ((chance > 0.5) == sold_out).mean() > 0.78


def test_a_shop_may_follow_for_some_items_only():
    chance, sold_out = weigh(lambda order, rng: np.where(np.arange(40)[:, None, None] < 10, order, np.inf))
    assert ((chance > 0.5) == sold_out)[:10].all()
    assert chance[10:].mean() < 0.01


def test_a_shop_that_ignores_its_plans_has_none():
    chance, _ = weigh(lambda order, rng: order + np.inf)
    assert chance.max() < 0.5


@pytest.mark.parametrize("mean", [1, 4, 20, 200])
def test_demand_by_itself_seldom_looks_like_a_ceiling_even_as_it_falls(mean):
    rng, forecast = np.random.default_rng(0), np.full(90, float(mean))
    for level in (forecast, np.where(np.arange(90) < 70, mean, 0.6 * mean)):
        sales = rng.poisson(level * rng.gamma(25, 1 / 25, (200, 90)))
        assert hit_ceilings(chances_of_top(sales, forecast, np.ones((len(sales), 1)))).mean() < 0.01


def test_sales_held_to_a_falling_order_hit_a_ceiling():
    rng, forecast = np.random.default_rng(0), np.append(np.full(60, 50.0), np.linspace(50, 42, 14))
    sales = rng.normal(50, 10, (100, 74)).round()
    sales[:, 60:] = np.minimum(sales[:, 60:], (forecast[60:] - 2).round())
    assert hit_ceilings(chances_of_top(sales, forecast, np.ones((len(sales), 1)))).mean() > 0.85


def test_a_fixed_bake_piles_sales_at_one_number():
    demand = np.random.default_rng(0).poisson(30, 42)
    assert (same_top(np.minimum(demand, 30)), same_top(demand)) == ((demand >= 30).sum(), 0)
