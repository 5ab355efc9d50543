"""A table's first dated rows as columns, from which its layout is judged."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from functools import cache

import numpy as np

from flows.ingest.formats.grid import Array
from flows.ingest.layout.tables import TablePosition, cell
from flows.ingest.values import numerals
from flows.ingest.values.clocks import clock_seconds, is_unix_time, split_stamp
from flows.ingest.values.dates import looks_like_date
from flows.ingest.values.measures import split_unit

REPEATING = 0.75  # rows repeat if they have at most this share of distinct keys
WRITTEN_ONCE = 0.25  # with this share of rows undated, each date stands once above its rows
HUGE = 1e15  # numbers are cut off here, so that their products do not overflow
FEWEST_REPEATS = 4  # before values are said to be steady or not


class Sample:
    """Some of a table's rows, from which its layout is judged. `roles` is filled in as the layout is worked out."""

    def __init__(self, table: TablePosition, roles: dict[str, int]) -> None:
        self._roles, self.rows = roles, table.sample
        self.numbers = cache(self._numbers)
        if "date" in roles:
            date, dated, last = roles["date"], [], ""
            undated = sum(not cell(row, date).strip() for row in table.sample) >= max(
                2, WRITTEN_ONCE * len(table.sample)
            )
            for row in table.sample:
                text = cell(row, date)
                last = text if text.strip() or not undated else last
                if looks_like_date(last, bare_numbers=True) or is_unix_time(last):
                    dated.append(row if text == last else [*row[:date], last, *row[date + 1 :]])
            self.rows = dated

    def texts(self, column: int) -> list[str]:
        return [cell(row, column).strip() for row in self.rows]

    def _numbers(self, column: int) -> Array:
        """A column's numbers. NaN where there is none."""
        numbers = np.array([numerals.rough(split_unit(cell(row, column))[0]) for row in self.rows], float)
        return numbers.clip(-HUGE, HUGE)

    def filled(self, column: int) -> float:
        return sum(map(bool, self.texts(column))) / max(len(self.rows), 1)

    def keys(self, *roles: str) -> list[tuple[str, ...]]:
        """Each row's cells in those of these roles that have a column."""
        return [tuple(cell(row, self._roles[role]) for role in roles if role in self._roles) for row in self.rows]

    def days(self) -> list[Hashable]:
        return [(split_stamp(key[0])[0], *key[1:]) for key in self.keys("date", "store")]

    def repeats(self, *roles: str) -> bool:
        """Whether many rows share their values in these roles."""
        return len(set(self.keys(*roles))) <= REPEATING * len(self.rows)

    @property
    def has_times(self) -> bool:
        stamps = self.texts(self._roles["date"])[:100]
        return "time" in self._roles or any(clock_seconds(split_stamp(text)[1]) > 0 for text in stamps)

    @property
    def per_sale(self) -> bool:
        """Whether a row is one sale, and not a day's."""
        return self.has_times or self.repeats("date", "store", "item")

    @property
    def by_the_hour(self) -> bool:
        """Whether a row is an item's sales in a slot of time, such as an hour."""
        clocks = (
            self.texts(self._roles["time"])
            if "time" in self._roles
            else [split_stamp(key[0])[1] for key in self.keys("date")]
        )
        on_the_quarter = all(clock_seconds(clock) % 900 == 0 for clock in set(clocks))
        return on_the_quarter and len(set(self.keys("date", "time", "store", "item"))) == len(self.rows) >= 10


def steadiness(values: Array, groups: Sequence[Hashable] | None = None) -> float:
    """How often a value repeats its group's commonest, from 0 to 1. NaN if too few rows share a group."""
    counts: defaultdict[Hashable, Counter[float]] = defaultdict(Counter)
    for group, value in zip(groups or [0] * len(values), np.abs(values).round(2).tolist(), strict=True):
        if np.isfinite(value):
            counts[group][value] += 1
    repeats = sum(each.total() - 1 for each in counts.values())
    return sum(max(each.values()) - 1 for each in counts.values()) / repeats if repeats >= FEWEST_REPEATS else np.nan
