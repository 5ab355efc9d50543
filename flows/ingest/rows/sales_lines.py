"""Sales lines as arrays, from a table's reading until all tables are joined."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from flows.ingest.formats.grid import Array, Column


@dataclass(frozen=True)
class Lines:
    """Names are as written. Days count from 1970; seconds from the trading day's midnight."""

    store: Column
    item: Column
    day: Array
    second: Array
    quantity: Array
    price: Array | None = None
    sold_out: Array | None = None
    row: Array | None = None  # the table's row for each line, where a row gives several
    marked: Array | None = None  # where only some of the tables joined say what sold out: whether this line's does
    unit: Column | None = None
    sku: Column | None = None

    def take(self, rows: Array) -> "Lines":
        """The chosen lines, by mask or by position."""
        if rows.dtype == bool and rows.all():
            return self
        parts = {each.name: part for each in fields(self) if (part := getattr(self, each.name)) is not None}
        taken: dict[str, Any] = {
            name: part.take(rows) if isinstance(part, Column) else part[rows] for name, part in parts.items()
        }
        return Lines(**taken)


_NOTHING = np.zeros(0, np.int32)
NO_LINES = Lines(Column.constant("", 0), Column.constant("", 0), _NOTHING, _NOTHING, np.zeros(0))


def _joined_names(columns: Sequence[Column]) -> Column:
    if all(column.values is columns[0].values for column in columns):
        return Column(np.concatenate([column.codes for column in columns]), columns[0].values)
    starts, values = (
        np.cumsum([0, *(len(column.values) for column in columns)]),
        [text for column in columns for text in column.values],
    )
    return Column(
        np.concatenate([column.codes + start for column, start in zip(columns, starts, strict=False)]), values
    ).recoded(values)


def joined(all_lines: Sequence[Lines]) -> Lines:
    """Several tables' lines as one, without their rows and SKUs."""
    if len(all_lines) == 1:
        return all_lines[0]
    sizes = [len(lines.day) for lines in all_lines]

    def column(name: str, filler: np.generic | None = None) -> Any:
        parts = [getattr(lines, name) for lines in all_lines]
        if all(part is None for part in parts):
            return None
        if name in ("store", "item", "unit"):
            return _joined_names([part or Column.constant("", size) for part, size in zip(parts, sizes, strict=True)])
        return np.concatenate(
            [np.full(size, filler) if part is None else part for part, size in zip(parts, sizes, strict=True)]
        )

    marked = [lines.sold_out is not None for lines in all_lines]
    return Lines(
        *map(column, ("store", "item", "day", "second", "quantity")),
        price=column("price", np.float32("nan")),  # type: ignore[misc]
        sold_out=column("sold_out", np.False_),
        marked=np.repeat(marked, sizes) if any(marked) and not all(marked) else None,
        unit=column("unit"),
    )
