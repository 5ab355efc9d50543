"""A store for what past cycles taught, which a backtest's checkpoints can share."""

from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class SharedDict(dict[Key, Value]):
    """A dictionary that copies share. Its values are replaced but never changed, so a deep copy need not copy them."""

    def __deepcopy__(self, memo: object) -> "SharedDict[Key, Value]":
        return SharedDict(self)
