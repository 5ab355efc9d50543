"""What a user can tell the reader. Kept free of pandas so that the command line starts quickly."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import time
from typing import Any

ROLES = (
    *("date", "time", "item", "quantity", "store", "price", "sold_out", "left_over"),
    *("total", "stocked", "wasted", "unit", "sku", "status"),
)


@dataclass(frozen=True)
class ReadOptions:
    """Overrides for what the reader would otherwise detect. All but the last two are settings, which explain them."""

    columns: Mapping[str, str] = field(default_factory=dict)
    across: tuple[str, ...] = ()
    count_status: tuple[str, ...] = ()
    sheet: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    day_starts: time = time(0)
    timezone: str | None = None
    overlap: str = "auto"
    store: str | None = None
    stores_by_file: bool = False
    skip_bad_rows: bool = False
    as_stock: bool = False  # the file was given as a stock record
    among_others: bool = False  # so a column that was named may be another file's

    def given(self, settings: Mapping[str, Any]) -> "ReadOptions":
        """These options, with these settings on top."""
        others = {key: value for key, value in settings.items() if key != "column"}
        return replace(self, columns={**self.columns, **settings.get("column", {})}, **others)
