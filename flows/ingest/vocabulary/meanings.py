"""What a header, a label or a file's name speaks of."""

import re
from functools import lru_cache

from flows.ingest.vocabulary import calendar_names
from flows.ingest.vocabulary.words import HEADERS, HeaderWords, Words, fold, tokens

MEASURES = ("stocked", "left_over", "wasted")
SOLD, UNCLEAR = "quantity", "unclear"
MONEY, FOOTFALL, MONEY_OR_UNITS = HeaderWords("money"), HeaderWords("footfall"), HeaderWords("money_or_units")
COUNTING = HeaderWords("sold")
_SALES, _NOT_SOLD = HeaderWords("sales"), HeaderWords("not_sold", "money", "footfall")
_NEVER_PRODUCT, _NOT_ALONE = (
    HeaderWords("money", "footfall", "never_product"),
    HeaderWords("not_product_alone", "payments"),
)
_TOTAL, _EVERYTHING, _BESIDE_TOTAL = Words("total"), Words("everything"), Words("beside_total")
_STOCK = {meaning: HeaderWords(meaning, table="stock") for meaning in (*MEASURES, "expires", UNCLEAR)}
_ALONE = {meaning: HeaderWords(f"{meaning}_alone", table="stock") for meaning in MEASURES}
_NEGATION, _STOCK_NAME = HeaderWords("negation", table="stock"), HeaderWords("name", table="stock")
_BESIDE_STOCK, BESIDE_COUNT = HeaderWords("beside", table="stock"), HeaderWords("beside_count", table="stock")
_MONEY_OR_WEATHER_SIGN = re.compile(r"[$€£¥₹₩₽₺°℃%](?!\s?\d)(?<!\d.)")


@lru_cache(maxsize=8192)
def header_keys(header: str) -> tuple[str, str]:
    """A header folded whole, and without a unit: ``Qty (kg)`` and ``Qty, kg`` are also ``qty``."""
    return fold(header), fold(re.sub(r"[(\[（].*?[)\]）]|,\s*\S{1,4}$", "", header))


def rank(header: str, role: str) -> int | None:
    """How good a header is for a role, 0 being the best. None if it is not one of that role's."""
    return min((HEADERS[role].places[key] for key in header_keys(header) if HEADERS[role].knows(key)), default=None)


def is_for(header: str, *roles: str) -> bool:
    """Whether a cell is a usual header of one of these roles, or else of any."""
    keys = header_keys(header)
    return any(HEADERS[role].knows(key) for role in roles or HEADERS for key in keys)


def speaks_of_units_sold(header: str) -> bool:
    """Whether a header has a word such as "qty", and none that makes it a price, a stock level or the like."""
    ruled_out = _NOT_SOLD.within(header) or _MONEY_OR_WEATHER_SIGN.search(header) or stock_meaning(header)
    return COUNTING.within(header) and not ruled_out


def speaks_of_sales(header: str) -> bool:
    return _SALES.within(header)


def counts_no_goods(header: str) -> bool:
    """Whether a header is like "Waste cost" or "Baked by"."""
    return (
        _NEVER_PRODUCT.within(header) or bool(_MONEY_OR_WEATHER_SIGN.search(header)) or tokens(header)[-1:] == ("by",)
    )


def is_measure(label: str) -> bool:
    """Whether every word is one of money, weather, the calendar, people or paperwork, as in "Max temp"."""
    found = [word for word in tokens(label) if not word.isdigit()]
    plain = (word in _NOT_ALONE or _NEVER_PRODUCT.within(word) or word in _TOTAL for word in found)
    return len("".join(found)) > 1 and (all(plain) or label in _NOT_ALONE)


def is_not_product(header: str) -> bool:
    return header.strip() == "#" or counts_no_goods(header) or _TOTAL.within(header) or is_measure(header)


def _is_of_the_calendar(word: str) -> bool:
    return word.isdecimal() or word in calendar_names.months() or word in calendar_names.weekdays()


def mentions_total(text: str) -> bool:
    """Whether a text has a word such as "total" in it."""
    return _TOTAL.within(text) or tokens(text)[:1] == ("sum",) or text in _EVERYTHING  # but not dim sum


def total_of(text: str) -> str | None:
    """What a label totals, folded: "" for ``Daily total``, "bun" for ``Bun Total``, None if it is no total."""
    if not mentions_total(text):
        return None
    if text in _EVERYTHING or text in _TOTAL:
        return ""
    rest = [word for word in tokens(text) if not _TOTAL.within(word) and word != "sum"]
    if len(rest) == 1 and rest[0].isdigit() and len(rest[0]) != 4:  # "Total 2%" is a yoghurt, "Total 2025" is not
        return None
    return "" if all(word in _BESIDE_TOTAL or _is_of_the_calendar(word) for word in rest) else "".join(rest)


def stock_meaning(header: str) -> str | None:
    """One of MEASURES, "expires" or UNCLEAR. None for a header that has none of their words, or counts no goods."""
    if counts_no_goods(header) or not {"value", "time"}.isdisjoint(tokens(header)):
        return None
    meaning = next((meaning for meaning, known in _STOCK.items() if known.within(header)), None)
    meaning = meaning or next((meaning for meaning, known in _ALONE.items() if header in known), None)
    if speaks_of_sales(header) and not (meaning in MEASURES and header in _STOCK[meaning]):
        return "left_over" if _NEGATION.within(header) else None
    return meaning


def counted_in(header: str) -> tuple[str | None, str]:
    """What a header counts, if it says, and of which product: ``Rye left over`` is left_over of Rye."""
    meaning = stock_meaning(header)
    if meaning is None and not counts_no_goods(header) and (is_for(header, SOLD) or speaks_of_sales(header)):
        meaning = SOLD
    if meaning is None or is_for(header) or any(header in known for known in (*_STOCK.values(), *_ALONE.values())):
        return meaning, "" if meaning else header.strip()
    parts = re.split(r"[\s_]+|(?<=[a-z])(?=[A-Z])", header.strip())
    spare = (_SALES, COUNTING, _NEGATION, BESIDE_COUNT, _TOTAL, *_STOCK.values())
    kept = [place for place, part in enumerate(parts) if fold(part) and not any(each.within(part) for each in spare)]
    return meaning, " ".join(parts[kept[0] : kept[-1] + 1]).strip(" :-") if kept else ""


def meaning_of_name(name: str) -> str | None:
    """What a file's name says that it counts, as `stock_meaning` does for a header.

    The name must say nothing else but a date: "Waste log March", not "Zero Waste Shop".
    """
    if not _STOCK_NAME.within(name):
        return None
    plain = (_BESIDE_STOCK, _STOCK_NAME, *_STOCK.values())
    only = all(any(word in each for each in plain) or _is_of_the_calendar(word) for word in tokens(name))
    return stock_meaning(name) if only else None
