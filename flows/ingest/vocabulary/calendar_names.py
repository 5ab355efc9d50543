"""The names of months, weekdays and halves of the day, from Babel's copy of the Unicode CLDR.

Loading them is slow, so it waits until a date has a word. Any short column of text is checked against them, though, so
for that they are also listed in a file. After adding a language: python -m flows.ingest.vocabulary.calendar_names
"""

from functools import cache
from pathlib import Path
from typing import Any

from flows.ingest.vocabulary.words import LANGUAGES, fold, tokens, written

_FORMS: list[tuple[Any, Any]] = [
    (width, context) for context in ("format", "stand-alone") for width in ("wide", "abbreviated")
]
LISTED = Path(__file__).with_name("calendar_names.txt")  # a line of weekdays, and one of months
_SHORT = 3  # letters, to which tills cut a month's name whatever the language's own habit


@cache
def months_of(locale: str) -> dict[str, int]:
    """One language's, folded. Those that are a number and a sign, like 3月, need no name."""
    from babel.dates import get_month_names

    named = [pair for form in _FORMS for pair in get_month_names(*form, locale).items()]
    found = {tokens(name)[-1]: number for number, name in named if not any(map(str.isdecimal, name))}
    for name, number in list(found.items()):
        if all(number == its for other, its in found.items() if other.startswith(name[:_SHORT])):
            found[name[:_SHORT]] = number
    return found


@cache
def months() -> dict[str, int]:
    """The months' numbers, by name.

    Where two languages give a name to different months, that of the lower precedence is meant.
    """
    found = {fold(name): number for each in LANGUAGES for name, number in each.get("months", {}).items()}
    for language in reversed(LANGUAGES):
        found |= months_of(language["locale"])
    return found


@cache
def weekdays() -> frozenset[str]:
    from babel.dates import get_day_names

    names = [name for each in LANGUAGES for form in _FORMS for name in get_day_names(*form, each["locale"]).values()]
    return frozenset(part for name in (*names, *written("weekdays")) for part in (fold(name), *tokens(name)))


@cache
def halves_of_the_day() -> dict[str, str]:
    """The English for each word that stands for am or pm."""
    from babel.dates import get_period_names

    # Older releases of Babel have Korean's own words only as the wide form.
    names = [
        get_period_names(width, "format", each["locale"]) for each in LANGUAGES for width in ("abbreviated", "wide")
    ]
    return {each[half].casefold(): half for each in names for half in ("am", "pm") if half in each}


@cache
def _listed() -> list[frozenset[str]]:
    return [frozenset(line.split()) for line in LISTED.read_text("utf-8").splitlines()]


def are_names(folded: set[str]) -> bool:
    """Whether all are weekdays, or all are months."""
    return len(folded) <= 12 and any(folded <= names for names in _listed())


if __name__ == "__main__":
    LISTED.write_text("".join(f"{' '.join(sorted(names))}\n" for names in (weekdays(), months())), "utf-8")
