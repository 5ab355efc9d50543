"""Countries, their regions and their public holidays. The library is slow to import, and most runs name no country."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date
from functools import cache
from typing import TYPE_CHECKING

from flows.text.errors import InputError
from flows.text.messages import Message, say
from flows.text.phrases import listed

if TYPE_CHECKING:
    from holidays import HolidayBase

SAMPLE_YEARS = range(2024, 2027)  # in which regions are compared


def _of_country(code: str, region: str | None = None, years: range = range(0)) -> "HolidayBase":
    import holidays

    return holidays.country_holidays(code, subdiv=region, years=years, language="en_US")


@cache
def countries() -> dict[str, str]:
    """Each one's name by its code, in order of name."""
    from babel import Locale
    from holidays.registry import COUNTRIES

    names = Locale("en").territories
    found = {entry[1]: names.get(entry[1], entry[0]) for entry in COUNTRIES.values()}
    return dict(sorted(found.items(), key=lambda each: each[1]))


@cache
def regions(code: str) -> dict[str, str]:
    """Each one's name by its code, in order of name."""
    country = _of_country(code)
    names = {region: name for name, region in reversed(country.subdivisions_aliases.items()) if not name.isupper()}
    return dict(
        sorted(((region, names.get(region, region)) for region in country.subdivisions), key=lambda each: each[1])
    )


def parse_country(written: str) -> tuple[str, str | None]:
    """The codes of the country and of any region, which may be written in any case, or by name."""
    code, _, region = written.strip().replace("_", "-").partition("-")
    try:
        country = _of_country(code.upper())
    except NotImplementedError:
        raise InputError(
            'country "{written}" is not known. Use an ISO code such as FR, or DE-BY for a region.', written=written
        ) from None
    known = {name.casefold(): own for name, own in country.subdivisions_aliases.items()}
    known |= {own.casefold(): own for own in country.subdivisions}
    if region and region.casefold() not in known:
        codes = [f"{country.country}-{own}" for own in country.subdivisions]
        raise InputError(
            'country "{written}" has a region that is not known. Use {value:listed 40}.',
            written=written,
            value=[country.country, *codes],
        )
    return country.country, known.get(region.casefold())


@cache
def region_matters(code: str) -> bool:
    """Whether the country as a whole lacks a holiday that most of its regions have."""
    kept_in = Counter(day for region in regions(code) for day in _of_country(code, region, SAMPLE_YEARS))
    national = _of_country(code, None, SAMPLE_YEARS)
    return any(count > len(regions(code)) / 2 and day not in national for day, count in kept_in.items())


def region_warnings(written: str) -> list[Message]:
    code, region = parse_country(written)
    if region or not region_matters(code):
        return []
    codes = listed([f"{code}-{own}" for own in regions(code)], 6)
    return [
        say(
            'Most regions have holidays that "{written}" alone lacks. Their codes are {codes}. {Pass --country}.',
            written=written,
            codes=codes,
        )
    ]


def public_holidays(written: str, years: range) -> dict[date, list[str]]:
    """A country's holidays, in order of date, with each name where two fall together."""
    found = _of_country(*parse_country(written), years)
    return {day: found.get_list(day) for day in sorted(found)}


def one_name_a_day(holidays: Mapping[date, list[str]]) -> dict[date, str]:
    """One name for each holiday.

    Where two fall together, the day goes by one of their own names, so that other years teach it.

    A holiday that moves is taken to matter more than the fixed one that it lands on, as Easter does.
    """
    dates: dict[str, set[tuple[int, int]]] = defaultdict(set)
    for day, names in holidays.items():
        for name in names:
            dates[name].add((day.month, day.day))
    return {day: max(names, key=lambda name: len(dates[name])) for day, names in holidays.items()}
