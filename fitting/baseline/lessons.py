"""A store for what past cycles taught, which a backtest's checkpoints can share."""

from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class Lessons(dict[Key, Value]):
    """Its values are replaced but never changed, so a deep copy need not copy them."""

    def __deepcopy__(self, memo: object) -> "Lessons[Key, Value]":
        return Lessons(self)
