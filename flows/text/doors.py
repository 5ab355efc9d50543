"""A message's way out, in the terms of the door that the user came in by.

A message is often made at one door and read at another: a file that was added by a command is listed on a page, with
its stored reason. So advice is written and stored one way, as "pass --flag value", and worded where it is shown.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

# The values that advice can give with a flag. Any other word after a flag belongs to the sentence.
VALUES = {
    "across": "all|HEADER",
    "column": r"\w+=\w+",
    "date-order": "dmy|mdy|ymd",
    "day-starts": r"\d\d:\d\d",
    "decimal": "point|comma",
    "empty-days": "closed|zero",
    "encoding": r"cp\d+",
    "overlap": "add|replace|patch",
    "periods": r"\d+",
    "sell-outs": "auto|marked|off",
    "follow": "stock|sales",
    "timezone": r'"?[A-Z]\w+/\w+"?',
}
SWITCHES = ("skip-bad-rows", "stores-by-file")
PLAIN = (
    *(
        "calendar",
        "count-status",
        "cost",
        "cost-ratio",
        "country",
        "cycle",
        "drivers",
        "exclude",
        "for",
        "item",
        "last",
        "order-cost",
    ),
    *("orders-placed", "preorders", "price", "round-cost", "sheet", "shelf-life", "stock", "store", "top-up-items"),
)

_FLAG = "|".join(
    [rf"--{name}(?: (?:{values}))?(?![\w-])" for name, values in VALUES.items()]
    + [rf"--{name}(?![\w-])" for name in (*SWITCHES, *PLAIN)]
)
# Users' text is quoted, and is matched first so that it is passed over.
_ADVICE = re.compile(
    rf"""(?<![^\s(])(?:".*?"(?!\w)|(?P<verb>[Pp]ass |[Gg]ive )?(?P<flags>(?:{_FLAG})(?: or (?:{_FLAG}))*))"""
)


class Way(NamedTuple):
    """What to do in place of passing a flag: the verb, and what it is done to."""

    verb: str
    thing: str


def _column_field(value: str) -> Way:
    role, _, header = value.replace("_", " ").partition("=")
    if header == "none":
        return Way("pick", f"“No such column” as the {role}")
    return Way("pick", f"the {role} column" if role else "the columns")


@dataclass(frozen=True)
class Door:
    """`fields` are the flags that a page has a field for. Other settings are made at `place`."""

    has_flags: bool = False
    place: str = ""
    fields: Mapping[str, Way] = field(default_factory=dict)

    @property
    def on_a_page(self) -> "Door":
        """A page never advises a flag, even one that a command wrote: its readers did not run that command."""
        return BY_NAME if self.has_flags else self

    def worded(self, message: str) -> str:
        """The message with its advice in this door's terms."""
        if self.has_flags or "--" not in message:
            return message
        return _ADVICE.sub(self._advice, message)

    def _advice(self, found: re.Match[str]) -> str:
        if not found["flags"]:
            return found[0]
        told = bool(found["verb"])
        flags = [flag.removeprefix("--").partition(" ") for flag in found["flags"].split(" or ")]
        ways = [self._way(name, value.strip('"'), told) for name, _, value in flags]
        things = " or ".join(dict.fromkeys(way.thing for way in ways))
        if not told:
            return things
        verb = ways[0].verb.capitalize() if found["verb"][0].isupper() else ways[0].verb
        has_field = flags[0][0] in self.fields
        return f"{verb} {things}" if has_field else f"{verb} {things}{self.place}"

    def _way(self, name: str, value: str, told: bool) -> Way:
        if name == "overlap" and name in self.fields and value:
            return Way(
                "pick",
                {"add": "to add them", "patch": "to keep what it lacks"}.get(value, "that it corrects the earlier"),
            )
        if name in self.fields:
            return _column_field(value) if name == "column" else self.fields[name]
        key = "for_date" if name == "for" else name.replace("-", "_")
        if value:
            return Way("set", f'{key} = "{value}"')
        return Way("turn on" if name in SWITCHES else "set", key if told else f"the {key} setting")


COMMAND_LINE = Door(has_flags=True)
BY_NAME = Door()  # for Python, and for the reports that a command writes
SETTINGS_FILE = Door(place=" in sellby.toml")
PAGES = Door(
    place=SETTINGS_FILE.place,
    fields={
        "column": _column_field(""),
        "across": Way("pick", "the columns that are items"),
        "count-status": Way("pick", "the statuses that count"),
        "overlap": Way("pick", "what to do where files overlap"),
        "stores-by-file": Way("enter", "the shop"),
        "date-order": Way("pick", "the order of the dates"),
        "decimal": Way("pick", "the decimal mark"),
        "encoding": Way("enter", "the text encoding"),
        "sheet": Way("pick", "the sheet"),
        "skip-bad-rows": Way("tick", "“Leave out rows that cannot be read”"),
        "cost": Way("enter", "a cost on the Costs page"),
        "cost-ratio": Way("enter", "a cost on the Costs page"),
        "price": Way("enter", "a price on the Costs page"),
        "order-cost": Way("enter", "the cost of an order on the Costs page"),
        "country": Way("pick", "the country and region on the Settings page"),
        "empty-days": Way("pick", "what a day with no sales means on the Settings page"),
        "day-starts": Way("enter", "when the day starts on the Settings page"),
        "round-cost": Way("enter", "the cost of a round on the Settings page"),
        "top-up-items": Way("enter", "the most items to top up on the Settings page"),
        "shelf-life": Way("enter", "the days that it keeps on the Items page"),
        "calendar": Way("use", "the Calendar page"),
        "preorders": Way("use", "the Calendar page"),
        "orders-placed": Way("enter", "the orders so far"),
        "store": Way("pick", "the store"),
    },
)
