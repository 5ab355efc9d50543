"""What a column's own numbers say: whether they can only be counts, and what arithmetic ties them to others."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from flows.ingest.formats.grid import Array
from flows.ingest.layout.sample import Sample, steadiness
from flows.text.messages import Message, say

MOSTLY = 0.9  # of rows; the rest may be discounts, miscounts and typing errors
STEADY = 0.8  # of an item's rows have its usual price
NEARLY_ALL = 0.95
TWO_WEEKS = 14  # rows; fewer may repeat by chance
BASKET_UNITS = 100  # more than a typical customer buys of one thing
BASKET_KILOGRAMS = 3
DRIFT = 0.15  # by which a price may differ from its usual
ENOUGH_ROWS = 20  # to say that text is no remark, or that money does not follow it
LARGE = 1000  # units a day, which few goods reach, and takings in yen, won or rupiah always do
MOST_COMPARED = 12  # columns; a wider table is of items, and its triples are too many to try


class Doubt(NamedTuple):
    """Why numbers may not be units. If that is `certain`, the user is not asked."""

    why: Message
    certain: bool = False


def as_takings(one: str, other: str) -> Message:
    """The doubt about a column that is the product of two others."""
    return say("is {one} times {other}, as takings are", one=one, other=other)


def known(numbers: Array) -> Array:
    """The numbers that are entered and not zero."""
    return numbers[np.isfinite(numbers) & (numbers != 0)]


def is_whole(numbers: Array, parts: int = 1) -> bool:
    """Whether all are multiples of one in so many `parts`."""
    return bool(np.allclose(known(numbers) * parts, (known(numbers) * parts).round(), rtol=0, atol=1e-6))


def typical(numbers: Array) -> float:
    return float(np.median(np.abs(known(numbers)))) if len(known(numbers)) else 0.0


def like_money(sample: Sample, column: int) -> Message | None:
    """What, with nothing to compare them with, makes a column's numbers look like money or weather."""
    numbers, texts = sample.numbers(column), list(filter(None, sample.texts(column)))
    written_as_cents = sum(bool(re.search(r"[.,][0-9]{2}$", text)) for text in texts) > MOSTLY * len(texts)
    in_hundredths = is_whole(numbers, 100) and not is_whole(numbers, 10) and not is_whole(numbers, 4)
    padded = any(text.endswith("0") for text in texts)  # 12.50, where a weight would be 12.5
    if in_hundredths or (written_as_cents and not is_whole(numbers) and (padded or not is_whole(numbers, 4))):
        return say("has cents")
    if len(known(numbers)) >= 3:
        in_thousands = all(re.search(r"[0-9][.,][0-9]00$", text) for text in texts) and typical(numbers) >= 20
        if in_thousands or (typical(numbers) >= LARGE and np.mean(known(numbers) % 10 == 0) >= MOSTLY):
            return say("has large, round amounts")
        if np.mean(known(numbers) < 0) > 1 - STEADY and len(known(numbers)) >= 10:
            return say("is often below zero")
    return None


def _steps(numbers: Array, items: Sequence[Hashable]) -> set[int]:
    """In hundredths: what each item's figures are all multiples of, where it has enough different ones to tell."""
    by_item: defaultdict[Hashable, set[int]] = defaultdict(set)
    for item, number in zip(items, numbers.tolist(), strict=True):
        if 0 < abs(number) < 1e12:
            by_item[item].add(round(number * 100))
    return {int(np.gcd.reduce(list(each))) for each in by_item.values() if len(each) >= 6}


def is_fixed_by(numbers: Array, items: Sequence[Hashable]) -> bool:
    """Whether each item has a figure of its own, as it has a price. One with fractions may drift a little."""
    if len(set(items)) < 2 or steadiness(numbers) >= STEADY:
        return False
    if is_whole(numbers) and typical(numbers) <= BASKET_UNITS:
        return steadiness(numbers, items) >= (STEADY if (known(numbers) <= 2).any() else STEADY / 2)
    usual = pd.Series(np.abs(numbers)).groupby(pd.factorize(pd.Series(items))[0]).transform("median").to_numpy()
    repeated = np.isfinite(steadiness(numbers, items))
    return steadiness(numbers, items) >= STEADY or (bool(repeated) and agree(np.abs(numbers), usual, within=DRIFT))


def doubt_of_quantity(sample: Sample, column: int) -> Doubt | None:
    """Why a column may not be the quantity.

    None if the numbers beside an item, or of one product, can only be counts or weights.
    """
    numbers, items, money = sample.numbers(column), sample.keys("item"), like_money(sample, column)
    whole, several_items = is_whole(numbers), len(set(items)) > 1
    one_sale = sample.per_sale and not sample.by_the_hour
    if sample.per_sale and not len(known(numbers)):
        return Doubt(say("has nothing but zeros"), certain=True)
    if (
        sample.per_sale
        and is_fixed_by(numbers, items)
        and ((one_sale and is_whole(numbers, 100)) or steadiness(numbers, items) >= STEADY)
    ):
        return Doubt(
            say("is fixed for each item, as a price is"),
            certain=one_sale and (not whole or typical(numbers) > BASKET_UNITS),
        )
    if not sample.per_sale and several_items and len(numbers) >= TWO_WEEKS and steadiness(numbers, items) >= NEARLY_ALL:
        return Doubt(say("is fixed for each item, as a price is"))
    if len(set(numbers[np.isfinite(numbers)])) > 1 and np.mean(numbers == 1) < 0.5:
        if several_items and steadiness(numbers, sample.days()) >= MOSTLY:
            return Doubt(say("is the same all day, as the weather is"), certain=not whole or 0 in numbers)
        if sample.has_times and steadiness(numbers, sample.keys("date", "time", "store")) >= MOSTLY:
            return Doubt(say("is the same for a whole order"))
    if money:
        return Doubt(money, certain=sample.per_sale and not whole and not steadiness(numbers, items) < 0.5)
    if one_sale and len(numbers) >= 10 and np.ptp(known(numbers)) == 0 and 1 not in numbers:
        return Doubt(say("is the same for every sale"))
    if one_sale and (typical(numbers) > BASKET_UNITS or np.mean(numbers == 0) > STEADY):
        return Doubt(say("is too large, or too often zero, for one sale"))
    if one_sale and len(numbers) >= ENOUGH_ROWS and np.mean(numbers == 0) > 1 - NEARLY_ALL:
        return Doubt(say("is often zero, which the units of a sale are not"))
    if one_sale and not whole and is_whole(numbers, 100) and typical(numbers) > BASKET_KILOGRAMS:
        return Doubt(say("is neither whole nor weighed to the gram"))
    steps = _steps(numbers, items) if is_whole(numbers, 100) else set()
    if len(steps) > 1 and max(steps) > 100 and (not whole or min(steps) > 100):
        return Doubt(say("goes in steps of each item's own, as takings do"))
    return None


def correlation(one: Array, other: Array) -> float:
    """Two columns' correlation. 0 where there are too few figures to tell."""
    both = np.isfinite(one) & np.isfinite(other)
    if both.sum() < 5 or not (np.ptp(one[both]) and np.ptp(other[both])):
        return 0.0
    return float(np.corrcoef(one[both], other[both])[0, 1])


def ratio(sample: Sample, above: int, below: int) -> Array:
    """One column over another. NaN where there is none."""
    return sample.numbers(above) / np.where(sample.numbers(below) == 0, np.nan, sample.numbers(below))


def agree(one: Array, other: Array, *, within: float = 0.0) -> bool:
    """Whether two columns are mostly equal, give or take a share `within`, where either has a figure."""
    rows = np.isfinite(one) & np.isfinite(other) & ((one != 0) | (other != 0))
    return bool(rows.any() and np.isclose(one[rows], other[rows], rtol=within, atol=0.011).mean() >= MOSTLY)


def products(sample: Sample, columns: Sequence[int]) -> list[tuple[int, int, int]]:
    """Each two columns and a third that is their product. A factor of one proves nothing."""
    if len(columns) > MOST_COMPARED or len(sample.rows) < 3:
        return []
    numbers = {column: np.abs(sample.numbers(column)) for column in columns}
    factors = [column for column in columns if (known(numbers[column]) != 1).sum() >= 2]
    return [
        (one, other, product)
        for one, other in combinations(factors, 2)
        for product in columns
        if product not in (one, other)
        and len(set(known(numbers[product]))) > 1
        and agree(numbers[one] * numbers[other], numbers[product], within=0.01)
        and not any(agree(numbers[factor], numbers[product], within=0.01) for factor in (one, other))
    ]


def is_line_total(sample: Sample, money: int, quantity: int) -> bool | None:
    """Whether money is steadier for each item when divided by the quantity. None if the rows cannot tell."""
    items = sample.keys("item")
    divided, as_written = steadiness(ratio(sample, money, quantity), items), steadiness(sample.numbers(money), items)
    if not max(divided, as_written) >= 0.5 or divided == as_written:
        return None
    return divided > as_written


def is_sum_of(sample: Sample, column: int, parts: Sequence[int]) -> bool:
    added = np.nansum([sample.numbers(part) for part in parts], axis=0)
    return len(parts) > 1 and agree(np.nan_to_num(sample.numbers(column)), added)


def never_less(sample: Sample, one: int, other: int) -> bool:
    """Whether one column always reaches another, as what was made does what was left."""
    return not (sample.numbers(one) < sample.numbers(other)).any()


def sum_of_two(sample: Sample, columns: Sequence[int]) -> int | None:
    """A column that is the sum of two others, as what was made is of what was sold and left."""
    triples = permutations(columns, 3) if len(columns) <= MOST_COMPARED and len(sample.rows) >= 3 else ()
    return next((whole for whole, *parts in triples if is_sum_of(sample, whole, parts)), None)
