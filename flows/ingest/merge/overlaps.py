"""Where two tables tell of the same sales. All lines here have had their names unified."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from flows.ingest.formats.grid import Array, Mask
from flows.ingest.merge.spellings import unify
from flows.ingest.rows.sales_lines import Lines
from flows.text.messages import Message, say

_DAY_BITS = 17  # days since 1970, up to the year 2328
PART_OF_A_DAY = 0.25  # of its units; an export that lacks more at either end was cut there, and removed nothing


def with_shared_names(tables: Sequence[Lines], warnings: list[Message]) -> list[Lines]:
    """The tables with their stores and items as codes into the same lists."""
    stores = unify([lines.store for lines in tables], "store", warnings)
    items = unify([lines.item for lines in tables], "item", warnings)
    return [replace(lines, store=store, item=item) for lines, store, item in zip(tables, stores, items, strict=True)]


def _series(lines: Lines) -> Array:
    return lines.store.codes.astype(np.int64) * len(lines.item.values) + lines.item.codes


def _store_days(lines: Lines) -> Array:
    return (lines.store.codes.astype(np.int64) << _DAY_BITS) + lines.day


def series_days(lines: Lines) -> Array:
    """A number for each line's store, item and day."""
    return (_series(lines) << _DAY_BITS) + lines.day


def among(keys: Array, known: Array) -> Mask:
    """Which keys are among the known. Like ``np.isin``, by hashing rather than sorting."""
    return pd.Series(keys).isin(pd.unique(known)).to_numpy(copy=True)


def covered(earlier: Lines, later: Lines) -> Mask:
    """The lines of ``earlier`` that ``later`` speaks for.

    It speaks for the items it has in each store, on the days it has for that store. Where both are timed, its first
    and last day count only from its first sale and up to its last, since an export may start or stop in mid-day.
    """
    later = later.take(~np.isnan(later.quantity))
    if not len(later.day):
        return np.zeros(len(earlier.day), bool)
    first, last = later.day.min(), later.day.max()
    found = (earlier.day >= first) & (earlier.day <= last)
    if not found.any():
        return found
    near = earlier.take(found)
    inside = among(_series(near), _series(later)) & among(_store_days(near), _store_days(later))
    opening, closing = later.second[later.day == first], later.second[later.day == last]
    if opening.min() >= 0:
        inside &= ~((near.day == first) & (near.second >= 0) & (near.second < opening.min()))
    if closing.min() >= 0:
        inside &= ~((near.day == last) & (near.second > closing.max()))
    found[found] = inside
    return found


def corrected(earlier: Lines, later: Lines, first: int, last: int) -> Mask:
    """The lines of ``earlier`` that go when ``later`` replaces its stores' days whole, from ``first`` to ``last``.

    A file that shares no item with it is another till's. A blank day stays, and so does much of a day that it lacks
    at either end, since an export may start or stop in mid-day.
    """
    blank, later = later.take(np.isnan(later.quantity)), later.take(~np.isnan(later.quantity))
    if not among(_series(earlier), _series(later)).any():
        return np.zeros(len(earlier.day), bool)
    found = (earlier.day >= first) & (earlier.day <= last) & among(earlier.store.codes, later.store.codes)
    found &= ~among(series_days(earlier), series_days(blank))
    for day, is_beyond in ((later.day.min(), np.less), (later.day.max(), np.greater)):
        seconds, that_day = later.second[later.day == day], found & (earlier.day == day)
        edge = seconds.min() if is_beyond is np.less else seconds.max()
        beyond = that_day & (earlier.second >= 0) & is_beyond(earlier.second, edge)
        if seconds.min() >= 0 and np.nansum(earlier.quantity[beyond]) > PART_OF_A_DAY * np.nansum(
            earlier.quantity[that_day]
        ):
            found &= ~beyond
    return found


def same_totals(one: Lines, other: Lines) -> bool:
    """Whether two sets of lines come to the same units for every store, item and day."""
    keys = np.concatenate([series_days(one), series_days(other)])
    difference = pd.Series(np.concatenate([one.quantity, -other.quantity])).groupby(keys).sum()
    return bool(np.allclose(difference, 0, atol=1e-6))


def differing(earlier: Lines, later: Lines) -> tuple[int, int]:
    """Of the figures that both give for an item and day, how many differ, and how many there are.

    An export may have been made in mid-day, so the last day of the earlier is let off where the later has more.
    """
    shared = earlier.take(covered(earlier, later))
    old, new = (
        pd.Series(lines.quantity).groupby(series_days(lines)).sum()
        for lines in (shared, later.take(covered(later, shared)))
    )
    new = new.reindex(old.index, fill_value=0)
    on_last_day = (old.index & (2**_DAY_BITS - 1)) == earlier.day.max()
    unfinished = later.day.min() < later.day.max() and (new >= old)[on_last_day].all()
    compared = ((old != 0) | (new != 0)) & ~(on_last_day & unfinished)
    return int((~np.isclose(old, new) & compared).sum()), int(compared.sum())


def day_range(days: Array) -> Message:
    """Some days in words: ``on 2025-01-31``, or ``from ... to ...``."""
    first, last = (np.datetime64(int(day), "D") for day in (days.min(), days.max()))
    return say("on {first}", first=first) if first == last else say("from {first} to {last}", first=first, last=last)


def repeated(lines: Lines, others: Lines) -> Mask:
    """The lines that the others have too, to the second."""

    def rows(of: Lines) -> pd.MultiIndex:
        keys = pd.DataFrame({"day": series_days(of), "second": of.second, "units": of.quantity})
        return pd.MultiIndex.from_frame(keys.assign(nth=keys.groupby([*keys], dropna=False).cumcount()))

    return rows(lines).isin(rows(others))


def stragglers(earlier: Lines, later: Lines) -> Mask:
    """The lines of ``later`` that trail in for a past day, of which it has less than half of what ``earlier`` has."""
    old, new = (pd.Series(lines.quantity).groupby(_store_days(lines)).sum() for lines in (earlier, later))
    thin = new.index[new < old.reindex(new.index, fill_value=0) / 2]
    return among(_store_days(later), thin.to_numpy()) & (later.day < later.day.max())
