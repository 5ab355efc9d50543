"""From the sales to groups of stores, each of which any worker can load."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flows.chain.groups import grouped
from flows.engine.runner import Runner
from flows.history.chain import Chain
from flows.ingest.by_store import FileJob, SetDown, set_down, take_up
from flows.ingest.formats.files import Piece, pieces
from flows.ingest.options import ReadOptions
from flows.ingest.problems import NoDates, NoRows
from flows.ingest.reader import check_named_columns, source_names
from flows.ingest.sales import Sales
from flows.ingest.values.dates import followed_order
from flows.text.messages import Message, say
from flows.text.names import name_key

LARGE = 50 * 10**6  # bytes of CSV; less is read at once, in about a second
PACKED = 10  # a Parquet or zipped file holds about so many times its size
FILES = ("file", "files")


class Groups(NamedTuple):
    """Each of `sales` gives one group's."""

    sales: list[Callable[[], Sales]]
    chain: Chain
    series: int


def files_of(sources: Sequence[Path], warnings: list[Message]) -> list[Piece]:
    named = zip(sources, source_names(sources), strict=True)
    return [piece for path, name in named for piece in pieces(path.absolute(), name, warnings)]


def is_large(files: Sequence[Piece]) -> bool:
    sizes = (
        file.path.stat().st_size * (PACKED if file.path.suffix in (".parquet", ".gz", ".zip") else 1) for file in files
    )
    return sum(sizes) > LARGE


def _same(sales: Sales) -> Sales:
    return sales


def in_groups(sales: Sales) -> Groups:
    lines = sales.lines
    series = lines.groupby("store", observed=True)["item"].nunique().to_dict()
    store_keys, item_keys = (frozenset(map(name_key, lines[column].cat.categories)) for column in ("store", "item"))
    chain = Chain(store_keys, item_keys)
    if len(groups := grouped(series)) == 1:
        return Groups([partial(_same, sales)], chain, sum(series.values()))
    parts: list[Callable[[], Sales]] = []
    for stores in groups:
        own = lines[lines["store"].isin(stores)]
        own = own.assign(**{column: own[column].cat.remove_unused_categories() for column in ("store", "item")})
        parts.append(partial(_same, replace(sales, lines=own)))
    return Groups(parts, chain, sum(series.values()))


def _with_dates_settled(files: list[SetDown], runner: Runner, warnings: list[Message]) -> list[SetDown]:
    """One day's export often cannot show its order of dates, and follows the others with its headers.

    `read_source` does so for a folder that it holds whole. Here nothing has the others' dates, only their verdicts.
    """
    orders: dict[tuple[str, ...], set[str]] = {}
    for file in files:
        if file.date_order:
            orders.setdefault(file.headers, set()).add(file.date_order)
    again = {}
    for place, (job, *_, error) in enumerate(files):
        if error and not isinstance(error, NoDates | NoRows):
            if len(found := orders.get(error.headers, set())) != 1:
                raise error
            again[place] = job._replace(options=replace(job.options, date_order=min(found)))
            warnings.append(followed_order(min(found)))
    settled = dict(zip(again, runner.on_workers("ingest", set_down, list(again.values()), FILES), strict=True))
    return [settled.get(place, file) for place, file in enumerate(files)]


def read_in_groups(
    files: Sequence[Piece], options: ReadOptions, runner: Runner, scratch: Path, warnings: list[Message]
) -> Groups:
    """Read a chain's files, and sort their sales into groups of stores.

    No process holds more than one file, or one group of stores.
    """
    options = replace(options, among_others=len(files) > 1)
    jobs = [FileJob(file, options, scratch / f"file-{number}") for number, file in enumerate(files)]
    series: dict[str, np.ndarray] = {}

    def note(file: SetDown) -> SetDown:
        for store, items in file.series.items():
            series[store] = np.union1d(series.get(store, items), items)
        return file._replace(series={})

    read = [note(file) for file in runner.on_workers("ingest", set_down, jobs, FILES)]
    read = [note(file) for file in _with_dates_settled(read, runner, warnings)]
    if errors := [file.error for file in read if file.error]:
        if len(errors) == len(read):
            raise errors[0]
        warnings += [
            say("{piece}: passed over, as it has no table of sales.", piece=file.job.piece.name)
            for file in read
            if file.error
        ]
    if len(files) > 1:
        check_named_columns(options, [header for file in read for header in file.headers])
    spelt = {key: store for file in reversed(read) for key, store in file.stores.items()}
    groups = [set(map(name_key, group)) for group in grouped({spelt[key]: len(items) for key, items in series.items()})]
    sales: list[Callable[[], Sales]] = [
        partial(take_up, [file.job for file in read if file.has_stock or group & file.stores.keys()], group, warnings)
        for group in groups
    ]
    chain = Chain(frozenset(spelt), frozenset().union(*(file.items for file in read)))
    return Groups(sales, chain, sum(map(len, series.values())))
