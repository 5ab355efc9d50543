"""CSV and its relatives as a grid, read in blocks so that memory follows the columns used and not the file."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO

import numpy as np

from flows.ingest import size_limits
from flows.ingest.formats import encoding
from flows.ingest.formats.files import Document, plain_errors
from flows.ingest.formats.grid import CUT_SHORT, HEAD_CELLS, HEAD_ROWS, Array, Body, Origin, Request
from flows.ingest.formats.text_blocks import Blocks, CodedStamps, CodedTable, CodedTexts
from flows.ingest.vocabulary import meanings
from flows.text.errors import InputError
from flows.text.messages import Message, say

_SEPARATORS = "\t;|,"  # a comma is the likeliest to be there by chance, so it comes last


class DelimitedGrid:
    """A text file of separated cells."""

    def __init__(self, document: Document, stated_encoding: str | None) -> None:
        self._document = document
        self._encoding, guessed = encoding.detect(document, stated_encoding)
        with self._text() as stream:
            start = stream.read(2**18)
        if not start.strip(" \n\x00"):
            raise InputError("{document}: the file is empty. Export it again.", document=document.name)
        self._separator = _separator(start)
        warning = say(
            "{document}: not UTF-8, so it was read as {encoding}. If names look wrong, {pass --encoding}.",
            document=document.name,
            encoding=self._encoding,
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
        except csv.Error as error:
            raise self._open_quote() or InputError(
                "{name}: the text does not split into rows and columns. Export it again as CSV.", name=name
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
                            "{document}, line {line}: a quotation mark opens and is not closed, or the file is cut"
                            " short. Correct it, or export the file again.",
                            document=self._document.name,
                            line=line,
                        )

    def load(self, request: Request) -> Body:
        """Read the requested columns to the last row."""
        place = self.origin.place
        overflow = [] if request.width is None else [request.width]
        stamped = [] if request.stamp is None else [request.stamp]
        singles = {index: CodedTexts() for index in (*request.singles, *overflow)}
        across, stamps = CodedTable(request.block), CodedStamps()
        widths = Counter(len(row) for row in self.head[request.start :] if row)
        usual_width = max(widths, key=widths.__getitem__, default=1)
        length = 0
        with self._text() as stream:
            for _ in islice(self._records(stream), request.start):
                pass
            blocks = Blocks(stream, self._separator, sorted({*singles, *request.block, *stamped}), usual_width)
            for block in blocks:
                length += max(map(len, block.values()))
                size_limits.check(place, "rows", length, size_limits.ROWS)
                size_limits.check(place, "cells", length * len(request.block), size_limits.CELLS)
                for index, column in singles.items():
                    column.add(block[index])
                across.add(block)
                if request.stamp is not None:
                    stamps.add(block[request.stamp])
        if blocks.has_cells_of_several_lines and (error := self._open_quote()):
            raise error
        columns = {index: column.finish() for index, column in singles.items()}
        broken: dict[Message, Array] = {}
        if request.width is not None:
            slipped = say(
                "there are more cells than headers, so a value may hold an unquoted {mark}", mark=repr(self._separator)
            )
            broken[slipped] = np.flatnonzero(~columns.pop(request.width).blank())
            if self._cut_short(blocks.tail, request.width):
                broken[CUT_SHORT] = np.array([length - 1])
        return Body(length, columns, across.finish(length), stamps.finish() if stamped else None, broken)

    def _cut_short(self, tail: str, width: int) -> bool:
        """Whether the file ends in mid-row, though its rows are otherwise written out in full."""
        lines = tail.rsplit("\n", 2)
        if len(lines) < 2 or not lines[-1].strip():
            return False
        before, last = (len(next(self._records(io.StringIO(line)), [])) for line in lines[-2:])
        ragged = any(len(row) < width and any(row) for row in self.head[len(self.head) // 2 : -1])
        return last < width <= before and not ragged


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
        known = max((sum(map(meanings.is_for, cells)) for cells in split), default=0)
        return known if known > 1 else 0, max(counts.values(), default=0)

    found = {separator: evidence(separator) for separator in _SEPARATORS}
    known, alike = max(found.values())
    if not alike:
        return ","
    return next(separator for separator, (k, a) in found.items() if k == known and a >= 0.7 * alike)
