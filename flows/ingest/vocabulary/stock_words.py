"""Which headers, and which names of files and sheets, speak of stock and not of sales."""

import re

from flows.ingest.vocabulary import words

MEASURES = ("stocked", "left_over", "wasted")
UNCLEAR = "unclear"
_WORDS = {meaning: words.words_for(meaning, "stock") for meaning in (*MEASURES, "expires", UNCLEAR)}
_NAMES, _BESIDE = words.words_for("name", "stock"), words.words_for("beside", "stock")
_NEGATION = words.words_for("negation", "stock")
_UNITS = words.SOLD | {"over", "overs", "away", "stock", "on", "in", "at", "end", "of", "day", "total", "kg", "pcs"}


def meaning_of(text: str) -> str | None:
    """One of MEASURES, "expires" or UNCLEAR. None for a header that has none of their words, or speaks of money."""
    found = words.tokens(text)
    if words.speaks_of_money_or_people(text):
        return None
    if words.speaks_of_sales(text):
        return None if _NEGATION.isdisjoint(found) else "left_over"
    return next((meaning for meaning, known in _WORDS.items() if not known.isdisjoint(found)), None)


def product_of(header: str) -> str:
    """A header without its words of stock: "Rye" for "Rye left over", and nothing for "Qty baked"."""
    if words.speaks_of_sales(header):  # "Not sold"
        return ""
    parts = re.split(r"[\s_]+", header.strip())
    kept = [part for part in parts if not (meaning_of(part) or set(words.tokens(part)) <= _UNITS)]
    if not kept:
        return ""
    return " ".join(parts[parts.index(kept[0]) : len(parts) - parts[::-1].index(kept[-1])])


def meaning_of_name(name: str) -> str | None:
    """As `meaning_of`, for a name that says nothing else but a date: "Waste log March", and not "Zero Waste Shop"."""
    found, plain = words.tokens(name), _BESIDE.union(_NAMES, *_WORDS.values(), words.MONTHS, words.WEEKDAYS)
    only = all(word in plain or word.isdecimal() for word in found)
    return meaning_of(name) if only and not _NAMES.isdisjoint(found) else None
