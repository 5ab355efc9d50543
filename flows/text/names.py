"""When two names are the same item or store, and in which order names come."""

import re
import unicodedata
from functools import lru_cache
from typing import TypeAlias

Name: TypeAlias = tuple[str, str]  # of a series: its store, which may be "", and its item
NAMES_REMEMBERED = 50_000  # a chain's stores and items, each of which is compared many times
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x84\x86-\x9f\xad\u200b\u2060\ufeff\ufffe\uffff]")


def tidy_name(name: str) -> str:
    """A name without stray spaces or invisible characters, and with its accents stored one way."""
    if name.startswith('="') and name.endswith('"'):  # how exports keep Excel from turning 007 into 7
        name = name[2:-1]
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", name)).split())


def unescaped(text: str) -> str:
    """Text without the apostrophe that sellby's CSV files put before what a spreadsheet would take for a formula."""
    return text[1:] if text.startswith("'") and text[1:].startswith(FORMULA_STARTS) else text


@lru_cache(NAMES_REMEMBERED)
def name_key(name: str) -> str:
    """What two names share when they differ only in case, spacing or how an accent or a wide letter is encoded."""
    return "".join(unicodedata.normalize("NFKC", name).split()).casefold()


def natural_key(name: str) -> list[str | int]:
    """Sorts as people do, whatever the case, and with "Shop 2" before "Shop 10"."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
