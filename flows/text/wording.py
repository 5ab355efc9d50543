"""Turning a message into text, in a language and for the place where it is shown.

A gap in a kind is one of these:

    {name}                  a figure as it is; a date in ISO form
    {name:long}             a figure in one of `FORMS`, or in a format of Python's
    {names:listed 5}        the first few of a list
    {pass --country}        the advice to give a setting, with a capital for {Pass ...}; or alone, as {--country}
    {pass --cycle $cycle}   with a value, which is a figure if it starts with $
"""

import gettext
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any

from flows.text.messages import Figure, Message, say
from flows.text.phrases import money, quoted

ENGLISH = "en_GB"
CATALOGUES = Path(__file__).with_name("locale")  # LANGUAGE/LC_MESSAGES/sellby.mo
MOST_LISTED = 12


def _date(pattern: str) -> Callable[[date, str], str]:
    def worded(day: date, language: str) -> str:
        from babel.dates import format_date  # slow to import, and most commands show no message

        return format_date(day, pattern, locale="en" if language == ENGLISH else language)

    return worded


def _number(pattern: str) -> Callable[[float, str], str]:
    def worded(number: float, language: str) -> str:
        from babel.numbers import format_decimal

        return format_decimal(number, pattern, locale=language)

    return worded


FORMS: dict[str, Callable[[Any, str], str]] = {
    "long": _date("EEEE d MMMM y"),
    "short": _date("EEE d MMM"),
    "amount": _number("#,##0.###"),
    "money": _number("#,##0.00"),
    "quoted": lambda text, language: quoted(text),
}


@cache
def _catalogue(language: str, folder: Path) -> gettext.NullTranslations:
    """A kind that it lacks is shown in English."""
    return gettext.translation("sellby", folder, [language], fallback=True)


@dataclass(frozen=True)
class Wording:
    """How messages are worded in one place: the command line, Python, a report or the pages.

    `fields` has the advice for each setting that a page has a field for. `setting` is that for the others.
    """

    has_flags: bool = False
    in_file: bool = False  # settings are made in sellby.toml
    fields: Mapping[str, tuple[Message, Message]] = field(default_factory=dict)
    language: str = ENGLISH
    catalogues: Path = CATALOGUES
    currency: str | None = None

    @property
    def on_a_page(self) -> "Wording":
        """A page never advises a flag, even one that a command wrote: its readers did not run that command."""
        return BY_NAME if self.has_flags else self

    def worded(self, message: Message | str) -> str:
        """A message's text. Text is given back as it is."""
        if isinstance(message, str):
            return message
        figures, catalogue = dict(message.figures), _catalogue(self.language, self.catalogues)
        if message.plural:
            count = figures["count"]
            assert isinstance(count, int | float)
            kind = catalogue.ngettext(message.kind, message.plural, int(count) if count % 1 == 0 else 2)
        else:
            kind = catalogue.gettext(message.kind)
        pieces = Formatter().parse(kind)
        return "".join(
            text + ("" if gap is None else self._gap(gap, form or "", figures)) for text, gap, form, _ in pieces
        )

    def _gap(self, gap: str, form: str, figures: Mapping[str, Figure]) -> str:
        if "--" in gap:
            return self._advice(f"{gap}:{form}" if form else gap, figures)
        figure, (form, _, most) = figures[gap], form.partition(" ")
        if isinstance(figure, tuple):
            texts = [self._figure(each, "quoted" if form == "listed" else "") for each in figure]
            if form == "joined":
                return str(figures.get("between", ", ")).join(texts)
            shown, more = ", ".join(texts[: int(most or MOST_LISTED)]), len(texts) - int(most or MOST_LISTED)
            return self.worded(say("{first} and {count:amount} more", first=shown, count=more)) if more > 0 else shown
        return self._figure(figure, form)

    def _figure(self, figure: Figure, form: str) -> str:
        value = self.worded(figure) if isinstance(figure, Message) else figure
        if form == "money" and self.currency and isinstance(value, int | float):
            return money(value, self.currency)
        if form == "capital":
            return f"{value}"[:1].upper() + f"{value}"[1:]
        return FORMS[form](value, self.language) if form in FORMS else format(value, form)

    def _advice(self, gap: str, figures: Mapping[str, Figure]) -> str:
        verb, _, flags = gap.partition("--")
        settings = [flag.partition(" ")[::2] for flag in flags.split(" or --")]
        settings = [(name, str(figures[value[1:]]) if value.startswith("$") else value) for name, value in settings]
        if self.has_flags:
            return verb + " or ".join(f"--{name} {value}".rstrip() for name, value in settings)
        ways = [self._way(name, value.strip('"'), is_told=bool(verb)) for name, value in settings]
        things = " or ".join(dict.fromkeys(self.worded(thing) for _, thing in ways))
        if not verb:
            return things
        advice = say("{verb} {things}", verb=ways[0][0], things=things)
        if self.in_file and not self._field(*settings[0]):
            advice = say("{advice} in sellby.toml", advice=advice)
        return self._figure(advice, "capital" if verb[0].isupper() else "")

    def _field(self, name: str, value: str) -> tuple[Message, Message] | None:
        if name == "column" and value and name in self.fields:
            role, _, header = value.replace("_", " ").partition("=")
            thing = (
                say("“No such column” as the {role}", role=role)
                if header == "none"
                else say("the {role} column", role=role)
            )
            return PICK, thing
        return self.fields.get(f"{name} {value}") or self.fields.get(name)

    def _way(self, name: str, value: str, *, is_told: bool) -> tuple[Message, Message | str]:
        """The verb and its object, in place of passing a flag."""
        if found := self._field(name, value):
            return found
        key = "for_date" if name == "for" else name.replace("-", "_")
        if value:
            return say("set"), f'{key} = "{value}"'
        return say("turn on") if name in SWITCHES else say("set"), key if is_told else say("the {key} setting", key=key)


SWITCHES = ("skip-bad-rows", "stores-by-file")
PICK, ENTER, USE = say("pick"), say("enter"), say("use")
COMMAND_LINE = Wording(has_flags=True)
BY_NAME = Wording()  # for Python, and for the reports that a command writes
SETTINGS_FILE = Wording(in_file=True)
PAGES = Wording(
    in_file=True,
    fields={
        "column": (PICK, say("the columns")),
        "across": (PICK, say("the columns that are items")),
        "count-status": (PICK, say("the statuses that count")),
        "overlap": (PICK, say("what to do where files overlap")),
        "overlap add": (PICK, say("to add them")),
        "overlap patch": (PICK, say("“Use it, but keep what it lacks”")),
        "overlap replace": (PICK, say("that it corrects the earlier")),
        "stores-by-file": (ENTER, say("the shop")),
        "date-order": (PICK, say("the order of the dates")),
        "decimal": (PICK, say("the decimal mark")),
        "encoding": (ENTER, say("the text encoding")),
        "sheet": (PICK, say("the sheet")),
        "skip-bad-rows": (say("tick"), say("“Leave out rows that cannot be read”")),
        "cost": (ENTER, say("a cost on the Costs page")),
        "cost-ratio": (ENTER, say("a cost on the Costs page")),
        "price": (ENTER, say("a price on the Costs page")),
        "order-cost": (ENTER, say("the cost of an order on the Costs page")),
        "country": (PICK, say("the country and region on the Settings page")),
        "empty-days": (PICK, say("what a day with no sales means on the Settings page")),
        "day-starts": (ENTER, say("when the day starts on the Settings page")),
        "round-cost": (ENTER, say("the cost of a round on the Settings page")),
        "top-up-items": (ENTER, say("the most items to top up on the Settings page")),
        "shelf-life": (ENTER, say("its shelf life on the Items page")),
        "calendar": (USE, say("the Calendar page")),
        "preorders": (USE, say("the Calendar page")),
        "orders-placed": (ENTER, say("the orders so far")),
        "store": (PICK, say("the store")),
    },
)
