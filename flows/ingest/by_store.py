"""Sales too large to load whole. Each file is set down by store, and taken up again a few stores at a time."""

import pickle
import zlib
from collections.abc import Collection, Sequence
from dataclasses import fields, replace
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flows.ingest.asking import read_or_ask
from flows.ingest.formats.files import Piece
from flows.ingest.formats.grid import Column
from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption, NoDates, NoRows
from flows.ingest.reader import SourceSales, combine, read_source
from flows.ingest.rows.sales_lines import NO_LINES, Lines
from flows.ingest.rows.table_sales import TableSales
from flows.ingest.sales import Sales
from flows.text.messages import Message
from flows.text.names import name_key, tidy_name


class FileJob(NamedTuple):
    piece: Piece
    options: ReadOptions
    folder: Path  # where its lines are set down


class SetDown(NamedTuple):
    """What a file turned out to hold. With an `error`, nothing; it may only be no file of sales."""

    job: FileJob
    stores: dict[str, str]  # each one's spelling, by its key
    series: dict[str, np.ndarray]  # by the store's key: a number for each of its items, the same in every file
    items: frozenset[str]  # their keys
    headers: tuple[str, ...] = ()
    date_order: str | None = None
    has_stock: bool = False
    error: NeedsOption | NoRows | None = None


def _key(name: str) -> str:
    return name_key(tidy_name(name))


def _save(lines: Lines, start: Path) -> tuple[dict[str, list[str] | None], np.ndarray]:
    """Each field as an array in order of store. Gives the fields, with any names, and where each store starts."""
    codes = lines.store.codes
    order, saved = codes.argsort(kind="stable"), {}
    for each in fields(lines):
        if (part := getattr(lines, each.name)) is not None:
            saved[each.name] = part.values if isinstance(part, Column) else None
            np.save(f"{start}-{each.name}.npy", (part.codes if isinstance(part, Column) else part)[order])
    return saved, codes[order].searchsorted(np.arange(len(lines.store.values) + 1))


def set_down(job: FileJob) -> SetDown:
    """Read one file, and set its sales down by store.

    Raises InputError, but for the faults that the other files may settle.
    """
    try:
        part = read_or_ask(lambda options: read_source(job.piece, options), job.options)
    except (NeedsOption, NoRows) as error:
        if isinstance(error, NoDates | NoRows) or error.option == "date_order":
            return SetDown(job, {}, {}, frozenset(), error=error)
        raise
    job.folder.mkdir(exist_ok=True)
    stores, series, items, layouts = dict[str, str](), dict[str, np.ndarray](), set[str](), []
    for number, table in enumerate(part.tables):
        layouts.append(_save(table.lines, job.folder / str(number)))
        starts, by_store = (
            layouts[-1][1],
            np.load(job.folder / f"{number}-item.npy", mmap_mode="r" if len(table.lines.day) else None),
        )
        keys = [_key(item) for item in table.lines.item.values]
        numbers = np.array([zlib.crc32(key.encode(errors="replace")) for key in keys], np.uint32)
        for store, first, after in zip(table.lines.store.values, starts, starts[1:], strict=False):
            if after > first:
                sold, key = pd.unique(np.asarray(by_store[first:after])), _key(store)
                stores.setdefault(key, tidy_name(store))
                series[key] = np.union1d(series.get(key, numbers[:0]), numbers[sold])
                items.update(keys[code] for code in sold.tolist())
    bare = replace(
        part, files=tuple(tuple(replace(table, lines=NO_LINES) for table in tables) for tables in part.files)
    )
    (job.folder / "layout").write_bytes(pickle.dumps((bare, layouts)))
    reading, has_stock = part.readings[0], any(table.stock is not None for table in part.tables)
    return SetDown(job, stores, series, frozenset(items), tuple(reading.headers), reading.date_order, has_stock)


def _lines_of(stores: Collection[str], start: Path, saved: dict[str, list[str] | None], starts: np.ndarray) -> Lines:
    names = saved["store"] or []
    spans = [slice(*starts[code : code + 2]) for code, store in enumerate(names) if _key(store) in stores]
    if not any(span.stop > span.start for span in spans):
        return NO_LINES
    parts: dict[str, Any] = {}
    for name, values in saved.items():
        whole = np.load(f"{start}-{name}.npy", mmap_mode="r")
        own = np.concatenate([whole[span] for span in spans])
        parts[name] = own if values is None else Column(own, values)
    # The other stores' names would be compared with each other, file by file, for nothing.
    used, codes = np.unique(parts["store"].codes, return_inverse=True)
    return replace(Lines(**parts), store=Column.of(codes, [names[code] for code in used]))


def _taken_up(job: FileJob, stores: Collection[str]) -> SourceSales:
    bare, layouts = pickle.loads((job.folder / "layout").read_bytes())  # written by `set_down`, in this same run
    lines = (_lines_of(stores, job.folder / str(number), *layout) for number, layout in enumerate(layouts))
    files: list[tuple[TableSales, ...]] = [
        tuple(replace(table, lines=next(lines)) for table in its) for its in bare.files
    ]
    return SourceSales(tuple(files), bare.warnings)


def take_up(jobs: Sequence[FileJob], stores: Collection[str], warnings: Sequence[Message]) -> Sales:
    """The sales of the stores with those keys. The parts of one Parquet dataset add up, as one file's sheets do."""
    parts = [SourceSales((), tuple(warnings))]
    for (is_dataset, _), its in groupby(jobs, lambda job: (bool(job.piece.part), job.piece.name)):
        own = [_taken_up(job, stores) for job in its]
        if is_dataset:
            tables = tuple(table for part in own for table in part.tables)
            own = [SourceSales((tables,), tuple(warning for part in own for warning in part.warnings))]
        parts += own
    return combine(parts)
