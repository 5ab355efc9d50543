"""The settings that have a field: how each is asked for, shown and read."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple
from zoneinfo import available_timezones

from babel.numbers import get_currency_name, get_territory_currencies

from flows.terms.cycles import clock, parse_clock, parse_cycle
from flows.terms.holidays import countries, parse_country, region_matters, regions
from flows.terms.item_terms import constraints_of
from flows.terms.settings import KEYS, Settings
from flows.text.errors import InputError
from flows.text.messages import say
from flows.workspace.ledger.items import Sold, check_terms
from flows.workspace.ledger.ledger import Ledger
from planner.terms import TermsError
from sellby.web.forms import Edits, as_typed, typed_number, typed_signed

WHOLE_COUNTRY = "all"
CYCLES = {"day": "One day", "2d": "Two days", "3d": "Three days", "week": "A week", "month": "A month"}


def _share(text: str) -> float | None:
    number = typed_number(text.removesuffix("%").strip())
    if number is not None and not 1 <= number < 100:
        raise ValueError(say("Give a percentage from 1 to under 100: if a price of 2.00 costs you 0.80, write 40."))
    return number and round(number / 100, 10)


def _price(text: str) -> float | None:
    if (number := typed_number(text)) == 0:
        raise ValueError(say("A price must be above 0. Leave it empty to use the prices in the sales."))
    return number


def _order_costs(text: str) -> list[float]:
    return [typed_number(part.strip()) or 0 for part in text.split(";")]


def _nightly(text: str) -> str | None:
    minute = parse_clock(text)
    if minute is None and len(text.split()) == 1 and not text.startswith("@"):
        raise ValueError(say("“{text}” is not a time. Write it like 03:00.", text=text))
    return (text or None) if minute is None else f"{minute % 60} {minute // 60} * * *"


def _nightly_time(cron: str) -> str:
    daily = re.fullmatch(r"(\d+) (\d+) \* \* \*", cron)
    return clock(int(daily[2]) * 60 + int(daily[1])) if daily else cron


def _time(written: str) -> str:
    """4pm, 4.30pm and 16h as well as 16:00. Anything else stays as it is, to be checked later."""
    found = re.fullmatch(r"(\d{1,2})(?:[:.h](\d\d))?(am|pm|h)?", written.lower())
    if not found or not (found[2] or found[3]):
        return written
    hour = int(found[1]) % 12 + 12 * (found[3] == "pm") if found[3] in ("am", "pm") else int(found[1])
    return f"{hour:02}:{found[2] or '00'}"


def _times(text: str) -> str | None:
    parts = re.split(r"[,;\s]+", re.sub(r"(?i)\s+(?=[ap]m)", "", text).replace(" and ", " ").strip(" ,;"))
    return ",".join(map(_time, parts)) or None


def _as_is(text: str) -> str | None:
    return text or None


@cache
def _currencies() -> dict[str, str]:
    codes = sorted({code for country in countries() for code in get_territory_currencies(country)})
    return {"": "That of the country"} | {code: f"{code}, {get_currency_name(code, locale='en')}" for code in codes}


@cache
def _zones() -> dict[str, str]:
    zones = sorted(zone for zone in available_timezones() if re.match(r"(?!Etc|SystemV)[A-Z]\w+/", zone))
    return {"": "That of this machine"} | {zone: zone.replace("_", " ") for zone in ("UTC", *zones)}


@dataclass(frozen=True)
class Field:
    """A setting's field on a page.

    `read` gives the setting's value, or None for its default. With `options`, the field is a list.
    """

    label: str
    hint: str = ""
    read: Callable[[str], object] = typed_number
    show: Callable[[Any], str] = as_typed
    options: Callable[[], Mapping[str, str]] | None = None
    setting: str = ""  # where that is not the field's own name


def _list(label: str, options: Mapping[str, str], hint: str = "") -> Field:
    return Field(label, hint, _as_is, options=lambda: options)


FIELDS = {
    "share": Field(
        "Cost, as % of the price",
        "If 2.00 of sales costs you 0.80, write 40. An item's own cost wins over it.",
        _share,
        lambda ratio: as_typed(ratio and ratio * 100),
        setting="cost_ratio",
    ),
    "price": Field(
        "Selling price", "For every item with no price of its own. Leave it empty to use the till's.", _price
    ),
    "typical_price": Field("Typical price", "Only for items whose sales show no price.", _price),
    "order_cost": Field(
        "Cost of placing an order",
        "For each batch or delivery of an item. At 0, even tiny top-ups pay.",
        _order_costs,
        lambda costs: "; ".join(map(as_typed, costs)),
    ),
    "round_cost": Field("Cost of a round of top-ups", "Paid once for each time of day, such as for heating the oven."),
    "salvage": Field("What a leftover fetches", "For one unit. Below 0 if you pay to have it taken.", typed_signed),
    "shortage_cost": Field("Cost of turning a customer away", "For one unit, beyond the lost margin."),
    "country": Field("Country", "For its public holidays.", _as_is, options=lambda: {"": "Not given"} | countries()),
    "currency": Field("Currency", "", _as_is, options=_currencies),
    "timezone": Field("Time zone", "", _as_is, options=_zones),
    "day_starts": Field("The day starts at", "Earlier sales count to the day before.", _as_is, "{:%H:%M}".format),
    "empty_days": _list(
        "A day with no sales means", {"auto": "Work it out", "closed": "The shop was closed", "zero": "Nothing sold"}
    ),
    "sell_outs": _list(
        "Learn what sold out from", {"auto": "All the evidence", "marked": "Our counts only", "off": "Nothing"}
    ),
    "cycle": _list(
        "Each order is for",
        CYCLES,
        "All that is left at its end is thrown away. For goods that keep, choose one day and give a shelf life.",
    ),
    "again": Field(
        "Can you bake again during the day?",
        "Or get another delivery.",
        lambda text: int(text) if text.isdecimal() else None,
        options=lambda: {"": "Yes", "2": "Yes, but each item only once more", "1": "No"},
        setting="max_orders",
    ),
    "periods": Field(
        "When?",
        "Such as 10:00, 13:00. Leave it empty, and sellby picks two times.",
        _times,
        lambda periods: (periods or "").strip(",").replace(",", ", "),
    ),
    "min_order": Field("What is the smallest batch?", "In units of one item. Leave it empty if any number will do."),
    "top_up_items": Field("Most items to top up", "In each shop, those that gain most. Empty for no limit."),
    "lead_time": _list("A top-up is ready", {"0": "At once", "1": "At the next top-up time"}),
    "case_pack": Field("Pack or tray size", "Orders are multiples of it."),
    "capacity": Field("Most of one item on the shelf"),
    "days": Field("Days to plan", "Seven if empty."),
    "lead_days": Field("Days from order to arrival", "0 if you bake it that morning."),
    "shelf_life": Field("Shelf life, in days", "Empty for goods of one day. Each item can have its own."),
    "delivery_days": Field("Their delivery days", "Such as mon, thu.", _as_is, lambda days: ", ".join(days or ())),
    "budget": Field("Budget for a shop's opening order"),
    "space": Field("Shelf space for that order", "In the unit of the items sheet's space column."),
    "cron": Field(
        "Time of the nightly plan", "After the day's sales are in. A cron line works too.", _nightly, _nightly_time
    ),
    "keep_runs": Field("Runs to keep", "All if empty."),
}


# Set-up asks for a price only where the sales show none, and a later export that does show them must win.
SETUP_FIELDS = FIELDS | {"price": replace(FIELDS["typical_price"], setting="typical_price")}


class Shown(NamedTuple):
    label: str
    hint: str
    value: str
    options: Mapping[str, str] | None
    mode: str  # of a phone's keyboard


def _stored(name: str, settings: Settings, fields: Mapping[str, Field] = FIELDS) -> str:
    if name in ("country", "region"):
        try:
            code, region = parse_country(settings.country) if settings.country else ("", None)
        except InputError:  # it is shown as written, and a run says what is wrong
            code, region = settings.country or "", None
        return code if name == "country" else region or ""
    return fields[name].show(getattr(settings, fields[name].setting or name))


def shown_fields(
    names: Sequence[str], settings: Settings, edits: Edits | None, fields: Mapping[str, Field] = FIELDS
) -> dict[str, Shown]:
    """The region is among them once a country that has some is chosen."""
    found = {}
    for name in names:
        value = _stored(name, settings, fields)
        if name != "region":
            field = fields[name]
            options = field.options and {**field.options(), value: field.options().get(value, value)}
            is_number = field.read in (typed_number, _share, _price)
            found[name] = Shown(field.label, field.hint, value, options, "decimal" if is_number else "text")
        elif (code := (edits.typed if edits else {}).get("country", found["country"].value)) in countries() and regions(
            code
        ):
            options = {"": "Choose one", WHOLE_COUNTRY: "Only the national holidays"} | regions(code)
            found[name] = Shown("Region", "", value if code == found["country"].value else "", options, "text")
    return found


def _country(settings: Settings, edits: Edits) -> dict[str, object]:
    """The country that was chosen, with its region, and its currency where none is chosen."""
    typed, found = edits.typed, dict[str, object]()
    code, region = typed.get("country", ""), typed.get("region", "")
    if [name for name in ("country", "region") if edits.is_new(name, _stored(name, settings))]:
        with edits.checking("country"):
            code = code and parse_country(code)[0]
            region = region if region == WHOLE_COUNTRY or (code and region in regions(code)) else ""
            if typed.get("region-of", code) != code:  # it was chosen from another country's list
                region = typed["region"] = ""
            if code and not region and region_matters(code):
                edits.errors["region"] = say(
                    "Holidays differ from region to region in {country}. Choose yours.", country=countries()[code]
                )
            found["country"] = f"{code}-{region}" if region not in ("", WHOLE_COUNTRY) else code or None
    if code and typed.get("currency") == "":
        found["currency"] = next(iter(get_territory_currencies(code)), None)
    return found


def _check_times(settings: Settings) -> None:
    cycle = parse_cycle(settings.cycle)
    if settings.periods and cycle.days == 1 and not all(map(parse_clock, settings.periods.split(","))):
        raise ValueError(say("Write times of day, like 10:00, 13:00."))


def _with(settings: Settings, name: str, value: object) -> Settings:
    if value is None:
        return replace(settings, **{name: KEYS[name].default})  # type: ignore[arg-type]
    return settings.changed({name: value}, place=lambda key: "This")


def changed_settings(
    names: Sequence[str], settings: Settings, edits: Edits, fields: Mapping[str, Field] = FIELDS
) -> tuple[Settings, list[str]]:
    """The settings with what this person changed, and the names of those settings. Faults go to the form's errors."""
    before, changed = settings, []
    for name in (name for name in names if name not in ("country", "region")):
        if edits.is_new(name, _stored(name, before, fields)):
            with edits.checking(name):
                changed.append(fields[name].setting or name)
                settings = _with(settings, changed[-1], fields[name].read(edits.typed[name]))
    for name, value in _country(before, edits).items() if "country" in names else ():
        settings = _with(settings, name, value)
        changed.append(name)
    if settings.periods and {"periods", "cycle"} & set(changed):
        with edits.checking("periods" if "periods" in names else "cycle"):
            if "periods" in changed:
                _check_times(settings)
            cycle = parse_cycle(settings.cycle).anchored(settings.cycle_start, 0)
            cycle.parse_periods(settings.periods, settings.day_starts_minute)
    return settings, changed


def check_settings(
    ledger: Ledger, sold: Sequence[Sold], settings: Settings, changed: Sequence[str], edits: Edits
) -> None:
    """Settings with which an item could no longer be planned are the fault of the last field that was changed."""
    fields = [name for name, field in FIELDS.items() if (field.setting or name) in changed and name in edits.typed]
    if changed and not edits.errors:
        with edits.checking(fields[-1] if fields else "form"):
            try:
                constraints_of(settings)
            except TermsError as error:
                raise InputError("{error:capital}.", error=error) from None
            check_terms(ledger, sold, settings)
