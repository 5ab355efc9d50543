"""The little that a group of stores needs to know of the rest of its chain."""

from dataclasses import dataclass
from datetime import date

from flows.text.names import name_key


@dataclass(frozen=True)
class Chain:
    """Names are as they are compared, and days count from 1970."""

    stores: frozenset[str]
    items: frozenset[str]
    first_day: int | None = None  # this and the rest are known once every group has been surveyed
    last_day: int | None = None  # of trade
    best_sellers: frozenset[str] | None = None  # where only those are planned
    supply: tuple[tuple[tuple[str, date], float], ...] = ()  # this group's share of each short item, by its day

    def has(self, store: str | None, item: str | None) -> bool:
        """Whether a sheet's row could be meant for some store of it."""
        return (not store or name_key(store) in self.stores) and (not item or name_key(item) in self.items)
