"""The reader's errors that a caller can act on, beyond showing the message."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from flows.text.errors import InputError
from flows.text.messages import Message


class Choice(NamedTuple):
    """One answer to a question: the settings that give it, and for a column, its header and some of its values."""

    settings: dict[str, Any]
    header: str = ""
    samples: tuple[str, ...] = ()


class NeedsOption(InputError):
    """A question that the user must settle before the file can be read.

    ``option`` is the field of ``ReadOptions`` that answers it, and for ``columns``, ``role`` says which one is wanted.
    ``choices`` come likeliest first. Unless the first is ``likely``, no command is offered with it.
    ``headers`` and ``sheets`` are empty where they are not yet known.
    """

    def __init__(
        self,
        message: Message,
        option: str = "",
        role: str | None = None,
        headers: Sequence[str] = (),
        sheets: Sequence[str] = (),
        *,
        choices: Sequence[Choice] = (),
        likely: bool = True,
    ) -> None:
        super().__init__(message)
        self.option, self.role, self.headers, self.sheets = option, role, tuple(headers), tuple(sheets)
        self.question, self.choices, self.likely = message, tuple(choices), likely
        # `asking.read_or_ask` fills in these two.
        self.later: list[InputError] = []  # what else stands in the way
        self.remedy: dict[str, Any] = {}  # the likeliest answers, with which the files were found to be readable


def one_of(option: str, *values: object) -> list[Choice]:
    return [Choice({option: value}) for value in values]


class NoDates(NeedsOption):
    """There is no table of dated sales here. Fatal alone; among other sheets or files, a reason to pass over it."""


class NoRows(InputError):
    """A table has headers and no sales under them, like next month's sheet."""
