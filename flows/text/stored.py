"""Messages in stored records. The releases up to 6070e3e kept only their text, with the command line's advice."""

import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

from flows.text.messages import Message
from flows.text.wording import SWITCHES

Stored = TypeVar("Stored")
IS_MESSAGE = {"is message": True}  # the metadata of a field that holds a message, None, or a list of messages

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


def from_text(text: str) -> Message:
    """An earlier release's message. Its advice is marked, so that a page can word that in its own way."""
    escaped = text.replace("{", "{{").replace("}", "}}")
    return Message(_ADVICE.sub(lambda found: f"{{{found[0]}}}" if found["flags"] else found[0], escaped))


def restored(saved: str | Mapping[str, Any]) -> Message:
    """A message, however it was stored."""
    return from_text(saved) if isinstance(saved, str) else Message.from_json(saved)


def to_record(stored: Any) -> dict[str, Any]:
    """A dataclass as JSON. Scripts find each message's text under its field's name, and its value is in `messages`."""
    record, values = dict(vars(stored)), dict[str, Any]()
    for name in (each.name for each in fields(stored) if each.metadata == IS_MESSAGE):
        if isinstance(held := record[name], list):
            record[name], values[name] = list(map(str, held)), [each.to_json() for each in held]
        elif held:
            record[name], values[name] = str(held), held.to_json()
        else:
            record[name] = ""
    return record | ({"messages": values} if any(values.values()) else {})


def from_record(kind: type[Stored], record: Mapping[str, Any]) -> Stored:
    """A dataclass from stored JSON. A later release may add keys without changing the format's version."""
    values = {}
    for each in (each for each in fields(kind) if each.name in record):  # type: ignore[arg-type]
        value = values[each.name] = record[each.name]
        if each.metadata == IS_MESSAGE:
            value = record.get("messages", {}).get(each.name, value)
            values[each.name] = (
                list(map(restored, value)) if isinstance(value, list) else restored(value) if value else None
            )
    return kind(**values)
