"""Numbers, dates, counts and users' text, as messages and reports write them."""

import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cache


def amount(quantity: float) -> str:
    if type(quantity) is int:  # as most are, and this is far quicker
        return f"{quantity:,}"
    return f"{quantity:,.3f}".rstrip("0").rstrip(".")


@cache
def currency_style(currency: str | None) -> tuple[str, int]:
    """What stands before an amount, and its number of decimals."""
    if not currency:
        return "", 2
    from babel.numbers import get_currency_precision, get_currency_symbol  # slow to import

    symbol = get_currency_symbol(currency, "en")
    return symbol + ("\xa0" if symbol[-1].isalpha() else ""), get_currency_precision(currency)


def money(value: float, currency: str | None = None) -> str:
    symbol, digits = currency_style(currency)
    return f"{'-' if round(value, digits) < 0 else ''}{symbol}{abs(value):,.{digits}f}"


def long_date(day: date) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}"


def short_date(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}"


def span(start: date, end: date) -> str:
    return long_date(start) if start == end else f"{long_date(start)} to {long_date(end)}"


def counted(count: float, one: str, several: str | None = None) -> str:
    """A number with its noun: ``1 row``, ``2,000 rows``.

    Give `several` where an s will not do: ``counted(n, "row has", "rows have")``.
    """
    if count == 1:
        return f"1 {one}"
    return f"{count:,.15g} {several or one + 's'}"


def quoted(value: str, most: int = 60) -> str:
    """A cell as a message shows it: on one line, without control characters, and short."""
    text = "".join(letter if letter.isprintable() else " " for letter in value.strip()[: most + 1])
    return f'"{text[:most]}..."' if len(text) > most else f'"{text}"'


def first_few(values: Sequence[str], most: int) -> str:
    """The first few values, and how many more there are."""
    shown = ", ".join(values[:most])
    return f"{shown} and {len(values) - most:,} more" if len(values) > most else shown


def listed(values: Iterable[str], most: int = 12) -> str:
    """The first few values, quoted, and how many more there are."""
    return first_few([quoted(value) for value in values], most)


def in_store(store: str, text: str) -> str:
    """A text headed by its store, where there is one."""
    return f"{store}: {text}" if store else text


def printable(text: str) -> str:
    """A text without the control characters that would act on a terminal."""
    return "".join(" " if unicodedata.category(letter) == "Cc" and letter != "\n" else letter for letter in text)
