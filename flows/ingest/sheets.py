"""Small tables with named columns, such as the items sheet and the calendar, in any format that sales come in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from flows.ingest.formats.grid import CUT_SHORT, Grid, NativeNumber, Request
from flows.ingest.formats.opening import Source, check_options, open_source, source_name
from flows.ingest.layout.tables import Row, filled_rows
from flows.ingest.layout.text_table import choices_attached
from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption
from flows.ingest.rows.non_sales import total_rows
from flows.ingest.values import numerals
from flows.ingest.values.clocks import split_stamp
from flows.ingest.values.dates import decide_order, parse_date
from flows.ingest.vocabulary import meanings, words
from flows.text.errors import InputError
from flows.text.messages import Message, say
from flows.text.names import tidy_name, unescaped
from flows.text.phrases import listed, quoted

_DEFAULTS = ReadOptions()


@dataclass(frozen=True)
class Sheet:
    """A table's known columns. Each method gives a value per row: None for a blank cell or an absent column."""

    name: str
    columns: tuple[str, ...]  # canonical names found
    others: Mapping[str, list[str]]  # the cells under any other header
    rows: list[int]  # as a spreadsheet numbers them
    warnings: tuple[Message, ...]
    _cells: Mapping[str, list[str]]
    _separator: str | None
    _options: ReadOptions
    _required: tuple[str, ...]

    def _raw(self, column: str) -> list[str]:
        return self._cells.get(column) or self.others.get(column) or [""] * len(self.rows)

    def _place(self, index: int, column: str) -> str:
        return f"{self.name}, row {self.rows[index]}: {column} {quoted(self._raw(column)[index])}"

    def ignored(self, kind: str) -> list[Message]:
        """A warning for each column that this `kind` of sheet does not have."""
        return [
            say(
                "{name}: the column {header:quoted} is not one that {kind} has, and was ignored.",
                name=self.name,
                header=header,
                kind=kind,
            )
            for header in self.others
        ]

    def text(self, column: str) -> list[str | None]:
        """Cells as written. From a workbook, 7.0 is "7", a time is "10:00" and a date is ISO."""
        return [unescaped(tidy_name(text)) or None for text in self._raw(column)]

    @cached_property
    def _file_style(self) -> numerals.NumberStyle:
        texts = [text for cells in self._cells.values() for text in cells]
        return numerals.number_style(texts, (), self._options.decimal, self._separator)

    @cached_property
    def _true_numbers(self) -> dict[str, str]:
        """The workbook's own numbers by their text, which ``text`` always writes with a decimal point."""
        return {text: text for cells in self._cells.values() for text in cells if isinstance(text, NativeNumber)}

    def numbers(self, column: str, blanks: Sequence[str] = ("", "-", "–", "—"), unit: str = "") -> list[float | None]:
        """Cells as numbers, whatever their decimal mark or currency sign. Any may end in the `unit`."""
        texts = [text.strip().removesuffix(unit) for text in self._raw(column)] if unit else self._raw(column)
        context = (text for cells in (*self._cells.values(), *self.others.values()) for text in cells)
        style = numerals.number_style(texts, context, self._options.decimal, self._separator)
        parsed = {text: style.parse(text) for text in texts if not isinstance(text, NativeNumber)}
        found = [style.parse(text) if isinstance(text, NativeNumber) else parsed[text] for text in texts]
        way_out = "" if column in self._required else say(", or leave it empty")
        for index, text in enumerate(texts):
            if found[index] is None and numerals.doubtful(text):
                raise NeedsOption(
                    say(
                        "{place} {question}",
                        place=self._place(index, column),
                        question=numerals.decimal_question(text),
                    ),
                    "decimal",
                )
            if found[index] is None and tidy_name(text).casefold() not in blanks:
                raise InputError(
                    "{place} is not a number. Correct it{way_out}.", place=self._place(index, column), way_out=way_out
                )
        return found

    def number(self, text: str) -> float:
        """One piece of a cell as a number, by the file's decimal mark. Raises ValueError if it is not one."""
        found = self._file_style.parse(self._true_numbers.get(text.strip(), text))
        if found is None:
            cause = numerals.decimal_question(text) if numerals.doubtful(text) else say("is not a number.")
            raise ValueError(say("{text:quoted} {cause}", text=text, cause=cause))
        return found

    def dates(self, column: str) -> list[date | None]:
        """Cells as dates, in the one order of day and month that the whole sheet shows."""
        days = {text: split_stamp(text)[0] for text in set(self._raw(column))}
        texts = [days[text] for text in self._raw(column)]
        if not any(text.strip() for text in texts):
            return [None] * len(texts)
        everything = {split_stamp(text)[0] for cells in self._cells.values() for text in set(cells)}
        with choices_attached((*self.columns, *self.others), ()):
            order = decide_order(self.name, [*texts, *sorted(everything)], self._options.date_order, [])
        parsed = {text: parse_date(text, order) for text in set(texts)}
        found = [parsed[text] for text in texts]
        for index, text in enumerate(texts):
            if found[index] is None and text.strip():
                raise InputError("{place} is not a date. Write it like 2025-01-31.", place=self._place(index, column))
        return found


@dataclass(frozen=True)
class _Header:
    grid: Grid
    index: int
    cells: Row
    found: list[tuple[str, int]]  # canonical name and column


def _header(grid: Grid, canonical: Mapping[str, str], required: Sequence[str]) -> _Header:
    """The row of a grid that has the required headers, and the most known ones."""
    candidates = []
    for index, row in filled_rows(grid)[:100] or [(0, [])]:
        matches = (
            (next(filter(None, map(canonical.get, meanings.header_keys(text))), None), c) for c, text in enumerate(row)
        )
        candidates.append(_Header(grid, index, row, [(name, column) for name, column in matches if name]))
    return max(candidates, key=lambda header: _score(header, required))


def _score(header: _Header, required: Sequence[str]) -> tuple[bool, int]:
    names = {name for name, _ in header.found}
    return names.issuperset(required), len(names)


def read_sheet(
    source: Source,
    *,
    known: Mapping[str, Sequence[str]],
    required: Sequence[str],
    options: ReadOptions = _DEFAULTS,
    others_count: bool = False,
) -> Sheet:
    """Read the table that has the ``required`` columns. ``known`` maps each canonical name to its other headers.

    Of a workbook's sheets, the one with the most known columns is read, the first in a tie. Of the options, only
    ``date_order``, ``decimal`` and ``encoding`` apply. A row with only other columns filled is a remark, unless
    ``others_count``.
    """
    options = ReadOptions(date_order=options.date_order, decimal=options.decimal, encoding=options.encoding)
    check_options(options)
    canonical = {words.fold(synonym): name for name, synonyms in known.items() for synonym in synonyms}
    canonical |= {words.fold(name): name for name in known}
    canonical.pop("", None)
    warnings: list[Message] = []
    files = open_source(source, source_name(source), options, warnings)
    headers = [_header(grid, canonical, required) for grids in files for grid in grids]
    header = max(headers, key=lambda candidate: _score(candidate, required))
    origin = header.grid.origin
    columns = _columns(header, required)
    warnings += origin.warnings
    warnings += [
        say("{place}: passed over in favour of {other_place}.", place=other.grid.origin.place, other_place=origin.place)
        for other in headers
        if other is not header and _score(other, required) == _score(header, required)
    ]
    others = _other_columns(header, columns)
    body = header.grid.load(Request(header.index + 1, [*columns.values(), *others.values()], width=len(header.cells)))
    counting = [*columns.values(), *(others.values() if others_count else ())]
    filled = np.flatnonzero(~np.all([body.singles[column].blank() for column in counting], axis=0))
    first = body.singles[min(columns.values())]
    filled = filled[~(total_rows(first) | first.each(lambda text: text.startswith("```")))[filled]]
    for problem, broken in body.broken.items():
        if len(broken := np.intersect1d(broken, filled)) and problem != CUT_SHORT:  # typed rows may stop early
            raise InputError(
                "{place}, row {index}: {problem}. Correct it.",
                place=origin.place,
                index=header.index + 2 + broken[0],
                problem=problem,
            )

    def cells(places: Mapping[str, int]) -> dict[str, list[str]]:
        return {name: [body.singles[column].at(row) for row in filled.tolist()] for name, column in places.items()}

    return Sheet(
        origin.place,
        tuple(columns),
        cells(others),
        (filled + header.index + 2).tolist(),
        tuple(warnings),
        cells(columns),
        origin.separator,
        options,
        tuple(required),
    )


def _other_columns(header: _Header, known: Mapping[str, int]) -> dict[str, int]:
    """The user's own columns. A header that is used twice is told apart by its place."""
    others: dict[str, int] = {}
    for column, text in enumerate(header.cells):
        if (name := text.strip()) and column not in known.values():
            others[f"{name} (column {column + 1})" if name in others or name in known else name] = column
    return others


def _columns(header: _Header, required: Sequence[str]) -> dict[str, int]:
    """Each canonical name's column. Where two headers mean the same, the canonical spelling wins."""
    origin = header.grid.origin
    columns: dict[str, int] = {}
    for name in dict.fromkeys(name for name, _ in header.found):
        places = [column for other, column in header.found if other == name]
        exact = [column for column in places if words.fold(header.cells[column]) == words.fold(name)]
        if len(exact or places) > 1:
            both = listed(header.cells[column] for column in exact or places)
            raise InputError(
                "{place}: the columns {both} all mean {name}. Remove or rename all but one.",
                place=origin.place,
                both=both,
                name=name,
            )
        columns[name] = (exact or places)[0]
    if missing := [name for name in required if name not in columns] or ([] if columns else ["known"]):
        written = [text.strip() for text in header.cells if text.strip()]
        message = say(
            "{place}: there is no {missing:quoted} column; the headers are {written:listed}. Add it, or rename the"
            " column that holds it.",
            place=origin.place,
            missing=missing[0],
            written=written,
        )
        raise NeedsOption(message, "columns", missing[0], written, origin.sheets)
    return columns
