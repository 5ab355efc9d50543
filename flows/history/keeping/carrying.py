"""Carrying the stock forward, a day at a time, from deliveries, sales, waste, expiry and counts.

A shelf is [item, batch], where batch 0 is on its last day, batch 1 a day fresher, and so on.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flows.ingest.sales import DatedBatch

DUST = 1e-3  # of a unit; weights that differ by less are equal
USUAL_DAYS = 14  # whose sales show how large a delivery that nobody wrote down may have been


@dataclass(frozen=True, eq=False)
class Movements:
    """What is known beside the sales. Arrays are [item] or [item, day], with NaN for unknown."""

    life: np.ndarray
    newest_first: np.ndarray
    delivery_day: np.ndarray  # whether its weekday is one
    delivered: np.ndarray
    counted: np.ndarray  # at closing
    wasted: np.ndarray
    dated: dict[int, list[tuple[int, DatedBatch]]]  # by day: items and their batches, whose last days count likewise
    sellable: np.ndarray | None = None  # the count is of what can be sold tomorrow, so none of it ends that night


class Carried(NamedTuple):
    left: np.ndarray  # [item, day]: at closing, before anything is thrown away; NaN where that is not known
    short: np.ndarray  # [item, day]: sold beyond what was thought to be there
    shelf: np.ndarray  # on the morning after the last day
    expired: np.ndarray  # [item]: on that last night, and not written down as waste
    ended: np.ndarray  # [item, day]: likewise, on each night
    overnight: np.ndarray  # [item, day]: carried to the next morning


def without_oldest(shelf: np.ndarray, units: np.ndarray) -> np.ndarray:
    return np.diff((shelf.cumsum(1) - units[:, None]).clip(0), prepend=0)


def without_newest(shelf: np.ndarray, units: np.ndarray) -> np.ndarray:
    return without_oldest(shelf[:, ::-1], units)[:, ::-1]


def _unrecorded(moves: Movements, sold: np.ndarray, day: int, units: np.ndarray, since: np.ndarray) -> np.ndarray:
    """A shelf of units that were counted but never written down as delivered.

    They are taken to be from the delivery days after `since`, the last count: the latest first, each of a usual size.
    """
    age = moves.life[:, None] - 1 - np.arange(moves.life.max())
    came = (day - age).clip(0, day)
    possible = (age >= 0) & (came > since[:, None]) & np.take_along_axis(moves.delivery_day, came, 1)
    possible |= (age == 0) & ~possible.any(1, keepdims=True)
    recent = slice(max(day + 1 - USUAL_DAYS, 0), day + 1)
    usual = sold[:, recent].sum(1) / np.maximum(moves.delivery_day[:, recent].sum(1), 1)
    room = possible * np.maximum(usual, units / possible.sum(1))[:, None]
    return room - without_newest(room, units)


def as_dated(shelf: np.ndarray, batches: Sequence[DatedBatch], day: int, life: int) -> np.ndarray:
    """One item's shelf, in which so many of the newest units are these batches. None is fresher than a delivery."""
    shelf = without_newest(shelf[None], np.array([sum(batch.units for batch in batches)]))[0]
    for expires, units, _ in batches:
        shelf[np.clip(expires - day, 0, life - 1)] += units
    return shelf


def _apply_dates(shelf: np.ndarray, moves: Movements, day: int, *, counted: bool) -> None:
    by_item: dict[int, list[DatedBatch]] = {}
    for item, batch in moves.dated.get(day, ()):
        if batch.counted == counted:
            by_item.setdefault(item, []).append(batch)
    for item, batches in by_item.items():
        shelf[item] = as_dated(shelf[item], batches, day, moves.life[item])


def carry(moves: Movements, sold: np.ndarray) -> Carried:
    """Carry the stock over the days of `sold`, from an empty shelf.

    A count is believed over all that came before it.
    """
    items, days = np.arange(len(sold)), sold.shape[1]
    shelf, left, short = np.zeros((len(sold), moves.life.max())), np.full(sold.shape, np.nan), np.zeros(sold.shape)
    trusted, last_count = np.zeros(len(sold), bool), np.full(len(sold), -1)
    ended, overnight = np.zeros((2, *sold.shape))
    expired, unnoted = np.zeros((2, len(sold)))
    noted = np.flatnonzero(~np.isnan(np.fmax(moves.delivered, moves.counted)[:, :days]).all(0))
    for day in range(noted[0] if len(noted) else days, days):
        delivered, count = np.nan_to_num(moves.delivered[:, day]), moves.counted[:, day]
        shelf[items, moves.life - 1] += delivered
        _apply_dates(shelf, moves, day, counted=False)
        short[:, day] = (sold[:, day] - shelf.sum(1)).clip(0)
        fresh = sold[:, day] * moves.newest_first
        shelf = without_newest(without_oldest(shelf, sold[:, day] - fresh), fresh)
        trusted = (trusted | (delivered > 0)) & (short[:, day] < DUST)
        left[:, day] = np.where(trusted, shelf.sum(1), np.nan)

        # What a count finds missing is taken from the oldest, so it may be made before or after the night's waste.
        # Waste that is written down the morning after it expired is gone already.
        counted, wasted = ~np.isnan(count), np.nan_to_num(moves.wasted[:, day])
        shelf = without_oldest(shelf, np.where(counted, shelf.sum(1) - count, wasted - expired).clip(0))
        if (surplus := np.where(counted, count - shelf.sum(1), 0).clip(0)).max() > DUST:
            shelf += _unrecorded(moves, sold, day, surplus, last_count)
        _apply_dates(shelf, moves, day, counted=True)
        if moves.sellable is not None and shelf.shape[1] > 1:
            spared = shelf[:, 0] * (counted & moves.sellable[:, day] & (moves.life > 1))
            shelf[:, 0] -= spared
            shelf[:, 1] += spared
        last_count[counted] = day
        unnoted = shelf[:, 0]
        expired = unnoted + (expired - wasted).clip(0) * (sold[:, day] == 0)  # it waits over a closed day
        shelf = np.pad(shelf[:, 1:], ((0, 0), (0, 1)))
        ended[:, day], overnight[:, day] = unnoted, shelf.sum(1)
    return Carried(left, np.where(short < DUST, 0, short), shelf, unnoted, ended, overnight)
