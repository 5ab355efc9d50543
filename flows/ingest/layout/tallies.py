"""Hand-kept sheets with several counts of each product, under two header rows or in labels like "Rye left".

They are rewritten with a row for each product and day, and then read like any other table.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from flows.ingest.formats.grid import Array, Grid, Request
from flows.ingest.formats.typed_cells import TypedGrid
from flows.ingest.layout import counts
from flows.ingest.layout.headings import Counted, by_last_word, in_labels, measure_of, under_two_rows
from flows.ingest.layout.sample import Sample
from flows.ingest.layout.stock import named_for
from flows.ingest.layout.tables import Row, TablePosition, cell
from flows.ingest.options import ReadOptions
from flows.ingest.values import numerals
from flows.ingest.values.dates import looks_like_date
from flows.ingest.values.kinds import COUNTS, Looks, looks
from flows.ingest.values.sums import adds_up
from flows.ingest.vocabulary import meanings
from flows.ingest.vocabulary.meanings import MEASURES, SOLD
from flows.ingest.vocabulary.words import fold

About = dict[str, str]  # what a row or a column says of its cells: any of LABELS, and their measure
LABELS = ("date", "time", "store", "item")


class Tally:
    """A table that may be such a sheet. `upper` and `lower` are its header rows; the first may be empty."""

    def __init__(self, grid: Grid, table: TablePosition, upper: Row, lower: Row, options: ReadOptions) -> None:
        self.grid, self.table, self.upper, self.lower, self.options = grid, table, upper, lower, options
        self.width = max(table.headers) + 1
        self.by_name = name if (name := named_for(grid.origin)) in MEASURES else None
        dated = set(table.dates_across)
        self.kinds = {c: Looks.WHOLE if c in dated else looks(table.values(c)[:50]) for c in table.headers}
        self.labels = {role: found[0] for role in LABELS if (found := self._columns_for(role))}
        rest = [column for column in table.headers if column not in self.labels.values()]
        self.texts = [column for column in rest if self.kinds[column] is Looks.TEXT]
        self.counts = [column for column in rest if self.kinds[column] in (*COUNTS, Looks.EMPTY)]
        if dated and self.texts:
            self.labels.setdefault("item", self.texts[0])

    def _columns_for(self, role: str) -> list[int]:
        headers, stated = self.table.headers, self.options.columns.get(role)
        fitting = {"date": self.table.date_columns, "time": [c for c in headers if self.kinds[c] is Looks.CLOCK]}
        columns = fitting.get(role, [column for column in headers if column not in self.table.dates_across])
        if stated:
            return [column for column in columns if fold(headers[column]) == fold(stated)]
        named = [c for c in columns if meanings.is_for(headers[c], role) or meanings.is_for(cell(self.upper, c), role)]
        return named or (list(columns) if role == "date" else [])

    def _product_columns(self) -> dict[int, About]:
        """The products' columns, where dates run down. Empty if the table needs no rewriting."""
        if "item" in self.labels or "date" not in self.labels or self.options.across:
            return {}
        is_header = meanings.is_for(cell(self.upper, self.labels["date"]), "date")
        found: dict[int, Counted] = under_two_rows(self.upper, self.lower, self.counts, is_header=is_header)
        headers = {c: self.table.headers[c] for c in self.counts if c not in self.table.unnamed}
        if not found and not any(measure_of(text) and not meanings.mentions_total(text) for text in headers.values()):
            found = in_labels(headers, self.by_name, as_stock=self.options.as_stock) or self._by_their_sums(headers)
        sold = self.options.columns.get(SOLD, SOLD)
        if not measure_of(sold) and fold(sold) not in {fold(each.measure) for each in found.values()}:
            return {}
        products = {column: each for column, each in found.items() if not meanings.is_not_product(each.subject)}
        return {column: {"measure": measure, "item": item} for column, (measure, item) in products.items()}

    def _by_their_sums(self, headers: dict[int, str]) -> dict[int, Counted]:
        """ "Rye S" and "Rye L" may be two sizes, but not if they add up to "Rye B"."""
        found, sample = by_last_word(headers), Sample(self.table, {"date": self.labels["date"]})
        first = next((each.subject for each in found.values()), None)
        its_columns = [column for column, each in found.items() if each.subject == first]
        return found if len(found) == len(headers) and counts.sum_of_two(sample, its_columns) is not None else {}

    def _date_columns(self) -> dict[int, About]:
        """The same, where dates are across."""
        if "item" not in self.labels or not self.table.sample:
            return {}
        found = under_two_rows(self.upper, self.lower, self.counts, is_header=True)
        dated = {column: each for column, each in found.items() if looks_like_date(each.subject, bare_numbers=True)}
        if dated:
            return {column: {"measure": measure, "date": date} for column, (measure, date) in dated.items()}
        head = np.array([[cell(row, column) for column in range(self.width)] for row in self.table.sample], object)
        if any(about.get("measure") in MEASURES for _, about in self._item_rows(head)):
            return {column: {"date": self.table.headers[column]} for column in self.table.dates_across}
        return {}

    def _dated_rows(self, cells: Array, columns: Sequence[int]) -> Iterator[tuple[int, About]]:
        """All but totals and notes. Beside a store or a time, a date may be written once for several rows."""
        dates, date = cells[:, self.labels["date"]], ""
        dated = np.array([looks_like_date(text, bare_numbers=True) for text in dates], bool)
        numbers = np.vectorize(numerals.rough, [float])(cells[:, columns])
        aside = adds_up(numbers, ~dated, dated) | np.isnan(numbers).all(axis=1)
        for row, text in enumerate(dates):
            if dated[row] or not (aside[row] or meanings.is_not_product(text) or meanings.mentions_total(text)):
                date = text if text.strip() or len(self.labels) == 1 else date
                yield row, {role: cells[row, column] for role, column in self.labels.items()} | {"date": date}

    def _item_rows(self, cells: Array) -> Iterator[tuple[int, About]]:
        """A row's measure may stand beside its product, under it, or in the same cell."""
        names, store, item = self.labels["item"], "", ""
        joined = in_labels(dict(enumerate(cells[:, names])), self.by_name, as_stock=self.options.as_stock)
        for row, texts in enumerate(cells):
            measure = next(filter(None, (measure_of(texts[column]) for column in (*self.texts, names))), None)
            own = "" if measure_of(texts[names]) else texts[names].strip()
            item = own or (item if measure else "")
            if row in joined and not measure:
                measure, item = joined[row]
            about = {"item": item} | ({"measure": measure} if measure else {})
            if "store" in self.labels:
                about["store"] = store = texts[self.labels["store"]].strip() or store
            if item and not meanings.is_measure(item) and meanings.total_of(item) != "":
                yield row, about

    def rewritten(self) -> tuple[Grid, ReadOptions] | None:
        """The sheet with a row for each product and day, and the options for that. None if it is no such sheet."""
        columns = self._date_columns() if self.table.dates_across else self._product_columns()
        if not columns or not self.table.sample:
            return None
        body = self.grid.load(Request(self.table.start, block=range(self.width), stamp=self.labels.get("date")))
        cells = np.array(body.block.values, object)[body.block.codes]
        if body.stamp:
            cells[:, self.labels["date"]] = [
                body.stamp[0].at(row) + body.stamp[1].at(row) for row in range(body.length)
            ]
        rows = self._dated_rows(cells, list(columns)) if body.stamp else self._item_rows(cells)
        every = [(row, about | above, cells[row, column]) for row, about in rows for column, above in columns.items()]
        entries = _with_zeros([entry for entry in every if "measure" in entry[1]])
        merged: dict[tuple[object, ...], About] = {}
        for row, about, text in entries:
            place: tuple[object, ...] = (row, *map(about.get, LABELS))
            while about["measure"] in merged.get(place, ()):  # a second count under one label gets a row of its own
                place = (*place, "again")
            merged.setdefault(place, {key: about[key] for key in LABELS if key in about})[about["measure"]] = text
        used = dict.fromkeys(key for each in merged.values() for key in each)
        headers = [key for key in dict.fromkeys((*LABELS, *used)) if key in used] or ["date", "item"]
        table = pd.DataFrame(
            [[each.get(key, "") for key in headers] for each in merged.values()], None, headers, object
        )
        numbers = self.table.start + 1 + np.array([place[0] for place in merged], int)
        origin = replace(self.grid.origin, rows=numbers, length=self.table.start + body.length)
        stated = {
            role: header
            for role, header in self.options.columns.items()
            if fold(header) in ("none", *map(fold, headers))
            or not (role in LABELS or meanings.counted_in(header)[0])
            or "+" in header
        }
        return TypedGrid(origin, table, [headers]), replace(self.options, columns=stated)


def _meaning(about: About) -> str | None:
    return measure_of(about["measure"])


def _with_zeros(entries: list[tuple[int, About, str]]) -> list[tuple[int, About, str]]:
    """A blank is no sale, as in any table with items across, unless the stock says what was sold."""
    entered = {about["date"] for _, about, text in entries if text.strip()}
    stocked = {about["item"] for _, about, _ in entries if _meaning(about) == "stocked"}
    return [
        (row, about, text if text.strip() else "0")
        for row, about, text in entries
        if text.strip() or (_meaning(about) == SOLD and about["item"] not in stocked and about["date"] in entered)
    ]
