"""What a column's values look like, for when its header does not say what it is."""

import re
from enum import Enum, auto
from itertools import pairwise

from flows.ingest.values import numerals
from flows.ingest.values.clocks import is_clock
from flows.ingest.values.dates import looks_like_date
from flows.ingest.values.measures import split_unit
from flows.ingest.vocabulary import calendar_names, meanings, words

_DASHES = {"-", "–", "—"}


class Looks(Enum):
    """Kinds of column."""

    EMPTY = auto()
    WHOLE = auto()  # whole numbers
    FRACTIONAL = auto()
    MONEY = auto()  # with a currency sign
    CODE = auto()  # digits that name something: long, or with leading zeros
    COUNTER = auto()  # row or receipt numbers
    TEXT = auto()
    CLOCK = auto()
    OTHER = auto()  # dates, weekdays, yes and no


NUMBERS = (Looks.WHOLE, Looks.FRACTIONAL)
COUNTS = (*NUMBERS, Looks.COUNTER)


def is_nothing(text: str) -> bool:
    """Whether a cell says, without a number, that nothing was sold."""
    return not text.strip() or text.strip() in _DASHES or text in words.CLOSED


def is_unknown(text: str) -> bool:
    """Whether a cell says that its value is missing."""
    return text.strip() == "?" or text in words.UNKNOWN


def looks(cells: list[str]) -> Looks:
    """The kind of a column, from a sample of its filled cells."""
    texts = [text for text in cells[:300] if not is_nothing(text) and not is_unknown(text)]
    if not texts:
        return Looks.EMPTY
    numbers = [number for text in texts if (number := numerals.rough(split_unit(text)[0])) is not None]
    if len(numbers) >= len(texts) / 2:
        if sum(map(numerals.is_money, texts)) > len(numbers) / 2:
            return Looks.MONEY
        if sum(bool(re.fullmatch(r"0[0-9]+|[0-9]{8,}", text.strip())) for text in texts) > len(numbers) / 2:
            return Looks.CODE
        if not all(number.is_integer() for number in numbers):
            return Looks.FRACTIONAL
        steps = {after - before for before, after in pairwise(numbers)}
        counts_up = steps == {1} or (steps == {0, 1} and numbers[0] >= 100)
        return Looks.COUNTER if counts_up and len(set(numbers)) >= 20 else Looks.WHOLE
    if sum(map(is_clock, texts)) > len(texts) / 2:
        return Looks.CLOCK
    folded = {words.fold(text) for text in texts}
    if folded <= {*words.YES.folded, *words.NO.folded} or calendar_names.are_names(folded):
        return Looks.OTHER
    return Looks.OTHER if sum(map(looks_like_date, texts)) > len(texts) / 2 else Looks.TEXT


def yes_or_no(text: str) -> int:
    """1 for yes, 0 for no or blank, -1 for anything else."""
    number = numerals.rough(text)
    if number is not None:
        return int(number) if number in (0, 1) else -1
    if text in words.YES or meanings.is_for(text, "sold_out") or text.strip() in ("✓", "✔"):
        return 1
    return 0 if text in words.NO or is_nothing(text) or is_unknown(text) else -1
