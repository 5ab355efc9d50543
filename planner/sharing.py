"""Sharing a short item among the stores: pre-orders first, and then so as to lose the least profit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.allocate import allocate

DUST = 1e-9  # of a unit
EVENNESS = 1e-4  # of a unit's worth; where several ways are as good, this takes the most even


class Claim(NamedTuple):
    """One store's wish. Orders include the pre-orders.

    `curve` has rows of (order, profit), from the least that covers the pre-orders up to what it would take.
    """

    curve: np.ndarray
    preordered: float = 0
    pack: float = 1


def _preorders_met(claim: Claim) -> np.ndarray:
    """Rows of (order, pre-orders met), in whole packs."""
    orders = np.append(np.arange(0, claim.preordered - DUST, claim.pack), claim.curve[0, 0])
    return np.column_stack([orders, orders.clip(max=claim.preordered)])


def _evened(curve: np.ndarray) -> np.ndarray:
    """A curve that loses a little more with each cut. Else, of two stores that would sell all, one could get none."""
    orders, worth = curve.T
    cut = (orders[-1] - orders) / max(orders[-1] - orders[0], DUST)
    return np.column_stack([orders, worth - EVENNESS * np.ptp(worth) * cut**2])


def share_out(claims: Sequence[Claim], units: float) -> list[float]:
    """Each store's share of so many units. What no store can use, or what makes no whole pack, is left over."""
    if not claims:
        return []
    covers_preorders = sum(claim.curve[0, 0] for claim in claims) <= units + DUST
    curves = [_evened(claim.curve if covers_preorders else _preorders_met(claim)) for claim in claims]
    return allocate(curves, np.ones((1, len(claims))), np.array([float(units)])).orders
