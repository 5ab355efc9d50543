"""Words that shops use in headers and cells. They are in `languages/`, and are compared after ``fold``."""

import re
import tomllib
import unicodedata
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import Any


def read_folder(name: str) -> list[dict[str, Any]]:
    """The TOML files in a folder beside this module."""
    return [tomllib.loads(path.read_text("utf-8")) for path in sorted(Path(__file__).with_name(name).glob("*.toml"))]


@lru_cache(maxsize=8192)
def tokens(text: str) -> tuple[str, ...]:
    """The words of a text, in lower case and without accents: ``QtéVendue`` gives qte, vendue."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text[:200]) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold()))


def fold(text: str) -> str:
    """What spellings of a word share, whatever their case, accents, spacing and punctuation."""
    return "".join(tokens(text))


def phrases(text: str) -> tuple[str, ...]:
    """A comma-separated list, folded, in its order."""
    return tuple(fold(phrase) for phrase in text.split(","))


_LANGUAGES = sorted(read_folder("languages"), key=lambda language: language["precedence"])


def _headers(role: str) -> tuple[str, ...]:
    """Best first: every language's first rank, then every language's second."""
    ranks = zip_longest(*(language.get("headers", {}).get(role, ()) for language in _LANGUAGES))
    return tuple(header for rank in ranks for written in rank if written for header in phrases(written))


def words_for(meaning: str, table: str = "words") -> frozenset[str]:
    """One of the lists, in every language."""
    lists = (language.get(table, {}).get(meaning) for language in _LANGUAGES)
    return frozenset(word for written in lists if written for word in phrases(written))


HEADERS = {role: _headers(role) for role in _LANGUAGES[0]["headers"]}
KNOWN_HEADERS = frozenset(header for headers in HEADERS.values() for header in headers)
MONEY_OR_UNITS = words_for("money_or_units")
MAYBE_ITEM = words_for("maybe_item")
VARIANTS = words_for("variants")
SOLD = words_for("sold")
YES = words_for("yes") | set(HEADERS["sold_out"])
NO = words_for("no")
CLOSED = words_for("closed")
UNKNOWN = words_for("unknown")
WEEKDAYS = words_for("weekdays")
MONTHS = {
    fold(name): number
    for language in _LANGUAGES
    for number, names in enumerate(language.get("months", "").split(","), start=1)
    for name in names.split()
}

_SALES = words_for("sales")
_NOT_SOLD = words_for("not_sold")
_NEVER_PRODUCT = words_for("never_product")
_NOT_PRODUCT_ALONE = words_for("not_product_alone")
_MEASURE_ENDINGS = tuple(words_for("measure_endings"))
_OTHER_COUNTS = words_for("other_counts")
_TOTAL = words_for("total")
_EVERYTHING = words_for("everything")
_BESIDE_TOTAL = words_for("beside_total")
_MONEY_OR_WEATHER_SIGN = re.compile(r"[$€£¥₹₩°℃%](?!\s?\d)(?<!\d.)")


def header_keys(header: str) -> tuple[str, str]:
    """A header folded whole, and without a unit in brackets: ``Qty (kg)`` is also ``qty``."""
    return fold(header), fold(re.sub(r"[(\[].*?[)\]]", "", header))


def is_known(header: str) -> bool:
    """Whether a cell is the usual header of some role."""
    return not KNOWN_HEADERS.isdisjoint(header_keys(header))


def speaks_of_units_sold(header: str) -> bool:
    """Whether a header has a word such as "qty", and none that makes it a price, a stock level or the like."""
    found = set(tokens(header))
    return bool(found & SOLD) and not found & _NOT_SOLD and not _MONEY_OR_WEATHER_SIGN.search(header)


def is_not_product(header: str) -> bool:
    """Whether a header speaks of money, weather, the calendar, people or paperwork."""
    found = [word for word in tokens(header) if not word.isdigit()]
    return (
        header.strip() == "#"
        or bool(_MONEY_OR_WEATHER_SIGN.search(header))
        or found[-1:] == ["by"]  # sold by, served by
        or not _NEVER_PRODUCT.isdisjoint(found)
        or any(word.endswith(_MEASURE_ENDINGS) for word in found)
        or (len("".join(found)) > 1 and _NOT_PRODUCT_ALONE.issuperset(found))
    )


def speaks_of_sales(header: str) -> bool:
    return not _SALES.isdisjoint(tokens(header))


def speaks_of_money_or_people(header: str) -> bool:
    """Whether a header is like "Waste cost" or "Baked by", which count no goods."""
    found = set(tokens(header)) - _TOTAL
    return not found.isdisjoint(_NEVER_PRODUCT | {"by", "value", "time"}) or bool(_MONEY_OR_WEATHER_SIGN.search(header))


def product_in(header: str) -> str:
    """A header folded, without words for what was counted: "bun" for ``Bun sold`` and for ``Bun waste``."""
    return "".join(word for word in tokens(header) if word not in SOLD and word not in _OTHER_COUNTS)


def other_count_of(header: str) -> str:
    """The product of a header such as ``Bun waste``, which counts something other than sales; else ""."""
    return "" if _OTHER_COUNTS.isdisjoint(tokens(header)) else product_in(header)


def mentions_total(text: str) -> bool:
    """Whether a text has a word such as "total" in it."""
    found = tokens(text)
    return not _TOTAL.isdisjoint(found) or found[:1] == ("sum",) or "".join(found) in _EVERYTHING  # but not dim sum


def total_of(text: str) -> str | None:
    """What a label totals, folded: "" for ``Daily total``, "bun" for ``Bun Total``, None if it is no total."""
    if not mentions_total(text):
        return None
    if fold(text) in _EVERYTHING:
        return ""
    rest = [word for word in tokens(text) if word not in _TOTAL and word != "sum"]
    if len(rest) == 1 and rest[0].isdigit() and len(rest[0]) != 4:  # "Total 2%" is a yoghurt, "Total 2025" is not
        return None
    generic = all(word in _BESIDE_TOTAL or word in MONTHS or word in WEEKDAYS or word.isdigit() for word in rest)
    return "" if generic else "".join(rest)


def is_measure_word(word: str) -> bool:
    """Whether a folded word could stand in a label such as "Max temp" or "Daily revenue"."""
    return word in _NEVER_PRODUCT or word in _NOT_PRODUCT_ALONE or word.endswith(_MEASURE_ENDINGS)
