"""A supplier's minimum, and a short item, against every possible choice."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.minimum import decide, fill, floors
from planner.sharing import Claim, share_out

QUICK = settings(max_examples=60, deadline=None, derandomize=True)
losses = st.lists(st.integers(0, 40), max_size=4)
items = st.lists(
    st.tuples(st.integers(0, 3), st.sampled_from([1, 4, 6]), st.sampled_from([0.5, 1.1, 3]), losses),
    min_size=1,
    max_size=4,
)


def curves_of(drawn):
    """Each from its own best order up, a case at a time."""
    return [
        np.column_stack([(cases + np.arange(len(lost) + 1)) * pack, -np.cumsum([0, *lost]) / 10])
        for cases, pack, _, lost in drawn
    ], [cost for _, _, cost, _ in drawn]


def best_reaching(curves, costs, minimum):
    choices = (np.array(rows) for rows in product(*curves))
    return max((rows[:, 1].sum() for rows in choices if rows[:, 0] @ costs >= minimum - 1e-9), default=None)


@QUICK
@given(items, st.integers(0, 120))
def test_a_fill_loses_no_more_than_any_other_that_reaches_the_minimum(drawn, minimum):
    curves, costs = curves_of(drawn)
    best, found = best_reaching(curves, costs, minimum), fill(curves, costs, minimum)
    assert (found is None) == (best is None)
    if found:
        assert found.profit == pytest.approx(best) and np.dot(found.orders, costs) >= minimum - 1e-6
        assert sum(
            np.interp(order, *curve.T) for order, curve in zip(found.orders, curves, strict=True)
        ) == pytest.approx(best)


@QUICK
@given(items, st.integers(0, 120), st.integers(0, 5), st.floats(0, 12))
def test_a_delivery_waits_just_when_that_loses_less(drawn, minimum, fee, waiting):
    curves, costs = curves_of(drawn)
    best = best_reaching(curves, costs, minimum)
    assert (decide([curves], costs, minimum, fee, waiting).orders is None) == (
        best is None or waiting <= fee - best + 1e-6
    )
    assert (decide([curves], costs, minimum, fee, None).orders is None) == (best is None)


def test_a_delivery_stands_for_as_many_days_as_make_each_cheapest():
    """A fee of 12, and stock that loses 0, 2, 8 and 20: each day costs 12, 7, 6.67 and 8."""
    spans = [[np.array([[10.0 * days, -lost]])] for days, lost in enumerate((0, 2, 8, 20), 1)]
    found = decide(spans, [1], 0, 12, 6.7)
    assert (found.orders, found.span, found.cost_a_day) == ([30], 3, pytest.approx(20 / 3))
    assert decide(spans, [1], 0, 12, 6.6).orders is None


def test_the_cheapest_cuts_are_allowed_down_to_the_minimum():
    dear, cheap = np.array([[0, 0], [6, 9], [12, 15.0]]), np.array([[0, 0], [6, 2], [12, 3.0]])
    assert floors([dear, cheap], [1, 1], 17) == [12, 6]
    assert floors([dear, cheap], [1, 1], 24) == [12, 12]


stores = st.lists(st.tuples(st.integers(0, 7), st.sampled_from([1, 3, 4]), losses), min_size=1, max_size=4)


@QUICK
@given(stores, st.integers(0, 45))
def test_a_short_item_meets_the_most_preorders_and_then_earns_the_most(drawn, units):
    claims = [
        Claim(
            np.column_stack([(-(-ordered // pack) + np.arange(len(gains) + 1)) * pack, np.cumsum([0, *gains])]).astype(
                float
            ),
            ordered,
            pack,
        )
        for ordered, pack, gains in drawn
    ]

    def worth(orders):
        met = sum(min(order, claim.preordered) for order, claim in zip(orders, claims, strict=True))
        return met, sum(np.interp(order, *claim.curve.T) for order, claim in zip(orders, claims, strict=True))

    every = product(*(range(0, int(claim.curve[-1, 0]) + 1, claim.pack) for claim in claims))
    best, shares = max(worth(orders) for orders in every if sum(orders) <= units), share_out(claims, units)
    assert sum(shares) <= units and all(share % claim.pack == 0 for share, claim in zip(shares, claims, strict=True))
    assert worth(shares)[0] == best[0]
    assert worth(shares)[1] == pytest.approx(best[1]) or best[0] < sum(claim.preordered for claim in claims)


def test_stores_that_would_sell_all_they_get_share_evenly():
    claims = [Claim(np.column_stack([np.arange(0, most + 1, 6.0)] * 2), pack=6) for most in (24, 24, 48, 24)]
    assert share_out(claims, 60) == [12, 12, 24, 12]
