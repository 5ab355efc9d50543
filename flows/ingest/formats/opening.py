"""From what the user named to grids, whatever the format."""

import codecs
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from flows.ingest.formats.delimited import DelimitedGrid
from flows.ingest.formats.files import Document, Piece, documents
from flows.ingest.formats.grid import Grid
from flows.ingest.formats.spreadsheets import sheet_grids
from flows.ingest.formats.typed_cells import frame_grid
from flows.ingest.formats.web_tables import page_grid
from flows.ingest.options import ReadOptions
from flows.text.errors import InputError
from flows.text.messages import Message, say

Source: TypeAlias = str | PathLike[str] | pd.DataFrame


def check_options(options: ReadOptions) -> None:
    """Refuse an encoding that does not exist, before any file is opened. The settings check all else."""
    if options.encoding is not None:
        try:
            "".encode(codecs.lookup(options.encoding).name)
        except (LookupError, ValueError) as error:
            message = say(
                "The encoding {encoding:quoted} is not known. {Pass --encoding}, such as utf-8 or cp1252.",
                encoding=options.encoding,
            )
            raise InputError(message) from error


def source_name(source: Source) -> str:
    """What messages call a source unless told otherwise."""
    return "data frame" if isinstance(source, pd.DataFrame) else Path(source).name or str(source)


def open_source(
    source: Source | Piece, name: str, options: ReadOptions, warnings: list[Message]
) -> list[Iterator[Grid]]:
    """Open a source.

    For each file in the source, earliest first, its grids. A file is opened only when its turn comes.
    """
    if isinstance(source, pd.DataFrame):
        if source.columns.empty:
            raise InputError("{name}: there is nothing in it. Pass a table with headers and rows.", name=name)
        return [iter([frame_grid(source, name)])]
    if isinstance(source, Piece):
        return [_grids(document, options, warnings) for document in source.documents(warnings)]
    path = Path(source)
    if name == source_name(source) and not path.exists():
        name = str(source)
    return [_grids(document, options, warnings) for document in documents(path, name, warnings)]


def _grids(document: Document, options: ReadOptions, warnings: list[Message]) -> Iterator[Grid]:
    if document.format == "csv":
        yield DelimitedGrid(document, options.encoding)
        return
    if document.format == "parquet":
        from flows.ingest.formats.parquet import parquet_grid  # slow to import, and most sales do not need it

        yield parquet_grid(document)
        return
    if document.format == "html":
        yield page_grid(document, options.encoding)
        return
    empty = True
    for grid in sheet_grids(document, options.sheet, warnings):
        empty = False
        yield grid
    if empty:
        what = say("the workbook") if options.sheet is None else say("sheet {sheet:quoted}", sheet=options.sheet)
        raise InputError(
            "{document}: {what} is empty. Check that it is the right one, and that it was saved.",
            document=document.name,
            what=what,
        )
