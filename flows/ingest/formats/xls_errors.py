"""Cells such as #REF! in an old Excel workbook, which calamine gives as blank. See [MS-CFB] and [MS-XLS]."""

import struct
from collections.abc import Sequence

from flows.ingest.formats.workbook_checks import ErrorCells

_BOF, _SHEET, _FORMULA, _BOOL_OR_ERROR = 0x0809, 0x0085, 0x0006, 0x0205
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_BIFF8 = b"\x00\x06"
_SMALL_STREAM, _SMALL_SECTOR = 4096, 64


def _integers(data: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)


def _chain(sectors: bytes, size: int, following: Sequence[int], sector: int) -> bytes:
    parts = []
    for _ in range(len(sectors) // size + 1):  # a damaged chain may run in a circle
        if sector >= len(following):
            break
        parts.append(sectors[sector * size : (sector + 1) * size])
        sector = following[sector]
    return b"".join(parts)


def _workbook_stream(content: bytes) -> bytes:
    """The records, out of the little file system that holds them."""
    size = 4096 if content[30] == 12 else 512
    sectors = content[size:]
    count = len(sectors) // size + 1
    directory_start, _, _, small_table, _, more = _integers(content[48:72])
    places = list(_integers(content[76:512]))
    while more < count and len(places) < count:
        *listed, more = _integers(sectors[more * size : (more + 1) * size])
        places += listed
    following = _integers(b"".join(sectors[place * size : (place + 1) * size] for place in places[:count]))
    directory = _chain(sectors, size, following, directory_start)
    for entry in range(0, len(directory), 128):
        if directory[entry : entry + 64].decode("utf-16-le", "replace").split("\0")[0].lower() in ("workbook", "book"):
            start, length = _integers(directory[entry + 116 : entry + 124])
            if length >= _SMALL_STREAM:
                return _chain(sectors, size, following, start)[:length]
            small = _chain(sectors, size, following, _integers(directory[116:120])[0])
            return _chain(small, _SMALL_SECTOR, _integers(_chain(sectors, size, following, small_table)), start)[
                :length
            ]
    return b""


def xls_error_cells(content: bytes) -> ErrorCells:
    """The error cells of a workbook. Raises ValueError, IndexError or struct.error if it is damaged."""
    stream = _workbook_stream(content)
    titles: dict[int, str] = {}  # by where the sheet's records start
    found: ErrorCells = {}
    title, place = "", 0
    while place + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, place)
        if kind in (_FORMULA, _BOOL_OR_ERROR):
            data = stream[place + 4 : place + 18]
            is_error = data[7] == 1 if kind == _BOOL_OR_ERROR else data[6] == 2 and data[12:14] == b"\xff\xff"
            if is_error:
                row, column = struct.unpack_from("<HH", data)
                text = _ERRORS.get(data[6 if kind == _BOOL_OR_ERROR else 8], "#N/A")
                found.setdefault(title, []).append((row, column, text))
        elif kind == _SHEET:
            data = stream[place + 4 : place + 4 + length]
            name, codec = data[7:], "cp1252"
            if stream[4:6] == _BIFF8:
                name, codec = data[8:], "utf-16-le" if data[7] & 1 else "latin-1"
            titles[_integers(data[:4])[0]] = name.decode(codec, "replace")[: data[6]]
        elif kind == _BOF:
            title = titles.get(place, title)  # a chart within a sheet has a start of its own
        place += 4 + length
    return found
