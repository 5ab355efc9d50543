"""Delimited text to columns, a block at a time, keeping only codes and distinct texts.

pyarrow splits the blocks whose rows are regular, which is nearly all. The csv module takes any other.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from flows.ingest import size_limits
from flows.ingest.formats.grid import Array, Column

BLOCK_LETTERS = 4 * 2**20  # enough for pyarrow's speed, and little for the csv module to redo
_CODED = pa.dictionary(pa.int32(), pa.string())
_END = "\x1a"  # DOS ended files with it, so it is taken out of the text, and is then free to mark a block's end


class UnclosedQuote(csv.Error):
    """The text ends inside a quoted cell."""


def _without_end(cells: pa.ChunkedArray) -> pa.DictionaryArray:
    """The mark is the last cell, and so the last of the distinct texts too."""
    coded = cells.combine_chunks()
    return pa.DictionaryArray.from_arrays(coded.indices[:-1], coded.dictionary[:-1], safe=False)


class Blocks:
    """Iterates over the rest of a stream, giving the texts in each of `columns`. `tail` is the last that was read."""

    def __init__(self, stream: IO[str], separator: str, columns: Sequence[int], usual_width: int) -> None:
        self._stream, self._separator, self._columns, self._width = stream, separator, columns, usual_width
        self._spaced_quote = re.compile(rf'(?:^|{re.escape(separator)}) +"', re.MULTILINE)
        self.tail, self.has_cells_of_several_lines = "", False

    def __iter__(self) -> Iterator[dict[int, pa.Array]]:
        unfinished = ""
        while read := self._stream.read(BLOCK_LETTERS) + self._stream.readline():
            text = read.replace("\x00", "").replace(_END, "") if "\x00" in read or _END in read else read
            if not text:
                continue
            self.tail = self.tail[-BLOCK_LETTERS // 4 :] + text if len(text) < BLOCK_LETTERS else text
            if not text.endswith("\n"):
                text += "\n"
            text, unfinished = unfinished + text, ""
            if (block := self._regular(text)) is None:
                block, unfinished = self._irregular(text)
            if '"' in text and text.count("\n") > max(map(len, block.values())):
                self.has_cells_of_several_lines = True
            yield block
        if unfinished:
            raise UnclosedQuote

    def _regular(self, text: str) -> dict[int, pa.Array] | None:
        """A block's columns, split by pyarrow.

        None if a row is short or long, a space comes before a quoted cell, or the text ends inside one.
        """
        if '"' in text and ' "' in text and self._spaced_quote.search(text):
            return None
        names = [str(column) for column in range(self._width)]
        wanted = [names[column] for column in sorted({0, *self._columns}) if column < self._width]
        data = (text + self._separator.join([_END] * self._width)).encode()
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(data),
                arrow_csv.ReadOptions(column_names=names, block_size=len(data) + 1, use_threads=False),
                arrow_csv.ParseOptions(delimiter=self._separator, newlines_in_values=True, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    check_utf8=False, column_types=dict.fromkeys(wanted, _CODED), include_columns=wanted
                ),
            )
        except ValueError:  # pyarrow's ArrowInvalid is one, as is its refusal of a separator
            return None
        rows = table.num_rows - 1
        if table["0"][rows].as_py() != _END:
            return None
        return {
            column: _without_end(table[names[column]]) if column < self._width else pa.repeat("", rows)
            for column in self._columns
        }

    def _irregular(self, text: str) -> tuple[dict[int, pa.Array], str]:
        """The whole rows, and the text of any that the block ends inside."""
        csv.field_size_limit(max(csv.field_size_limit(), size_limits.LINE_BYTES))  # its own would refuse a long note
        lines = io.StringIO(text).readlines()
        reader = csv.reader([*lines, _END], delimiter=self._separator, skipinitialspace=True)
        rows, whole_lines = [], 0
        for row in reader:
            if reader.line_num <= len(lines):
                rows.append(row)
                whole_lines = reader.line_num
        block = {
            column: pa.array([row[column] if column < len(row) else "" for row in rows], pa.string())
            for column in self._columns
        }
        return block, "".join(lines[whole_lines:])


class CodedTexts:
    """Gathers cells that repeat a good deal, such as names and quantities."""

    def __init__(self) -> None:
        self._codes: list[Array] = []
        self._values: list[pa.Array] = []

    def add(self, texts: pa.Array, rows: Array | None = None) -> None:
        """Take the next rows: `texts` themselves, or those of them that `rows` pick."""
        coded = texts.dictionary_encode()
        codes = coded.indices.to_numpy().astype(np.min_scalar_type(len(coded.dictionary)))
        self._codes.append(codes if rows is None else codes[rows])
        self._values.append(coded.dictionary)

    def finish(self, *, trimmed: bool = True) -> Column:
        """All the rows taken; if `trimmed`, without the spaces that follow a separator."""
        if not self._codes:
            return Column.constant("", 0)
        texts = pa.concat_arrays(self._values)
        coded = (compute.utf8_ltrim(texts, " ") if trimmed else texts).dictionary_encode()
        merged = Column.of(coded.indices.to_numpy(), coded.dictionary.to_pylist())
        starts = np.cumsum([0, *map(len, self._values)])
        parts = [merged.codes[start:][local] for start, local in zip(starts, self._codes, strict=False)]
        return Column(np.concatenate(parts), merged.values)


class CodedTable:
    """Gathers several columns as one, whose codes are [row, column]."""

    def __init__(self, columns: Sequence[int]) -> None:
        self._columns, self._cells = columns, CodedTexts()

    def add(self, block: dict[int, pa.Array]) -> None:
        if self._columns:
            coded = pa.concat_arrays([block[column].cast(pa.string()) for column in self._columns]).dictionary_encode()
            # Texts are numbered as they are read, row by row, so that a message names the first at fault.
            codes, order = pd.factorize(coded.indices.to_numpy().reshape(len(self._columns), -1).T.ravel())
            self._cells.add(coded.dictionary.take(order), codes)

    def finish(self, rows: int) -> Column:
        cells = self._cells.finish()
        return Column(cells.codes.reshape(rows, len(self._columns)), cells.values)


class CodedStamps:
    """Gathers timestamps. Millions may be distinct, but cut in two just before the hour, each half repeats."""

    def __init__(self) -> None:
        self._before, self._after = CodedTexts(), CodedTexts()

    def add(self, texts: pa.Array) -> None:
        coded = texts.dictionary_encode()
        stamps, rows = coded.dictionary, coded.indices.to_numpy()
        timed = compute.match_substring(stamps, ":")
        halves = compute.split_pattern(compute.if_else(timed, stamps, ":"), ":", max_splits=1)
        to_hour, from_minute = compute.list_element(halves, 0), compute.list_element(halves, 1)
        if compute.any(compute.match_substring_regex(from_minute, r"^..:..[.,]")).as_py():
            # Fractions of a second would make every time distinct again.
            from_minute = compute.replace_substring_regex(from_minute, r"^(\d\d:\d\d)[.,]\d+", r"\1")
        clocks = compute.binary_join_element_wise(compute.utf8_slice_codeunits(to_hour, -2), from_minute, ":")
        self._before.add(compute.if_else(timed, compute.utf8_slice_codeunits(to_hour, 0, -2), stamps), rows)
        self._after.add(compute.if_else(timed, clocks, ""), rows)

    def finish(self) -> tuple[Column, Column]:
        """The two halves of all the rows taken."""
        return self._before.finish(), self._after.finish(trimmed=False)
