"""The reader's open questions as choices on a page, and their answers as a file's options."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from flows.ingest.problems import Choice, NeedsOption
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import Message
from flows.text.phrases import first_few
from flows.workspace.sales.files import OWN_OPTIONS

ROLE_WORDS = {
    "date": "Date",
    "time": "Time of day",
    "item": "Item",
    "quantity": "Quantity",
    "price": "Price",
    "store": "Store",
    "sold_out": "Sold out",
    "left_over": "Left over",
    "total": "Line total",
    "stocked": "Made or delivered",
    "wasted": "Wasted",
    "unit": "Unit",
    "sku": "SKU",
    "status": "Status",
}
STOCK_ROLES = ("sold_out", "left_over", "stocked", "wasted")
VALUE_WORDS = {
    "dmy": "Day, month, year",
    "mdy": "Month, day, year",
    "ymd": "Year, month, day",
    "point": "The decimal mark is a point: 1.5",
    "comma": "The decimal mark is a comma: 1,5",
    "replace": "It corrects the earlier file",
    "add": "Add the two up: they are two tills of one shop",
}


class OfferedAnswer(NamedTuple):
    words: str
    samples: tuple[str, ...]
    value: str  # its settings, as JSON


class Question(NamedTuple):
    words: Message
    answers: list[OfferedAnswer]


def _column_words(role: str, header: str) -> str:
    if header == "none":
        return "Each row is one unit sold" if role == "quantity" else f"There is no {ROLE_WORDS[role].lower()} column"
    return (
        f"“{header}” is the {ROLE_WORDS[role].lower()}"
        if role not in STOCK_ROLES
        else f"“{header}” counts what was {ROLE_WORDS[role].lower()}"
    )


def _words(choice: Choice) -> str:
    said = []
    for option, value in choice.settings.items():
        if option == "column":
            said += [_column_words(role, header) for role, header in value.items()]
        elif option == "store":
            said.append(f"It is of the shop “{value}”" if value else "It is of the first shop, which has no name")
        elif option == "across":
            said.append(
                "Each column is an item"
                if list(value) == ["all"]
                else f"These columns are items: {first_few(value, 8)}"
            )
        elif option == "count_status":
            said.append(f"Count the orders that are: {', '.join(value)}")
        elif option == "skip_bad_rows":
            said.append("Leave out the rows that cannot be read")
        else:
            said.append(VALUE_WORDS.get(str(value), f"{option.replace('_', ' ').capitalize()}: {value}"))
    return "; ".join(said)


def questions_of(error: InputError | None) -> list[Question]:
    """A reader's open questions. None unless the first can be answered by a choice."""
    if not (isinstance(error, NeedsOption) and error.choices):
        return []
    return [
        Question(
            each.question, [OfferedAnswer(_words(one), one.samples, json.dumps(one.settings)) for one in each.choices]
        )
        if isinstance(each, NeedsOption)
        else Question(each.message, [])
        for each in (error, *error.later)
    ]


def answers(options: Mapping[str, Any], typed: Mapping[str, str]) -> dict[str, Any]:
    """The options, under those of the choices that were made."""
    found = dict(options)
    for text in (text for name, text in typed.items() if name.startswith("answer-")):
        try:
            chosen = {key: value for key, value in json.loads(text).items() if key in OWN_OPTIONS}
            Settings().changed(chosen)
            if "column" in chosen:
                chosen["column"] = found.get("column", {}) | chosen["column"]
        except (ValueError, AttributeError, TypeError, RecursionError):
            raise InputError("That is not one of the answers. Open the file's page again, and choose one.") from None
        found |= chosen
    return found
