"""Tables in a web page, which is what many back offices send when asked for an Excel file."""

import codecs
import io
import re
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd

from flows.ingest import size_limits
from flows.ingest.formats import encoding, files
from flows.ingest.formats.grid import Origin
from flows.ingest.formats.typed_cells import TypedGrid
from flows.text.errors import InputError
from flows.text.messages import say


class _Rows(HTMLParser):
    """The rows of all a page's tables, one under another. A merged cell keeps its text in its first place."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.open_tables = 0
        self._name = name
        self._width = 0
        self._text: list[str] | None = None
        self._place = 0
        self._covered_until: dict[int, int] = {}  # by column, the last row that a cell above reaches
        self._is_code = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "td", "th"):  # end tags are optional
            self._end_cell()
        if tag == "table":
            self.open_tables += 1
            self._covered_until.clear()
        elif tag == "tr":
            self.rows.append([])
            size_limits.check(self._name, "cells", len(self.rows) * max(self._width, 1), size_limits.CELLS)
        elif tag in ("td", "th") and self.rows:
            self._start_cell(dict(attrs))
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")
        self._is_code = tag in ("script", "style")

    def _start_cell(self, attributes: dict[str, str | None]) -> None:
        spans = (re.fullmatch(r"[1-9][0-9]{0,4}", attributes.get(key) or "") for key in ("colspan", "rowspan"))
        wide, tall = (int(span[0]) if span else 1 for span in spans)
        row = self.rows[-1]
        while self._covered_until.get(len(row), 0) >= len(self.rows):
            row.append("")
        self._place, self._text = len(row), []
        self._width = max(self._width, len(row) + wide)
        size_limits.check(self._name, "columns", self._width, size_limits.COLUMNS)
        size_limits.check(self._name, "cells", len(self.rows) * self._width, size_limits.CELLS)
        row += [""] * wide
        if tall > 1:
            self._covered_until |= dict.fromkeys(range(self._place, len(row)), len(self.rows) + tall - 1)

    def _end_cell(self) -> None:
        if self._text is not None:
            self.rows[-1][self._place] = " ".join("".join(self._text).split())
        self._text = None

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
        if tag == "table":
            self.open_tables -= 1
        self._is_code = False

    def handle_data(self, data: str) -> None:
        if self._text is not None and not self._is_code:
            self._text.append(data)


def _declared_encoding(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE)):
        return "utf-8" if content.startswith(codecs.BOM_UTF8) else "utf-16"
    match = re.search(rb"""charset=["']?([\w-]+)""", content[:4096], re.IGNORECASE)
    name = match[1].decode().lower() if match else ""
    try:
        "".encode(name)
    except (LookupError, ValueError):
        return None
    return "cp1252" if name == "iso-8859-1" else name  # as browsers do, and such pages do use the euro sign


def page_grid(document: files.Document, stated_encoding: str | None) -> TypedGrid:
    """A web page's tables as one grid."""
    name = document.name
    size_limits.check(name, "bytes in a web page", document.stored_bytes, size_limits.PAGE_BYTES)
    content = files.whole(name, document.open, document.stored_bytes).getvalue()
    size_limits.check(name, "bytes in a web page", len(content), size_limits.PAGE_BYTES)
    codec, guessed = stated_encoding or _declared_encoding(content), False
    if codec is None:
        # A page may be one long line, which the limit on lines would refuse.
        codec, guessed = encoding.detect(replace(document, open=lambda: io.BytesIO(content.replace(b"<", b"\n"))), None)
    parser = _Rows(name)
    try:
        parser.feed(content.decode(codec))
    except UnicodeError as error:
        raise encoding.undecodable(document, codec) from error
    except AssertionError as error:  # how the parser reports a declaration that it cannot read
        raise files.damaged(name) from error
    if parser.open_tables > 0:
        raise files.damaged(name)
    if not any(map(any, parser.rows)):
        raise InputError(
            "{name}: this is a web page with no table. Export the sales as CSV or as an Excel workbook.", name=name
        )
    warnings = (
        say(
            "{name}: not UTF-8, so it was read as {codec}. If names look wrong, {pass --encoding}.",
            name=name,
            codec=codec,
        ),
    )
    origin = Origin(name, "html", codec, warnings=warnings if guessed else ())
    return TypedGrid(origin, pd.DataFrame(parser.rows, dtype=object).fillna(""), [])
