"""The reader's errors that a caller can act on, beyond showing the message."""

from collections.abc import Sequence

from flows.text.errors import InputError


class NeedsOption(InputError):
    """The file cannot be read until the user settles something; carries what a form needs to ask.

    ``option`` is a field of ``ReadOptions``: columns, sheet, date_order, decimal or encoding. For ``columns``,
    ``role`` says which one is wanted. ``headers`` and ``sheets`` are empty where they are not yet known.
    """

    def __init__(
        self,
        message: str,
        option: str,
        role: str | None = None,
        headers: Sequence[str] = (),
        sheets: Sequence[str] = (),
    ) -> None:
        super().__init__(message)
        self.option = option
        self.role = role
        self.headers = tuple(headers)
        self.sheets = tuple(sheets)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # Errors cross process boundaries, and the default would rebuild this one from its message alone.
        return type(self), (str(self), self.option, self.role, self.headers, self.sheets)


class NoDates(NeedsOption):
    """There is no table of dated sales here. Fatal alone; among other sheets or files, a reason to pass over it."""


class NoRows(InputError):
    """A table has headers and no sales under them, like next month's sheet."""


class UnusableStock(NoDates):
    """The sheet counts stock, in a shape that a stock record cannot have."""
