"""What a user can tell the reader. Kept free of pandas so that the command line starts quickly."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import time

ROLES = ("date", "time", "item", "quantity", "store", "price", "sold_out", "left_over")


@dataclass(frozen=True)
class ReadOptions:
    """Overrides for what the reader would otherwise detect."""

    columns: Mapping[str, str] = field(default_factory=dict)  # --column ROLE=HEADER
    sheet: str | None = None  # --sheet
    date_order: str | None = None  # --date-order dmy|mdy|ymd
    decimal: str | None = None  # --decimal point|comma
    encoding: str | None = None  # --encoding
    day_starts: time = time(0)  # --day-starts
    overlap: str = "replace"  # --overlap replace|add
    skip_bad_rows: bool = False  # --skip-bad-rows
    as_stock: bool = False  # the file was given as a stock record
