"""A Parquet file as a grid; or a dataset of them, whose folders are named like store=North."""

import io
import re
from dataclasses import replace
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
from pyarrow import compute, parquet

from flows.ingest import size_limits
from flows.ingest.formats import files
from flows.ingest.formats.typed_cells import TypedGrid, frame_grid
from flows.text.errors import InputError

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def _as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """A column as text.

    Some writers store text as plain bytes. Bytes that are no text, such as a key, are given in hexadecimal.
    """
    try:
        return compute.cast(cells, pa.large_string())
    except pa.ArrowInvalid:
        return pa.chunked_array([[cell and cell.hex() for cell in cells.to_pylist()]], pa.large_string())


def _table(name: str, part: files.Document) -> pa.Table:
    with part.open() as stream:
        # It is read out of order, which is slow within an archive.
        source = stream if isinstance(stream, io.BufferedReader) else files.whole(name, part.open, part.stored_bytes)
        file = parquet.ParquetFile(source, pre_buffer=False)
        about, names = file.metadata, file.schema_arrow.names
        size_limits.check(name, "rows", about.num_rows, size_limits.ROWS)
        size_limits.check(name, "values", about.num_rows * about.num_columns, size_limits.PARQUET_VALUES)
        if not names or len(set(names)) < len(names):
            raise InputError("{name}: its columns must each have a name of their own. Export it again.", name=name)
        table = file.read(use_threads=False)
    for index, column in enumerate(table.schema):
        if pa.types.is_binary(column.type) or pa.types.is_large_binary(column.type):
            table = table.set_column(index, column.name, _as_text(table[index]))
    return table


def _frame(name: str, part: files.Document, partition: str) -> pd.DataFrame:
    try:
        # Whole numbers stay whole beside a blank, so that a long item code keeps its digits.
        frame = _table(name, part).to_pandas(integer_object_nulls=True, use_threads=False)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, LookupError, TypeError) as error:
        raise files.damaged(name) from error
    for key, value in re.findall(r"([^/=]+)=([^/]*)/", partition):
        if unquote(key) not in frame.columns:
            frame[unquote(key)] = "" if value == _NO_VALUE else unquote(value)
    return frame


def parquet_grid(document: files.Document) -> TypedGrid:
    """The column names are row 1."""
    name, frames, rows = document.name, [], 0
    for path, part in document.parts or (("", document),):
        with files.plain_errors(name):
            frames.append(_frame(name, part, path))
        rows += len(frames[-1])
        size_limits.check(name, "rows", rows, size_limits.ROWS)
    grid = frame_grid(pd.concat(frames) if len(frames) > 1 else frames[0], name)
    grid.origin = replace(grid.origin, format="parquet")
    return grid
