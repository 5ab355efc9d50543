"""Numbers as people write them: decimal commas, thousands marks, currency signs and accountants' minus signs."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from flows.ingest.formats.grid import NativeNumber
from flows.ingest.vocabulary.words import written
from flows.text.messages import Message, say


def _any_of(listed: list[str]) -> str:
    return "|".join(re.escape(word.casefold()) for word in listed)


_CURRENCY_WORDS = _any_of(written("currency"))
_CURRENCY = rf"(?:[a-z]{{0,2}}\$|[€£¥₹₩₽₺₪฿₫₱¢]|(?:{_CURRENCY_WORDS})\.?)"
# Grams and the like are split off by `measures`, since beside kilograms they would be a thousand times out.
_UNIT = rf"(?:×|{_any_of(written('each', 'units') + written('kg', 'units'))})\.?"
_NUMBER = re.compile(
    rf"(?P<before>[-+]?)\s*(?:{_CURRENCY}|x|×)?\s*(?P<inside>[-+]?)\s*"
    rf"(?P<digits>[0-9.,][0-9.,' ]*?)(?P<exponent>e[-+]?[0-9]{{1,3}})?\s*(?:{_CURRENCY}|{_UNIT})?\s*(?P<after>-?)"
)
_HAS_CURRENCY = re.compile(rf"(?<![^\W\d]){_CURRENCY}(?![^\W\d])", re.IGNORECASE)
_FORMS = {
    style: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:(?:,[0-9]{{2}})+,[0-9]{{3}}|(?:[{group}' ][0-9]{{3}})+))(?:\{mark}[0-9]*)?"
    )
    for style, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_PLAIN = str.maketrans({"−": "-", "–": "-", "’": "'"})


@lru_cache(maxsize=2**16)
def _text_readings(text: str) -> tuple[float | None, float | None]:
    text = unicodedata.normalize("NFKC", text).translate(_PLAIN).strip().casefold().lstrip("'")
    text = text[2:-1] if text.startswith('="') and text.endswith('"') else text  # how exports keep Excel's hands off
    bracketed = text.startswith("(") and text.endswith(")")
    match = _NUMBER.fullmatch(text[1:-1].strip() if bracketed else text) if len(text) <= 40 else None
    if match is None or not re.search("[0-9]", match["digits"]):
        return None, None
    signs = match["before"] + match["inside"] + match["after"] + ("-" if bracketed else "")
    if len(signs) > 1:
        return None, None

    def under(style: str, mark: str) -> float | None:
        if not _FORMS[style].fullmatch(match["digits"]):
            return None
        value = float(re.sub(f"[^0-9{mark}]", "", match["digits"]).replace(",", ".") + (match["exponent"] or ""))
        return (-value if signs == "-" else value) + 0.0 if math.isfinite(value) else None

    return under("point", "."), under("comma", ",")


def readings(text: str) -> tuple[float | None, float | None]:
    """The number under a decimal point and under a decimal comma; None where the text is not one."""
    if isinstance(text, NativeNumber):
        value = float(text)
        return (value, value) if math.isfinite(value) else (None, None)
    return _text_readings(text)


def rough(text: str) -> float | None:
    """The number under either convention: enough to tell what kind of column this is."""
    point, comma = readings(text)
    return comma if point is None else point


def is_money(text: str) -> bool:
    """Whether a text is a number with a currency sign."""
    return bool(_HAS_CURRENCY.search(text)) and rough(text) is not None


def styles_shown(texts: Iterable[str]) -> set[str]:
    """The conventions that some text can only be read by."""
    found = {(point is None, comma is None) for point, comma in map(readings, texts)}
    return {style for style, only in (("point", (False, True)), ("comma", (True, False))) if only in found}


def doubtful(text: str) -> bool:
    """Whether a text, like 1.234, is two different numbers under the two conventions."""
    point, comma = readings(text)
    return point is not None and comma is not None and point != comma


@dataclass(frozen=True)
class NumberStyle:
    """How to read a column. ``decimal`` is None where nothing settles it; ``assumed`` where only habit does."""

    decimal: str | None
    stated: bool = False
    assumed: bool = False

    def parse(self, text: str) -> float | None:
        """The number, or None if the text is not one, or is one of two."""
        point, comma = readings(text)
        if self.stated or doubtful(text):
            return {"point": point, "comma": comma}.get(self.decimal or "")
        return comma if point is None else point


def number_style(
    texts: Iterable[str], context: Iterable[str], stated: str | None, separator: str | None
) -> NumberStyle:
    """Decide a column's convention from its own cells, then from the file's other cells, then from habit."""
    if stated:
        return NumberStyle(stated, stated=True)
    own = [text for text in texts if rough(text) is not None]
    unsure = [text.strip() for text in own if doubtful(text)]
    shown = styles_shown(own) or styles_shown(context)
    # A column of nothing but 1.000 and 2.000 is a till's three decimals; round thousands would have smaller company.
    for style, ending in (("point", ".000"), ("comma", ",000")):
        if own and all(text.strip().endswith(ending) for text in own) and (style == "point" or separator != ","):
            return NumberStyle(None if shown - {style} else style, assumed=not shown and separator != ",")
    if shown:
        return NumberStyle(shown.pop() if len(shown) == 1 else None)
    if separator == "," and unsure:
        commas = any("," in text for text in unsure)
        if not commas or len(unsure) < len(own) or all("$" in text or "£" in text for text in unsure):
            return NumberStyle("point", assumed=commas or len(unsure) < len(own))
    return NumberStyle(None)


def likely_marks(texts: Iterable[str], separator: str | None) -> tuple[str, str]:
    """Both conventions, likelier first: semicolons go with decimal commas, and thousands with smaller whole numbers."""
    texts = [text for text in texts if rough(text) is not None]
    mark = "comma" if "," in next(filter(doubtful, texts)) else "point"
    is_decimal = separator == ";" if mark == "comma" else separator != ";"
    if separator not in (",", ";"):
        is_decimal = all(map(doubtful, texts))
    other = "point" if mark == "comma" else "comma"
    return (mark, other) if is_decimal else (other, mark)


def decimal_question(text: str) -> Message:
    """The cause and the way out, for a number that can be read two ways."""
    point, comma = readings(text)
    return say(
        "could be {point:.10g} or {comma:.10g}, and nothing in the file says which."
        " {Pass --decimal point or --decimal comma}.",
        point=point,
        comma=comma,
    )
