"""Gathering a long column chunk by chunk, keeping only codes and distinct texts."""

import numpy as np
import pandas as pd

from flows.ingest.formats.grid import Array, Column

STAMP_BYTES = 64  # longer than any way of writing a date and time; a multiple of 8
_FEW = 1024  # pandas would size its hash table for every row being distinct
_COLON, _ZERO = ord(":"), ord("0")


class TextChunks:
    """Cells that repeat a good deal, such as names and quantities."""

    def __init__(self) -> None:
        self._codes: list[Array] = []
        self._values: list[Array] = []

    def add(self, cells: Array) -> None:
        """Take the next rows, as Python strings or as fixed-width bytes."""
        codes, values = _factorize(cells.ravel())
        self._codes.append(codes.astype(np.min_scalar_type(len(values))).reshape(cells.shape))
        self._values.append(values)

    def finish(self) -> Column:
        """All the rows taken."""
        codes, values = _factorize(np.concatenate(self._values))
        texts = (
            [value.decode(errors="ignore") for value in values.tolist()] if values.dtype.kind == "S" else list(values)
        )
        merged = Column.of(codes, texts)
        starts = np.cumsum([0, *map(len, self._values)])
        parts = [merged.codes[start:][local] for start, local in zip(starts, self._codes, strict=False)]
        return Column(np.concatenate(parts), merged.values)


class StampChunks:
    """Timestamps. Millions may be distinct, but cut in two just before the hour, each half repeats."""

    def __init__(self) -> None:
        self._before, self._after = TextChunks(), TextChunks()

    def add(self, cells: Array) -> None:
        """Take the next rows, as bytes of width STAMP_BYTES."""
        words = np.ascontiguousarray(cells, dtype=f"S{STAMP_BYTES}").view(np.uint64).reshape(-1, STAMP_BYTES // 8)
        used = next((count for count in range(1, words.shape[1]) if not words[:, count].any()), words.shape[1])
        before = words[:, :used].copy().view(np.uint8)
        after = np.zeros_like(before)
        width = before.shape[1]
        colons = (before == _COLON).argmax(axis=1)
        places = np.flatnonzero(np.bincount(colons))
        for colon in places[places > 0]:
            rows = slice(None) if len(places) == 1 else colons == colon
            cut = max(colon - 2, 0)
            after[rows, : width - cut] = before[rows, cut:]
            before[rows, cut:] = 0
        _zero_fractions(after)
        self._before.add(before.view(f"S{width}").ravel())
        self._after.add(after.view(f"S{width}").ravel())

    def finish(self) -> tuple[Column, Column]:
        """The two halves of all the rows taken."""
        return self._before.finish(), self._after.finish()


def fills_its_width(cells: Array) -> bool:
    """Whether any of some fixed-width cells reaches the last byte."""
    return cells.dtype.kind == "S" and bool(cells.view(np.uint8)[cells.itemsize - 1 :: cells.itemsize].any())


def _zero_fractions(clocks: Array) -> None:
    """Make 10:15:07.123456 into 10:15:07.000000, or every clock would be distinct again."""
    if clocks.shape[1] <= 9:
        return
    running = (clocks[:, 5] == _COLON) & ((clocks[:, 8] == ord(".")) | (clocks[:, 8] == ord(",")))
    for place in range(9, clocks.shape[1]):
        running &= clocks[:, place] - _ZERO < 10  # unsigned, so anything below "0" wraps round
        if not running.any():
            return
        clocks[running, place] = _ZERO


def _factorize(cells: Array) -> tuple[Array, Array]:
    if cells.dtype.kind != "S":
        codes, values = pd.factorize(cells)
        return codes, values
    # Bytes are compared eight at a time, as integers, so that no Python object is made for a row.
    codes = np.zeros(len(cells), np.int64)
    count = 1
    for word in cells.view(np.uint64).reshape(-1, cells.itemsize // 8).T:
        if not word.any():  # cells are padded with zeros, so all have ended
            break
        if (word != word[0]).any():
            word_codes, distinct = pd.factorize(word, size_hint=_FEW)
            if count > 1:
                word_codes, distinct = pd.factorize(codes * len(distinct) + word_codes, size_hint=_FEW)
            codes = word_codes
            count = len(distinct)
    examples = np.zeros(min(count, len(cells)), np.intp)
    examples[codes] = np.arange(len(cells))
    return codes, cells[examples]
