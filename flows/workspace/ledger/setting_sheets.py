"""The sheets that the settings name, each read again only once it has changed. Loads pandas only to read one."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from flows.ingest.options import ReadOptions
from flows.terms.settings import Settings

Row = TypeVar("Row")
_read: dict[tuple[str, Path], tuple[object, Any]] = {}


def checksum(path: Path) -> int | None:
    with suppress(OSError):  # whatever reads it says so
        return zlib.crc32(path.read_bytes())
    return None


def rows_in(kind: str, settings: Settings, read: Callable[[Path, ReadOptions], list[Row]]) -> list[Row]:
    """The rows of the sheet that the setting `kind` names, if any. Raises InputError if it cannot be read."""
    if (path := getattr(settings, kind)) is None:
        return []
    source = checksum(path), settings.reading
    if _read.get((kind, path), (None,))[0] != source:
        _read[kind, path] = source, read(path, settings.reading)
    return _read[kind, path][1]
