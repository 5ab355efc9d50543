"""Each part of the baseline by itself, on synthetic sales."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitting.baseline.cycles import Layer, Occasion
from fitting.baseline.parts.carry_over import CarryOver
from fitting.baseline.parts.effects import Coming, Observation, SharedNoise, estimate
from fitting.baseline.parts.occasions import OccasionEffects
from fitting.baseline.parts.recurring import RecurringDays
from fitting.baseline.parts.sales_gaps import SalesGaps
from fitting.baseline.parts.shrinkage import Shrinkage
from fitting.baseline.pools import Pool, Pools
from fitting.baseline.tuning import TUNING
from fitting.baseline.usual.levels import Levels
from fitting.baseline.usual.season import Season
from fitting.baseline.usual.shares import Shares
from fitting.baseline.usual.weekdays import Contrast, Weekdays
from fitting.baseline.watch import Watch
from tests.synthetic import WEEK

ONE, SEEN = np.ones(1), np.ones(1, bool)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def one_store(items):
    return Pools(np.zeros(items), np.arange(items), np.arange(items))


def teach(part, cycle, sold, *, usual=100, occasions=(), positions=(), day=0):
    sold = np.atleast_1d(sold).astype(float)
    coming = Coming(cycle, occasions, positions, day, WEEK[:, None] * np.ones(len(sold)))
    part.learn(coming, Observation(sold, np.full(len(sold), float(usual)), np.ones(len(sold))))


def factor(part, cycle, series=1, *, occasions=(), positions=(), day=0):
    effects = part.effects(Coming(cycle, occasions, positions, day, WEEK[:, None] * np.ones(series)))
    return np.prod([np.ones(series), *(effect.factor[:, 0] for effect in effects)], axis=0)


def calendar_part(kind, items=1):
    pools = one_store(items)
    return kind(pools, SharedNoise(pools, TUNING), TUNING)


def test_pools_sum_by_group_and_drop_those_that_repeat():
    pool = Pool.of(np.array(["b", "a", "b"]))
    assert pool.total(np.array([[1, 2, 4], [8, 16, 32]])).tolist() == [[2, 5], [16, 40]]
    assert pool.others(np.array([1, 2, 4])).tolist() == [4, 0, 1]
    assert [each.size for each in one_store(3).widest_first] == [1, 3]


def test_one_level_is_the_discounted_mean():
    levels = Levels(1, [0.5], TUNING)
    for sold in (8, 16, 2):
        levels.update(sold * ONE, ONE[None], SEEN, levels.each(ONE[None]))
    assert levels.blend(levels.each(ONE[None])) == pytest.approx((8 / 4 + 16 / 2 + 2) / (1 / 4 + 1 / 2 + 1))


def test_the_blend_prefers_the_slow_level_for_steady_sales_and_the_quick_one_for_drifting(rng):
    levels, exposure = Levels(2, [0.01, 0.5], TUNING), np.ones((2, 2))
    for day in range(200):
        sold = rng.poisson([200, 200 + 100 * np.sin(day / 10)]).astype(float)
        levels.update(sold, exposure, np.ones(2, bool), levels.each(exposure))
    assert levels.weights.argmax(0).tolist() == [0, 1]


def test_weekdays_are_found_under_a_trend_and_lent_to_a_newcomer(rng):
    weekdays = Weekdays(2, [Pool.of(np.zeros(2))], 0.99, TUNING)
    for day in range(210):
        sold = rng.poisson((300 + 2 * day) * WEEK[day % 7], 2).astype(float)
        weekdays.update(day % 7, sold, ONE, np.array([True, day >= 208]), np.ones(2))
    for found in weekdays.factors.T:
        assert found / found.mean() == pytest.approx(WEEK / WEEK.mean(), rel=0.04)


def test_a_week_that_flattens_is_followed_within_a_month():
    weekdays, contrast = Weekdays(1, [], 0.999, TUNING), Contrast(1, TUNING)
    for day in range(728):
        weekdays.update(day % 7, 1000 * WEEK[day % 7] ** (1 if day < 700 else 0.5) * ONE, ONE, SEEN, ONE)
        contrast.update(weekdays, ONE)
    assert contrast.power == pytest.approx(0.5, abs=0.08)


def test_shares_follow_the_weekday_and_the_item():
    shares, by_day = Shares(one_store(2), 2, TUNING), {0: [[50, 50], [40, 60]], 1: [[75, 25], [67, 33]]}
    for day in range(200):
        sold = np.array(by_day[day % 2], float)
        shares.update(day % 2, sold.T, np.ones(2, bool), sold.sum(0)[:, None])
    for day, sold in by_day.items():
        assert pytest.approx(np.array(sold) / 100, abs=0.03) == shares.forecast(day).T


def test_a_season_repeats_and_a_new_series_follows_its_group_without_disturbing_it():
    season, shape = Season([Pool.of(np.zeros(2))], 100, 2), 1000 * (2 + np.sin(2 * np.pi * np.arange(200) / 100))
    for cycle in range(110):
        on_sale = np.array([1, cycle >= 20])
        season.update(shape[cycle] * on_sale * [1, 5], on_sale, np.ones(2))
    assert season.index(170) / season.index(110) == pytest.approx([shape[170] / shape[110]] * 2, rel=0.06)


def test_a_slight_effect_is_shrunk_as_a_gamma_prior_says():
    found = estimate(np.array([[105.0]]), np.array([[100.0]]), [Pool.of(ONE)], np.zeros(1), 0.1, TUNING)
    assert np.exp(found.log_factor) == pytest.approx((105 + 100) / (100 + 100))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.floats(0, 3000), st.floats(1, 500)), min_size=1, max_size=6))
def test_an_effect_lies_between_none_and_the_most_seen(occurrences):
    sold, expected = np.array(occurrences).T[..., None]
    found = estimate(sold, expected, [Pool.of(ONE)], np.zeros(1), 0.1, TUNING)
    ratios = [1, *(sold / expected).ravel()]
    assert min(ratios) - 1e-9 <= np.exp(found.log_factor[0]) <= max(ratios) + 1e-9
    assert found.variance[0] > 0


@pytest.mark.parametrize(
    ("years", "low", "high"),
    [
        ([500], 2.5, 3.5),
        ([500, 520, 480], 4.8, 5.2),
        ([100, 500, 100, 104], 1, 1.15),
        ([3], 0.7, 0.8),
        ([100, 900], 1, 1.1),
        ([500, 100, 520], 4.5, 5.2),
    ],
)
def test_a_named_day_is_believed_as_its_years_agree(years, low, high):
    part, day = calendar_part(OccasionEffects), [Occasion(Layer.NAMED_DAY, "fair")]
    for year, sold in enumerate(years):
        teach(part, year, sold, occasions=day)
    assert low <= factor(part, 9, occasions=day) <= high


def test_a_name_adds_only_what_its_kind_leaves():
    part, kind = calendar_part(OccasionEffects), Occasion(Layer.KIND_OF_DAY, "holiday")
    for cycle in range(12):
        teach(part, cycle, 200, occasions=[kind, Occasion(Layer.NAMED_DAY, str(cycle % 4))])
    for name in ("0", "never seen"):
        assert factor(part, 12, occasions=[kind, Occasion(Layer.NAMED_DAY, name)]) == pytest.approx(2, rel=0.03)


def test_an_eve_that_sells_like_a_saturday_is_learned_from_other_weekdays():
    part, eve = calendar_part(OccasionEffects), [Occasion(Layer.KIND_OF_DAY, "eve", like=5)]
    for cycle, day in enumerate([0, 4, 1, 3, 4, 0] * 2):
        teach(part, cycle, 1000 * WEEK[5], usual=1000 * WEEK[day], occasions=eve, day=day)
    assert WEEK[2] * factor(part, 12, occasions=eve, day=2) == pytest.approx(WEEK[5], rel=0.03)


def test_an_occasion_known_only_later_teaches_only_then():
    part, eve = calendar_part(OccasionEffects), Occasion(Layer.CLOSURE, "eve")
    teach(part, 0, 1300, usual=1000, occasions=[replace(eve, known_from=3)])
    assert factor(part, 9, occasions=[eve]) == 1
    teach(part, 2, 100)
    assert factor(part, 9, occasions=[eve]) == pytest.approx(1.3, rel=0.05)


@pytest.mark.parametrize(("years", "right"), [([900], 1), ([900, 100], 1), ([100, 900, 104], 1), ([900, 900], 9)])
def test_a_custom_needs_two_peaks_and_is_its_items_alone(years, right):
    part = calendar_part(RecurringDays, 2)
    for year, sold in enumerate(years):
        teach(part, year, [sold, 100], positions=["12 June"])
    assert factor(part, 9, 2, positions=["12 June"]) == pytest.approx([right, 1], rel=0.06)


@pytest.mark.parametrize("persistence", [0, 0.6])
def test_a_miss_carries_over_as_far_as_misses_have(persistence, rng):
    part, miss = CarryOver(one_store(1), TUNING), 0
    for cycle in range(1000):
        miss = persistence * miss + rng.normal(0, 0.08)
        teach(part, cycle, 100 * (1 + miss))
    teach(part, 1000, 125)
    assert factor(part, 1001) == pytest.approx(1 + 0.25 * persistence, abs=0.045)
    assert factor(part, 1020) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("comes_true", [0, 0.5, 1])
def test_a_kind_of_effect_is_heeded_as_far_as_it_has_come_true(comes_true):
    shrinkage, usual = Shrinkage(2, TUNING), np.full(1, 100.0)
    for _ in range(200):
        shrinkage.learn(np.log([1.2]), np.zeros(1, int), Observation(usual * (1 + 0.2 * comes_true), usual, ONE))
    assert shrinkage.shares.tolist() == pytest.approx([comes_true, 1], abs=0.01)


@pytest.mark.parametrize("stays_off", [0, 0.8])
def test_an_empty_day_foretells_another_as_often_as_it_has_in_this_shop(stays_off, rng):
    watch, usual, seen = Watch(one_store(200).store, TUNING), np.full(200, 20.0), np.ones(200, bool)
    sales_gaps, off = SalesGaps(watch, TUNING), np.zeros(200, bool)
    for day in range(100):
        off = rng.random(200) < np.where(off, stays_off, 0.05)
        teach(sales_gaps, day, usual * ~off, usual=20)
        watch.silence(usual * ~off, usual, np.ones(200), seen)
    found = factor(sales_gaps, 100, 200)
    assert found[watch.quiet == 1] == pytest.approx(1 - stays_off, abs=0.04) and (watch.quiet == 1).any()
    assert (found[~off] == 1).all()
