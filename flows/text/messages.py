"""A message as a value: its kind, its figures, its weight, and the store and item that it is about.

The kind is the English sentence with a named gap for each figure, which is also its gettext id. `wording.py` turns a
message into text, and says what may stand in a gap.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from enum import IntEnum
from typing import Any, TypeAlias, Union

from flows.text.names import Name

Figure: TypeAlias = Union[str, int, float, date, "Message", tuple["Figure", ...]]
VERBATIM, JOINED = "{text}", "{parts:joined}"  # the kinds that only hold other text, and have no translation
# For Babel's extraction: the functions that take a kind, and the places of any singular and plural.
KEYWORDS = dict.fromkeys(("say", "kind", "InputError", "TransientError", "NoRows")) | {
    "say_counted": (1, 2),
    "how_many": (2, 3),
}


class Weight(IntEnum):
    """Who needs to hear a message, and so where it is shown."""

    METHOD = 0  # how the numbers were reached, for analysts: in the report and the files
    CHECK = 1  # something to check in the sales, the sheets or the settings: a warning
    ACT = 2  # something that whoever bakes or orders can act on: under the list too


@dataclass(frozen=True)
class Message:
    """Make one with `say`. Code may compare kinds and read figures, but never reads the text."""

    kind: str
    figures: tuple[tuple[str, Figure], ...] = ()
    plural: str = ""  # the kind's form where the figure `count` is not 1
    weight: Weight = Weight.CHECK
    stores: tuple[str, ...] = ()  # none, if it may be about any
    item: str = ""
    stake: float | None = None  # the money in one cycle that hangs on it; None where that may be the whole plan

    @property
    def store(self) -> str:
        return self.stores[0] if self.stores else ""

    @property
    def name(self) -> Name:
        return self.store, self.item

    def about(self, name: Name) -> "Message":
        """This message, as a note on one item in one store."""
        return replace(self, stores=name[:1], item=name[1])

    def for_stores(self, stores: Iterable[str]) -> "Message":
        return replace(self, stores=tuple(dict.fromkeys(stores)))

    def weighing(self, weight: Weight, stake: float | None = None) -> "Message":
        return replace(self, weight=weight, stake=None if stake is None else round(float(stake), 2))

    def concerns(self, store: str) -> bool:
        return not self.stores or store in self.stores

    def figure(self, name: str) -> Figure:
        return dict(self.figures)[name]

    def with_figures(self, change: Callable[[Figure], Figure]) -> "Message":
        """This message, with `change` applied to each of its figures and to those of the messages within it."""

        def changed(figure: Figure) -> Figure:
            if isinstance(figure, tuple):
                return tuple(map(changed, figure))
            return change(figure.with_figures(change) if isinstance(figure, Message) else figure)

        return replace(self, figures=tuple((name, changed(figure)) for name, figure in self.figures))

    def __str__(self) -> str:
        """Its text in English, as the command line words it."""
        from flows.text.wording import COMMAND_LINE

        return COMMAND_LINE.worded(self)

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"figures": {name: _figure_to_json(figure) for name, figure in self.figures}}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Message":
        figures = tuple((name, _figure_from_json(figure)) for name, figure in saved["figures"].items())
        about = tuple(saved["stores"]), saved["item"], saved["stake"]
        return cls(saved["kind"], figures, saved["plural"], Weight(saved["weight"]), *about)


def _figure_to_json(figure: Figure) -> object:
    if isinstance(figure, Message):
        return figure.to_json()
    if isinstance(figure, date):
        return {"date": figure.isoformat()}
    return list(map(_figure_to_json, figure)) if isinstance(figure, tuple) else figure


def _figure_from_json(saved: Any) -> Figure:
    if isinstance(saved, dict):
        return date.fromisoformat(saved["date"]) if "date" in saved else Message.from_json(saved)
    return tuple(map(_figure_from_json, saved)) if isinstance(saved, list) else saved


def _figure(value: object) -> Figure:
    """A value that can be stored and compared. Anything else, such as a path, stands as its text."""
    if isinstance(value, BaseException):
        return message_of(value)
    if getattr(value, "ndim", None) == 0:  # one of numpy's
        value = value.item()  # type: ignore[attr-defined]
    if isinstance(value, Message | str | int | float | date) and not isinstance(value, datetime):
        return value
    return tuple(map(_figure, value)) if isinstance(value, Iterable) else str(value)


def kind(sentence: str) -> str:
    """Mark a kind for Babel to extract, where code must know it by name."""
    return sentence


def say(kind: str, /, **figures: object) -> Message:
    """A message. Write its kind as a literal, so that Babel can extract it."""
    return Message(kind, tuple((name, _figure(value)) for name, value in figures.items()))


def say_counted(one: str, several: str, count: float, /, **figures: object) -> Message:
    """A message whose wording depends on a number, which is its figure `count`."""
    return replace(say(one, count=count, **figures), plural=several)


def how_many(count: float, one: str, several: str) -> Message:
    """A figure such as "1 row" or "2,000 rows"."""
    return say("{count:amount} {things}", count=count, things=say_counted(one, several, count))


def verbatim(text: str) -> Message:
    """Text that is not ours to word, such as another program's error."""
    return say(VERBATIM, text=text)


def joined(parts: Iterable[Message | str | None], between: str = " ") -> Message:
    """Several messages as one. Empty parts are left out."""
    return say(JOINED, parts=filter(None, parts), between=between)


def message_of(error: BaseException) -> Message:
    """The message that an error was raised with, or else its text."""
    return error.args[0] if error.args and isinstance(error.args[0], Message) else verbatim(str(error))


def by_weight(messages: Iterable[Message]) -> list[Message]:
    """The weightiest first, and among those the costliest. Equals keep their order."""
    return sorted(messages, key=lambda each: (-each.weight, -math.inf if each.stake is None else -each.stake))


def costliest_first(messages: Iterable[Message]) -> list[Message]:
    """The messages that can be acted on, the costliest first."""
    return by_weight(each for each in messages if each.weight == Weight.ACT)
