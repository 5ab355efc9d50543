"""The sales table as arrays by day, which can be asked about any past date without reading later ones."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from flows.history.chain import Chain
from flows.ingest.sales import Sales
from flows.terms.cycles import DAY_MINUTES, MONDAY, day_number, to_date
from flows.text.errors import InputError
from flows.text.messages import Message
from flows.text.names import Name, name_key

SLOT = 15  # minutes; the grain of automatic cut points
SLOTS = 2 * DAY_MINUTES // SLOT + 1  # a trading day may run on through the next, and one slot is for no time
MOST_CELLS = 200_000_000  # item-days, of which a run holds several arrays
DAYS_AHEAD = 800  # past the last sale; a plan may be a year on, and its cycle a year long
LIKE_DAYS = 56  # the weeks beside the first or last day, by which it is judged whole or not
LEAST_PRICE_CHANGE = 0.02
PRICE_DAYS = 7  # selling days; enough for one day's discount not to set the price


@dataclass(frozen=True, eq=False)
class DailySales:
    """A series is one item in one store. Series are sorted by name; `day` counts from the day `origin`."""

    stores: list[str]
    names: list[Name]  # by series
    store: np.ndarray  # [series]
    origin: int
    days: int
    series: np.ndarray  # this and the rest are by line
    day: np.ndarray
    minute: np.ndarray
    quantity: np.ndarray
    price: np.ndarray | None
    sold_out: np.ndarray | None
    marked: np.ndarray | None  # where only some lines' files say what sold out: those lines
    stock: pd.DataFrame | None  # any stock record that was among the files
    renamed: Mapping[str, str]  # the latest name of each item that has had another
    warnings: tuple[Message, ...]  # from reading the files
    chain: Chain | None = None  # where these are the sales of only some of its stores
    renamed_stores: Mapping[str, str] = field(default_factory=dict)  # by the key of each old name

    @classmethod
    def of(cls, sales: Sales, chain: Chain | None = None) -> "DailySales":
        lines = sales.lines
        if lines.empty and sales.stock is not None:
            raise InputError("There is a stock record, but no sales to plan from. Add the till's export as well.")
        if not (lines["quantity"] > 0).any():
            raise InputError(
                "The files hold no sale with a quantity above zero. Check which column is read as the quantity."
            )
        stores, items = (list(lines[column].cat.categories) for column in ("store", "item"))
        pair = lines["store"].cat.codes.to_numpy(np.int64) * len(items) + lines["item"].cat.codes.to_numpy()
        series, pairs = pd.factorize(pair, sort=True)
        store, item = np.divmod(pairs, len(items))
        day = lines["day"].to_numpy().astype("datetime64[D]").astype(np.int32)
        ends = [int(day.min()), int(day.max())]
        ends += [end for end in (chain.first_day, chain.last_day) if end is not None] if chain else []
        origin, days = min(ends), max(ends) - min(ends) + 1
        if len(store) * days > MOST_CELLS:
            raise InputError(
                "{count:amount} store-items over {days:amount} days is more than the {most_cells:amount} item-days"
                " that one run holds. Export fewer stores or a shorter span at a time.",
                count=len(store),
                days=days,
                most_cells=MOST_CELLS,
            )
        names = [(stores[s], items[i]) for s, i in zip(store.tolist(), item.tolist(), strict=True)]
        return cls(
            stores=stores,
            names=names,
            store=store,
            origin=origin,
            days=days,
            series=series.astype(np.int32),
            day=day - origin,
            minute=lines["minute"].to_numpy(),
            quantity=lines["quantity"].to_numpy(),
            price=lines["price"].to_numpy() if "price" in lines else None,
            sold_out=lines["sold_out"].to_numpy() if "sold_out" in lines else None,
            marked=lines["marked"].to_numpy() if "marked" in lines else None,
            stock=sales.stock,
            renamed=sales.renamed,
            warnings=sales.warnings,
            chain=chain,
            renamed_stores=sales.renamed_stores,
        )

    def with_lines(self, kept: np.ndarray) -> "DailySales":
        by_line = ("series", "day", "minute", "quantity", "price", "sold_out", "marked")
        return replace(self, **{name: values[kept] for name in by_line if (values := getattr(self, name)) is not None})

    def day_of(self, when: date) -> int:
        return day_number(when) - self.origin

    def date_of(self, day: int) -> date:
        return to_date(self.origin + day)

    @cached_property
    def keys(self) -> np.ndarray:
        """[series, store or item]: the names, as they are compared."""
        return np.array([[name_key(part) for part in name] for name in self.names], dtype=object)

    @cached_property
    def seeds(self) -> np.ndarray:
        """[series]: from each one's name, so that its random draws do not depend on the others."""
        return np.array([zlib.crc32(f"{store}\0{item}".encode()) for store, item in self.names])

    @cached_property
    def _by_key(self) -> dict[tuple[str, ...], int]:
        return {tuple(key): series for series, key in enumerate(self.keys.tolist())}

    def series_of(self, store: str, item: str) -> int | None:
        """An item is also found by a name that it had before."""
        return self._by_key.get((name_key(self._latest_store(store)), self._latest_key(item)))

    @cached_property
    def _renamed_by_key(self) -> dict[str, str]:
        return {name_key(old): new for old, new in self.renamed.items()}

    def latest_item(self, item: str) -> str:
        return self._renamed_by_key.get(name_key(item), item)

    def _latest_key(self, item: str) -> str:
        return name_key(self.latest_item(item))

    def _latest_store(self, store: str) -> str:
        return store and self.renamed_stores.get(name_key(store), store)

    def store_meant(self, store: str, stores_named: int) -> str:
        """The store that a sheet's name means.

        Where the sales have one store, a sheet may leave it out; and may name it, and no other, if they do not.
        """
        if len(self.stores) == 1 and not self.chain and (not store or (not self.stores[0] and stores_named == 1)):
            return self.stores[0]
        return self._latest_store(store)

    def matching(self, store: str | None, item: str | None) -> np.ndarray:
        """[series]: those of this store and item. Without one, all match."""
        series = np.ones(len(self.names), bool)
        for keys, key in zip(
            self.keys.T, (name_key(self._latest_store(store or "")), self._latest_key(item or "")), strict=True
        ):
            if key:
                series &= keys == key
        return series

    def weekday(self, day: np.ndarray) -> np.ndarray:
        """A day's weekday. 0 is Monday."""
        return (day + self.origin - MONDAY) % 7

    def by_day(self, values: np.ndarray) -> np.ndarray:
        """Sum a value of each line to [series, day]."""
        cell = self.series.astype(np.int64) * self.days + self.day
        return np.bincount(cell, values, len(self.names) * self.days).reshape(-1, self.days)

    def net_units(self, before: int) -> np.ndarray:
        """[series]: units sold before a day, less refunds."""
        return np.bincount(self.series, np.where(self.day < before, np.nan_to_num(self.quantity), 0), len(self.names))

    def by_store(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.store, prepend=-1)))

    @cached_property
    def gross(self) -> np.ndarray:
        """[series, day]: units sold, before refunds."""
        return self.by_day(np.fmax(self.quantity, 0))

    @cached_property
    def first_sale(self) -> np.ndarray:
        """[series]; `days` where there is none."""
        return np.where(self.gross.any(1), (self.gross > 0).argmax(1), self.days)

    @cached_property
    def store_units(self) -> np.ndarray:
        return self.by_store(self.gross)

    @cached_property
    def last_day(self) -> int:
        return max(int(np.flatnonzero(self.store_units.any(0))[-1]), self.chains_last_day or 0)

    @property
    def chains_last_day(self) -> int | None:
        return None if self.chain is None or self.chain.last_day is None else self.chain.last_day - self.origin

    def is_elsewhere(self, store: str | None, item: str | None = None) -> bool:
        """Whether a sheet's row is only for the rest of the chain."""
        if self.chain is None or not self.chain.has(store, item):
            return False
        return (
            name_key(store) not in self._keys_in_use[0]
            if store
            else bool(item) and self._latest_key(item or "") not in self._keys_in_use[1]
        )

    @cached_property
    def _keys_in_use(self) -> list[set[str]]:
        return [set(keys) for keys in self.keys.T]

    @cached_property
    def last_recorded(self) -> int:
        """The last day with a known quantity, be it zero."""
        return int(self.day.max(where=~np.isnan(self.quantity), initial=self.chains_last_day or 0))

    @cached_property
    def unknown(self) -> np.ndarray:
        """[series, day]: the file leaves the sales blank."""
        return self._marked(np.isnan(self.quantity))

    @cached_property
    def untimed(self) -> np.ndarray:
        """[series, day]: some sale has no time."""
        return self._marked((self.minute < 0) & (self.quantity > 0))

    def _marked(self, lines: np.ndarray) -> np.ndarray:
        marked = np.zeros((len(self.names), self.days), bool)
        marked[self.series[lines], self.day[lines]] = True
        return marked

    @cached_property
    def by_time(self) -> np.ndarray:
        """[day, slot]: units sold. Slot 0 holds the untimed; slot k starts k - 1 slots after midnight."""
        cell = self.day.astype(np.int64) * SLOTS + (self.minute // SLOT + 1)
        return np.bincount(cell, np.fmax(self.quantity, 0), self.days * SLOTS).reshape(-1, SLOTS)

    @cached_property
    def _stores_by_time(self) -> dict[int, np.ndarray]:
        return {}

    def stores_by_time(self, before: int) -> np.ndarray:
        """[store, slot]: units sold before a day, in the slots of `by_time`."""
        if (before := min(before, self.days)) not in self._stores_by_time:
            cell = self.store[self.series] * SLOTS + (self.minute // SLOT + 1)
            units = np.fmax(self.quantity, 0) * (self.day < before)
            self._stores_by_time[before] = np.bincount(cell, units, len(self.stores) * SLOTS).reshape(-1, SLOTS)
        return self._stores_by_time[before]

    def hours(self, days: range) -> np.ndarray:
        """[first or last, store, day of `days`]: the minute of each day's first and last timed sale, or NaN."""
        lines = np.flatnonzero(
            (self.day >= days.start) & (self.day < days.stop) & (self.minute >= 0) & (self.quantity > 0)
        )
        hours = np.full((2, len(self.stores) * len(days)), np.nan)
        cell, minute = (
            self.store[self.series[lines]] * len(days) + self.day[lines] - days.start,
            self.minute[lines].astype(float),
        )
        np.fmin.at(hours[0], cell, minute)
        np.fmax.at(hours[1], cell, minute)
        return hours.reshape(2, len(self.stores), -1)

    @cached_property
    def opening_hours(self) -> np.ndarray:
        """`hours` for the first weeks of the sales."""
        return self.hours(range(min(self.days, LIKE_DAYS + 1)))

    @cached_property
    def flag_days(self) -> tuple[np.ndarray, np.ndarray]:
        """[day]: whether some item has several lines, all marked sold out; and whether one has only some marked."""
        assert self.sold_out is not None
        marked, lines = self.by_day(self.sold_out), self.by_day(np.ones(len(self.day)))
        return np.any((marked == lines) & (lines > 1), axis=0), np.any((marked > 0) & (marked < lines), axis=0)

    @cached_property
    def _prices(self) -> np.ndarray:
        assert self.price is not None
        units = np.where(self.price > 0, np.fmax(self.quantity, 0), 0)
        return (self.by_day(units * np.nan_to_num(self.price)) / np.maximum(self.by_day(units), 1e-9)).astype(
            np.float32
        )

    @cached_property
    def usual_prices(self) -> np.ndarray | None:
        """[series, day]: what the middle unit sold for, so that an evening's markdown is not the day's price.

        It is NaN on a day with no priced sale, and None if no item's price ever changes.
        """
        if self.price is None:
            return None
        means = np.where(self._prices > 0, self._prices, np.nan)
        varied = np.fmax.reduce(means, axis=1) > (1 + LEAST_PRICE_CHANGE) * np.fmin.reduce(means, axis=1)
        if not varied.any():
            return None
        lines = np.flatnonzero(varied[self.series] & (self.price > 0) & (self.quantity > 0))
        cell = self.series[lines].astype(np.int64) * self.days + self.day[lines]
        order = np.lexsort((self.price[lines], cell))
        cells, first = np.unique(cell[order], return_index=True)
        units = np.append(0, self.quantity[lines[order]].cumsum(dtype=float))
        middle = units.searchsorted((units[first] + units[np.append(first[1:], len(lines))]) / 2, side="right") - 1
        means.flat[cells] = self.price[lines[order[middle.clip(0, len(lines) - 1)]]]
        return means

    def recent_price(self, series: int, before: int) -> float | None:
        """The middle one of the item's average prices on its last seven selling days."""
        if self.price is None:
            return None
        prices = self._prices[series, : max(before, 0)]
        recent = np.sort(prices[prices > 0][-PRICE_DAYS:])
        return float(f"{recent[len(recent) // 2]:.6g}") if len(recent) else None
