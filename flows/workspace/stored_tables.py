"""The Parquet tables in which a workspace remembers its plans."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from flows.history.daily import DailySales
from flows.text.errors import unknown_format
from flows.workspace.folder import write_whole

KEPT_DAYS = 800  # two years, for a season to be compared with the last


def read_table(path: Path, columns: list[str], version: int) -> pd.DataFrame:
    if not path.exists():
        return pd.DataFrame(columns=columns)
    table = pd.read_parquet(path)
    if table.attrs.get("format_version") != version:
        raise unknown_format(path, table.attrs.get("format_version"), version)
    return table


def write_table(path: Path, table: pd.DataFrame, version: int) -> None:
    content, table.attrs = io.BytesIO(), {"format_version": version}
    table.to_parquet(content, index=False)
    write_whole(path, content.getvalue())


def series_in(table: pd.DataFrame, daily: DailySales) -> np.ndarray:
    """Of each row's store and item; -1 where the sales no longer have it."""
    codes, names = pd.MultiIndex.from_frame(table[["store", "item"]]).factorize()
    found = [daily.series_of(*name) for name in names]
    return np.array([-1 if series is None else series for series in found], int)[codes]
