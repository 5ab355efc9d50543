"""The sales table: what every file becomes, and all that later steps know of it."""

from dataclasses import dataclass

import pandas as pd


def name_key(name: str) -> str:
    """What two names share when they differ only in case or spacing."""
    return "".join(name.split()).casefold()


@dataclass(frozen=True)
class Sales:
    """Sales lines, in no particular order.

    ``lines`` has these columns:

    - ``store``, ``item``: categorical text, categories sorted and all in use. The store is "" where there is none.
    - ``day``: datetime64[s] at midnight; the trading day, after ``day_starts`` is applied.
    - ``minute``: int16 minutes since the trading day's midnight (1500 is 01:00 the next morning), or -1 if untimed.
    - ``quantity``: float64. Refunds are negative. NaN marks a day whose sales are unknown, which is not zero.
    - ``price`` (only if the files have one): float32 price of one unit, NaN where unknown.
    - ``sold_out`` (only with a sold_out or left_over column): bool; the shelf was empty after this line.
    """

    lines: pd.DataFrame
    warnings: tuple[str, ...] = ()
