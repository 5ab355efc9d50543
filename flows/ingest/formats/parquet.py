"""A Parquet file as a grid. Only the columns that are used are read."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd
import pyarrow as pa
from pyarrow import compute, parquet

from flows.ingest import size_limits
from flows.ingest.formats import files
from flows.ingest.formats.grid import Body, Origin, Request, head_rows
from flows.ingest.formats.typed_cells import TypedGrid
from flows.text.errors import InputError
from flows.text.phrases import quoted

_UTC = ("UTC", "Etc/UTC", "+00:00")


def _frame(table: pa.Table) -> pd.DataFrame:
    """Whole numbers stay whole beside a blank, so that a long item code keeps its digits."""
    columns = {}
    for index, cells in enumerate(table.columns):
        if pa.types.is_binary(cells.type) or pa.types.is_large_binary(cells.type):
            cells = _as_text(cells)
        columns[index] = cells.to_pandas(integer_object_nulls=True)
    return pd.DataFrame(columns, copy=False)


def _as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Some writers store text as plain bytes. Bytes that are no text, such as a key, are given in hexadecimal."""
    try:
        return compute.cast(cells, pa.large_string())
    except pa.ArrowInvalid:
        return pa.chunked_array([[cell and cell.hex() for cell in cells.to_pylist()]], pa.large_string())


class ParquetGrid:
    """The column names are row 1."""

    def __init__(self, document: files.Document) -> None:
        self._document, self.origin = document, Origin(document.name, "parquet")
        name = document.name
        with self._opened() as file:
            self._schema = file.schema_arrow
            size_limits.check(name, "rows", file.metadata.num_rows, size_limits.ROWS)
            size_limits.check(name, "columns", len(self._schema), size_limits.COLUMNS)
            if not self._schema.names or len(set(self._schema.names)) < len(self._schema):
                raise InputError(f"{name}: its columns must each have a name of their own. Export it again.")
            first = next(file.iter_batches(head_rows(len(self._schema))), None)
            head = _frame(pa.Table.from_batches([first] if first else [], self._schema))
        self.head = TypedGrid(self.origin, head, [self._schema.names]).head
        warnings = [
            f"{name}: the times in {quoted(column.name)} are marked as UTC and were kept as written."
            " If the shop's clock differs, export local time."
            for column in self._schema
            if pa.types.is_timestamp(column.type) and column.type.tz in _UTC
        ]
        self.origin = replace(self.origin, warnings=tuple(warnings[:1]))

    @contextmanager
    def _opened(self) -> Iterator[parquet.ParquetFile]:
        document = self._document
        with files.plain_errors(document.name), document.open() as stream:
            # It is read out of order, which is slow within an archive.
            on_disk = isinstance(stream, io.BufferedReader)
            source = stream if on_disk else files.whole(document.name, document.open, document.stored_bytes)
            try:
                yield parquet.ParquetFile(source, pre_buffer=False)
            except InputError:
                raise
            except (pa.ArrowException, OSError, ValueError, OverflowError, LookupError) as error:
                raise files.damaged(document.name) from error

    def load(self, request: Request) -> Body:
        """Read the requested columns to the last row."""
        wanted = sorted({*request.singles, *request.block, *([] if request.stamp is None else [request.stamp])})
        with self._opened() as file:
            cells = file.metadata.num_rows * len(request.block)
            size_limits.check(self.origin.place, "cells", cells, size_limits.CELLS)
            frame = _frame(file.read([self._schema.names[column] for column in wanted], use_threads=False))
        place = {column: index for index, column in enumerate(wanted)}
        body = TypedGrid(self.origin, frame, [[]]).load(
            Request(
                request.start,
                singles=[place[column] for column in request.singles],
                block=[place[column] for column in request.block],
                stamp=None if request.stamp is None else place[request.stamp],
            )
        )
        return replace(body, singles={column: body.singles[place[column]] for column in request.singles})
