"""Reading a form: its numbers and dates, and which fields this person changed."""

import re
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Annotated

from fastapi import Depends, Request
from starlette.datastructures import FormData, UploadFile

from flows.text.messages import Message, message_of, say
from flows.text.names import name_key, tidy_name
from flows.workspace.ledger.ledger import Ledger

MOST_FIELDS = 20_000  # a shop's whole range, a few times over
YEARS = range(2000, 2100)  # any other is a slip of the finger
LONGEST_NAME = 200
ITEM_FIELD = re.compile(
    r"(?P<start>(was-)?(q|left|ordered|left_over|wasted|price|cost|tick|cases|came|expires|rest|waste)-)(?P<item>[0-9a-f]+)(?P<end>.*)"
)
MOST_UNITS = 10**6  # more is a barcode, scanned into the field


async def _form(request: Request) -> AsyncIterator[FormData]:
    async with request.form(max_fields=MOST_FIELDS) as form:
        yield form


Posted = Annotated[FormData, Depends(_form)]


def texts(form: FormData) -> dict[str, str]:
    return {key: value.strip().replace("\r\n", "\n") for key, value in form.items() if isinstance(value, str)}


def uploads(form: FormData, field: str) -> list[UploadFile]:
    return [each for each in form.getlist(field) if isinstance(each, UploadFile) and each.filename]


def field_of(name: str) -> str:
    """Names an item's fields, so that they stay its own if the list is reordered while the page is open."""
    return name_key(name).encode(errors="replace").hex()


def name_in(field: str) -> str:
    """The name that `field_of` was given, as it is compared; or nothing."""
    try:
        return bytes.fromhex(field).decode()
    except ValueError:
        return ""


def _under_latest_name(field: str, ledger: Ledger) -> str:
    if not (found := ITEM_FIELD.fullmatch(field)) or ledger.items.find(key := name_in(found["item"])) is None:
        return field
    item = ledger.items.current(key)
    return f"{found['start']}{field_of(ledger.renamed.get(item, item))}{found['end']}"


def typed_number(text: str) -> float | None:
    """A number as typed, with either decimal mark; None if blank. Raises ValueError with words for beside the field."""
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise ValueError(
            say(
                "“{text}” could be read two ways. Write {whole}, or {fraction:g}.",
                text=text,
                whole=text.replace(",", ""),
                fraction=float(text.replace(",", ".")),
            )
        )
    if text and not re.fullmatch(r"\d{1,12}([.,]\d*)?|[.,]\d+", text):
        raise ValueError(say("“{text}” is not a number of 0 or more. Write digits only, like 12 or 0.45.", text=text))
    return float(text.replace(",", ".")) if text else None


def typed_count(text: str) -> float | None:
    if (count := typed_number(text)) and count > MOST_UNITS:
        raise ValueError(
            say("“{text}” is too many. The most is {most_units:amount}.", text=text, most_units=MOST_UNITS)
        )
    return count


def typed_signed(text: str) -> float | None:
    number = typed_number(re.sub(r"^[-−+]\s*(?=.)", "", text))
    return number and (-number if text[0] in "-−" else number)


def typed_date(text: str) -> date | None:
    try:
        day = date.fromisoformat(text) if text else None
    except ValueError:
        raise ValueError(say("“{text}” is not a date. Write it like 2025-03-31.", text=text)) from None
    if day and day.year not in YEARS:
        raise ValueError(
            say(
                "The year must be from {years} to {last}; got {year}.",
                years=YEARS[0],
                last=YEARS[-1],
                year=day.year,
            )
        )
    return day


def asked_date(text: str | None) -> date | None:
    """One in an address, which no field can put right."""
    try:
        return typed_date(text or "")
    except ValueError:
        return None


def typed_name(text: str) -> str:
    if len(name := tidy_name(text)) > LONGEST_NAME:
        raise ValueError(
            say(
                "That is {count:amount} letters long. Write {longest_name} at most.",
                count=len(name),
                longest_name=LONGEST_NAME,
            )
        )
    return name


def as_typed(value: object) -> str:
    """A stored value, as its field shows it."""
    if value is None:
        return ""
    return f"{value:.10f}".rstrip("0").rstrip(".") if isinstance(value, float | int) else str(value)


class Edits:
    """A posted form. Beside each field, `was-NAME` holds what the page showed.

    Only what differs from that is saved, so two people can work on one page. Where both change one field, the second
    is told of the first's value, and a second save replaces it.
    """

    def __init__(self, form: FormData, ledger: Ledger | None = None) -> None:
        """With the `ledger`, the fields of an item that has been renamed since the page was shown are still its own."""
        self.typed, self.errors = texts(form), dict[str, Message]()
        if ledger:
            self.typed = {_under_latest_name(name, ledger): text for name, text in self.typed.items()}

    def is_new(self, name: str, stored: str, *, by_hand: bool = True) -> bool:
        """Whether to save the field. Unless the stored value was set `by_hand`, there is nobody to clash with."""
        text, was = self.typed.get(name), self.typed.get(f"was-{name}", stored)
        if text is None or text == was:
            return False
        if by_hand and stored not in (was, text):
            theirs = say("set this to “{stored}”", stored=stored) if stored else say("emptied this")
            self.errors[name] = say("Someone else has just {done}. Save again to put yours in its place.", done=theirs)
            self.typed[f"was-{name}"] = stored
            return False
        return True

    @contextmanager
    def checking(self, name: str) -> Iterator[None]:
        """A ValueError becomes that field's error."""
        try:
            yield
        except ValueError as error:
            self.errors.setdefault(name, message_of(error))

    @property
    def unsaved(self) -> dict[str, str]:
        """The text of the fields at fault, once every other has been saved."""
        return {name: self.typed[name] for name in self.errors if name in self.typed}
