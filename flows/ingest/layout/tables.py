"""Where in a grid the table is: under title rows, away from the left edge, or beside other tables."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import groupby

from flows.ingest.formats.grid import Grid
from flows.ingest.problems import NoDates, NoRows
from flows.ingest.values import numerals
from flows.ingest.values.clocks import is_unix_time
from flows.ingest.values.dates import looks_like_date
from flows.ingest.vocabulary import meanings, tills, words
from flows.text.errors import InputError
from flows.text.messages import say

CANDIDATE_ROWS = 100  # the header is among the first of the rows that are not blank
_ROWS_BELOW = 30
_LABEL_COLUMNS = 200  # a column of dates is among the first of these
_ONLY_DATES = words.Words("only_dates")

Row = Sequence[str]


@dataclass(frozen=True)
class TablePosition:
    """A table's place in its grid. Rows and columns count from 0."""

    start: int  # the first row under the header
    headers: dict[int, str]  # by column; "column 3" stands in for a missing one
    sample: list[Row]  # the first rows that are not blank
    date_columns: tuple[int, ...] = ()  # columns that hold dates
    dates_across: tuple[int, ...] = ()  # columns headed by a date
    unnamed: frozenset[int] = frozenset()
    width: int | None = None  # cells in the header row
    has_neighbour: bool = False  # other cells stand beside it, past an empty column

    def values(self, column: int) -> list[str]:
        """The sample's filled cells in a column."""
        return [text for row in self.sample if (text := cell(row, column)).strip()]


def cell(row: Row, column: int) -> str:
    """A row's cell; blank past its end."""
    return row[column] if column < len(row) else ""


def filled_rows(grid: Grid) -> list[tuple[int, Row]]:
    """The rows of the head that are not blank, each with its place."""
    return [(index, row) for index, row in enumerate(grid.head) if any(text.strip() for text in row)]


def _filled(row: Row) -> int:
    return sum(bool(text.strip()) for text in row)


def _is_date_header(text: str, stated: str | None) -> bool:
    if stated is not None and words.fold(text) == words.fold(stated):
        return True
    return meanings.is_for(text, "date")


def _date_columns(header: Row, below: Sequence[Row], stated: str | None) -> list[int]:
    found = []
    width = max(map(len, [header, *below]))
    for column in (*range(min(width, _LABEL_COLUMNS)), *range(max(width - 3, _LABEL_COLUMNS), width)):
        label = cell(header, column)
        named = _is_date_header(label, stated)
        texts = [text for row in below if (text := cell(row, column)).strip()]
        # A bare number is a date under a date's header, or in an unnamed first column; elsewhere it is money or a code.
        bare = named or (column == 0 and not meanings.is_for(label) and not meanings.is_not_product(label))
        dates = sum(looks_like_date(text, bare_numbers=bare) or (named and is_unix_time(text)) for text in texts)
        if dates and dates >= len(texts) * (0.2 if named else 0.6) and not looks_like_date(label, bare_numbers=bare):
            found.append(column)
    return found


def _dates_across(header: Row, below: Sequence[Row]) -> list[int]:
    found = [column for column, text in enumerate(header) if looks_like_date(text, bare_numbers=True)]
    if not found or len(found) < 0.3 * _filled(header) or len(found) == len(header):
        return []
    under = [text for row in below for column in found[:40] if (text := cell(row, column)).strip()]
    # Dates that also run down the table mean that this is a row of sales, or that the "dates" are item codes.
    coded = not any(looks_like_date(header[column]) for column in found)
    for column in range(min(len(header), 10)) if coded else found[:10]:
        if sum(looks_like_date(cell(row, column)) for row in below) > len(below) / 2:
            return []
    if coded and sum(looks_like_date(cell(row, found[0]), bare_numbers=True) for row in below) > len(below) / 2:
        return []
    if len(found) == 1 and not any(meanings.is_for(text, "item") for text in header):
        return []
    numbers = sum(numerals.rough(text) is not None for text in under)
    return found if numbers >= len(under) / 3 and (under or (below and len(found) > 2)) else []


def _is_no_header(text: str) -> bool:
    """Whether a cell over dates is a subtotal's label, or a mistyped date."""
    return meanings.mentions_total(text) or bool(re.match(r"\s*[0-9]+[-/.][0-9]", text))


def locate(grid: Grid, stated: Collection[str], stated_date: str | None) -> TablePosition:
    """Find the table of dated sales. ``stated`` are the headers that the user named."""
    rows = filled_rows(grid)
    wanted = {words.fold(header) for header in stated}

    def known(row: Row) -> int:
        return sum(meanings.is_for(text) or words.fold(text) in wanted for text in row[:_LABEL_COLUMNS] if text)

    best: tuple[tuple[bool, int, int], int, list[int], list[int]] | None = None
    data_rows = 0  # since the best header so far
    for position, (_, row) in enumerate(rows[:CANDIDATE_ROWS]):
        below = [cells for _, cells in rows[position + 1 : position + 1 + _ROWS_BELOW]]
        across = _dates_across(row, below)
        if not across and any(looks_like_date(text) for text in row[:_LABEL_COLUMNS]):
            data_rows += best is not None and best[0][2] > 1 and (best[0][0] or _filled(row) > 2)
            if data_rows >= 5:  # well into a table: a later header belongs to another
                break
            continue
        down = [] if across else _date_columns(row, below, stated_date)
        if not (across or down) or (down and _is_no_header(cell(row, down[0]))):
            continue
        says_date = bool(across) or any(_is_date_header(cell(row, column), stated_date) for column in down)
        score = (says_date, known(row) + 2 * bool(across), _filled(row))
        same_table = best is not None and bool(down) and cell(rows[best[1]][1], down[0]) == cell(row, down[0]) != ""
        if best is None or (score > best[0] and not same_table) or (score == best[0] and not data_rows and not across):
            best, data_rows = (score, position, down, across), 0
        elif across and best[3]:
            break

    first_dated = next((p for p, (_, row) in enumerate(rows) if any(map(looks_like_date, row[:_LABEL_COLUMNS]))), None)
    if best is not None:
        (_, known_count, filled), position, down, across = best
        under = max((_filled(row) for _, row in rows[position + 1 : position + 4]), default=0)
        if known_count or across or filled > 1 or under <= 2:
            return _table(grid, rows[position][0], rows[position][1], down, across)
    if first_dated is not None:  # perhaps there is no header at all
        below = [row for _, row in rows[first_dated : first_dated + _ROWS_BELOW]]
        if down := _date_columns([], below, None):
            dated = sum(looks_like_date(cell(row, down[0])) for row in below)
            if dated > len(below) / 2:
                return _table(grid, rows[first_dated][0] - 1, [], down, [])
    position = max(range(min(len(rows), CANDIDATE_ROWS)), key=lambda p: known(rows[p][1]), default=0)
    return _undated(grid, rows, position, stated_date)


def _undated(grid: Grid, rows: list[tuple[int, Row]], position: int, stated_date: str | None) -> TablePosition:
    """The table of a grid without dates.

    No dates were seen. If a header promises some, the table is read anyway, so that errors name their rows.
    """
    place = grid.origin.place
    index, header = rows[position] if rows else (0, [])
    promised = [column for column, text in enumerate(header) if _is_date_header(text, stated_date)]
    if promised and position == len(rows) - 1:
        raise NoRows("{place}: there are headers but no sales under them. Export a period that has sales.", place=place)
    if promised and (stated_date or header[promised[0]] in _ONLY_DATES):
        return _table(grid, index, header, promised, [])
    raise NoDates(
        say(
            "{place}: no column of dates was found, and sales with no dates cannot be planned from. This may be a"
            " summary of a whole period. {export_advice}. If it does have dates, with their year,"
            " {pass --column date=HEADER}.",
            place=place,
            export_advice=tills.EXPORT_ADVICE,
        ),
        "columns",
        "date",
        [text.strip() for text in header if text.strip()],
    )


def _without_side_table(run: list[int], header: Row, sample: list[Row], dates: set[int]) -> list[int]:
    """The columns less a list of items that touches them: each item once, ending on another row than the sales."""

    def names_items(column: int) -> bool:
        return meanings.is_for(cell(header, column), "item")

    def length(columns: list[int]) -> int:
        return next(
            (p + 1 for p in reversed(range(len(sample))) if any(cell(sample[p], c).strip() for c in columns)), 0
        )

    own_dates = dates.intersection(run)
    for first in filter(names_items, run[:_LABEL_COLUMNS]):
        names = [cell(row, first).strip() for row in sample[: length([first])]]
        if len(names) < 2 or not all(names) or len(set(names)) < len(names):
            continue
        if first > max(own_dates):
            side = [c for c in run if c >= first]
        else:
            edge = next(c for c in run if c in dates or length([c]) > len(names) + 1)  # a total may follow the items
            side = [c for c in run if c < edge]
        rest = [c for c in run if c not in side]
        if len(side) < 2 or first not in side:
            continue
        sales_below = sum(
            any(looks_like_date(cell(row, c)) for c in own_dates)
            and any(numerals.rough(cell(row, c)) is not None or names_items(c) for c in rest if cell(row, c).strip())
            for row in sample[length(side) :][:_ROWS_BELOW]
        )
        if sales_below > 1 or (length(rest) < len(names) - 1 and any(map(names_items, rest))):
            return rest
    return run


def _table(grid: Grid, index: int, header: Row, down: list[int], across: list[int]) -> TablePosition:
    sample = [row for place, row in filled_rows(grid) if place > index]
    width = len(header) if len(header) > max(across or down) else max(map(len, sample))
    in_use = [bool(cell(header, c).strip()) or any(cell(row, c).strip() for row in sample) for c in range(width)]
    runs = [list(run) for used, run in groupby(range(width), in_use.__getitem__) if used]
    anchors = set(across or down)
    main = max(
        (run for run in runs if anchors.intersection(run)),
        key=lambda run: (sum(meanings.is_for(cell(header, c)) for c in run), len(run)),
    )
    if not across:
        main[:] = _without_side_table(main, header, sample, anchors)
    columns = list(main)
    labels = {words.fold(cell(header, c)) for c in main}

    def occupied(run: list[int]) -> list[bool]:
        return [any(cell(row, c).strip() for c in run) for row in sample]

    main_rows = occupied(main)
    for run in runs:
        if run is main:
            continue
        its_labels = {words.fold(cell(header, c)) for c in run}
        if not across and anchors.intersection(run) and (its_labels == labels or len(run) == len(main) > 2):
            raise InputError(
                "{place}: two tables of dated sales stand side by side. Move one under the other, or to a sheet of its"
                " own.",
                place=grid.origin.place,
            )
        # An empty column may be only a spacer, if what lies past it runs the same length and has nothing of its own.
        its_rows = occupied(run)
        last = max((p for p, used in enumerate(its_rows) if used), default=0)
        alongside = last >= 0.9 * sum(main_rows) - 1 and all(
            m or not r for m, r in zip(main_rows, its_rows, strict=True)
        )
        named = any(its_labels) or not any(labels)
        if (across and anchors.intersection(run)) or (
            alongside and (named or across) and not anchors.intersection(run) and labels.isdisjoint(its_labels - {""})
        ):
            columns += run
    columns.sort()
    return TablePosition(
        start=index + 1,
        headers={c: cell(header, c) if cell(header, c).strip() else f"column {c + 1}" for c in columns},
        sample=sample,
        date_columns=tuple(c for c in down if c in columns),
        dates_across=tuple(across),
        unnamed=frozenset(c for c in columns if not cell(header, c).strip()),
        width=width,
        has_neighbour=len(columns) < sum(in_use),
    )
