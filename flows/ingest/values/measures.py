"""Units of measure, in a column of their own or after a number."""

import re
from collections.abc import Iterable
from functools import cache

from flows.ingest.vocabulary.words import fold, written

# Each unit's kind, and its size in the first of that kind.
_SIZES = {
    "each": ("count", 1.0),
    "dozen": ("count", 12.0),
    "kg": ("mass", 1.0),
    "lb": ("mass", 0.45359237),
    "g": ("mass", 0.001),
    "oz": ("mass", 0.45359237 / 16),
    "l": ("volume", 1.0),
    "cl": ("volume", 0.01),
    "ml": ("volume", 0.001),
}
_AFTER_A_NUMBER = re.compile(r"(.*\d)\s*([^\W\d_]+)\.?\s*")


@cache
def _units() -> dict[str, str]:
    return {fold(word): unit for unit in _SIZES for word in written(unit, "units")}


def known_unit(text: str) -> str | None:
    return _units().get(fold(text))


def split_unit(text: str) -> tuple[str, str]:
    """Split a text such as ``500 g`` into its number and its unit. Any other text comes back whole, with no unit."""
    if len(text) < 40 and (match := _AFTER_A_NUMBER.fullmatch(text)) and (unit := known_unit(match[2])):
        return match[1], unit
    return text, ""


def conversions(units: Iterable[str]) -> dict[str, tuple[str, float]]:
    """For each unit that has another of its kind beside it: the one to count in, and how many of that it is."""
    present = {*units}
    present |= {"each"} if "" in present else set()
    found = {}
    for unit in present & _SIZES.keys():
        kind, size = _SIZES[unit]
        common = next(other for other in _SIZES if other in present and _SIZES[other][0] == kind)
        if common != unit:
            found[unit] = common, size / _SIZES[common][1]
    return found


def in_kilograms(unit: str) -> float:
    """The share of a kilogram or a litre in a small metric unit, by which goods are sold but never priced; else 1."""
    return _SIZES[unit][1] if unit in ("g", "cl", "ml") else 1.0
