"""CSV and its relatives as a grid, read in chunks so that memory follows the columns used and not the file."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO

import numpy as np
import pandas as pd

from flows.ingest import size_limits
from flows.ingest.formats import encoding
from flows.ingest.formats.chunks import STAMP_BYTES, StampChunks, TextChunks, fills_its_width
from flows.ingest.formats.files import Document, plain_errors
from flows.ingest.formats.grid import HEAD_CELLS, HEAD_ROWS, Array, Body, Origin, Request
from flows.ingest.vocabulary import words
from flows.text.errors import InputError

_SEPARATORS = "\t;|,"  # a comma is the likeliest to be there by chance, so it comes last
_CHUNK_CELLS = 2_500_000


class _CellTooLong(Exception):
    """A cell may have been cut to fit its column's width."""


class DelimitedGrid:
    """A text file of separated cells."""

    def __init__(self, document: Document, stated_encoding: str | None) -> None:
        self._document = document
        self._encoding, guessed = encoding.detect(document, stated_encoding)
        with self._text() as stream:
            start = stream.read(2**18)
        if not start.strip(" \n\x00"):
            raise InputError(f"{document.name}: the file is empty. Export it again.")
        self._separator = _separator(start)
        warning = (
            f"{document.name}: not UTF-8, so it was read as {self._encoding}. If names look wrong, pass --encoding."
        )
        self.origin = Origin(
            document.name, "csv", self._encoding, self._separator, warnings=(warning,) if guessed else ()
        )
        self.head: list[list[str]] = []
        cells = filled = 0
        with self._text() as stream:
            for row in islice(self._records(stream), 20 * HEAD_ROWS):
                size_limits.check(document.name, "columns", len(row), size_limits.COLUMNS)
                self.head.append(row)
                cells, filled = cells + len(row), filled + any(row)
                if filled >= HEAD_ROWS or (cells > HEAD_CELLS and len(self.head) >= 50):
                    break

    @contextmanager
    def _text(self) -> Iterator[IO[str]]:
        name = self._document.name
        codec = "utf-8-sig" if self._encoding == "utf-8" else self._encoding
        try:
            with plain_errors(name), io.TextIOWrapper(self._document.open(), codec) as stream:
                yield stream
        except UnicodeError as error:
            raise encoding.undecodable(self._document, self._encoding) from error
        except (csv.Error, pd.errors.ParserError) as error:
            raise self._open_quote() or InputError(
                f"{name}: the text does not split into rows and columns. Export it again as CSV."
            ) from error

    def _records(self, stream: IO[str], *, strict: bool = False) -> Iterator[list[str]]:
        lines = (line.replace("\x00", "") for line in iter(stream.readline, ""))
        return csv.reader(lines, delimiter=self._separator, skipinitialspace=True, strict=strict)

    def _open_quote(self) -> InputError | None:
        """The error for a quotation mark that swallows the rows after it, if there is one."""
        with io.TextIOWrapper(self._document.open(), self._encoding, errors="replace") as stream:
            reader = csv.reader(stream, delimiter=self._separator, skipinitialspace=True, strict=True)
            while True:
                line = reader.line_num + 1
                try:
                    next(reader)
                except StopIteration:
                    return None
                except csv.Error as error:
                    if reader.line_num > line or "end of data" in str(error):
                        return InputError(
                            f"{self._document.name}, line {line}: a quotation mark opens and is not closed, "
                            "or the file is cut short. Correct it, or export the file again."
                        )

    def load(self, request: Request) -> Body:
        """Read the requested columns to the last row."""
        # Fixed-width bytes read twice as fast as Python strings, but a cell further down may not fit the head's width.
        try:
            return self._load(request, {index: self._roomy_type(request.start, index) for index in request.singles})
        except _CellTooLong:
            return self._load(request, dict.fromkeys(request.singles, object))

    def _roomy_type(self, start: int, index: int) -> object:
        longest = max((len(row[index].encode()) for row in self.head[start:] if index < len(row)), default=0)
        return f"S{(2 * longest + 15) // 8 * 8}" if longest <= 60 else object

    def _load(self, request: Request, types: dict[int, object]) -> Body:
        place = self.origin.place
        overflow = [] if request.width is None else [request.width]
        singles = {index: TextChunks() for index in (*request.singles, *overflow)}
        block, stamp = TextChunks(), StampChunks()
        dtypes = types | dict.fromkeys(overflow, "S8") | dict.fromkeys(request.block, object)
        if request.stamp is not None:
            dtypes[request.stamp] = f"S{STAMP_BYTES}"
        width = max(dtypes) + 1
        length = 0
        with self._text() as stream:
            for _ in islice(self._records(stream), request.start):
                pass
            feed = _Feed(stream, self._separator.join(map(str, range(width))) + "\n")
            chunks = pd.read_csv(
                feed,
                sep=self._separator,
                usecols=sorted(dtypes),
                dtype={str(index): dtype for index, dtype in dtypes.items()},
                index_col=False,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                chunksize=max(1, _CHUNK_CELLS // max(width, *map(len, self.head))),
            )
            for chunk in chunks:
                length += len(chunk)
                size_limits.check(place, "rows", length, size_limits.ROWS)
                size_limits.check(place, "cells", length * len(request.block), size_limits.CELLS)
                for index, column in singles.items():
                    cells = chunk[str(index)].to_numpy()
                    if index in types and fills_its_width(cells):
                        raise _CellTooLong
                    column.add(cells)
                block.add(chunk[[str(index) for index in request.block]].to_numpy(dtype=object))
                if request.stamp is not None:
                    stamp.add(chunk[str(request.stamp)].to_numpy())
        if feed.lines > length and (error := self._open_quote()):
            raise error
        columns = {index: column.finish() for index, column in singles.items()}
        broken: dict[str, Array] = {}
        if request.width is not None:
            slipped = f"there are more cells than headers, so a value may hold an unquoted {self._separator!r}"
            broken[slipped] = np.flatnonzero(~columns.pop(request.width).blank())
            if self._cut_short(feed.tail, request.width):
                broken["the row stops halfway, so the file may be cut short"] = np.array([length - 1])
        return Body(length, columns, block.finish(), None if request.stamp is None else stamp.finish(), broken)

    def _cut_short(self, tail: str, width: int) -> bool:
        """Whether the file ends in mid-row, though its rows are otherwise written out in full."""
        lines = tail.split("\n")
        if len(lines) < 2 or not lines[-1].strip():
            return False
        before, last = (len(next(self._records(io.StringIO(line)), [])) for line in lines[-2:])
        ragged = any(len(row) < width and any(row) for row in self.head[len(self.head) // 2 : -1])
        return last < width <= before and not ragged


class _Feed(io.TextIOBase):
    """The rest of a text stream under a made-up header, which makes pandas pad short rows and keep to its columns."""

    def __init__(self, stream: IO[str], header: str) -> None:
        self._stream = stream
        self._header = header
        self._line_ends = 0
        self.tail = ""

    @property
    def lines(self) -> int:
        return self._line_ends + (not self.tail.endswith("\n"))

    def read(self, size: int | None = -1) -> str:
        if self._header:
            header, self._header = self._header, ""
            return header
        while block := self._stream.read(size or -1):
            # pandas ends a cell at a NUL, and DOS ended files with a Ctrl-Z.
            text = block.replace("\x00", "").replace("\x1a", "") if "\x00" in block or "\x1a" in block else block
            if text:
                self._line_ends += text.count("\n")
                self.tail = self.tail[-(2**16) :] + text[-(2**16) :] if len(text) < 2**16 else text
                return text
        return ""


def _separator(start: str) -> str:
    """The separator that lays bare known headers, or else the one that splits most lines alike.

    ``csv.Sniffer`` is misled by title rows and by decimal commas, both of which are common here.
    """
    if stated := re.match(r'"?sep=(.)"?\s*?\n', start, re.IGNORECASE):
        return stated[1]
    lines = [line for line in start.split("\n", 200)[:200] if line.strip()]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def evidence(separator: str) -> tuple[int, int]:
        counts = Counter(line.count(separator) for line in unquoted if separator in line)
        split = (line.split(separator, 60)[:60] for line in lines[:40] if separator in line)
        known = max((sum(map(words.is_known, cells)) for cells in split), default=0)
        return known if known > 1 else 0, max(counts.values(), default=0)

    found = {separator: evidence(separator) for separator in _SEPARATORS}
    known, alike = max(found.values())
    if not alike:
        return ","
    return next(separator for separator, (k, a) in found.items() if k == known and a >= 0.7 * alike)
