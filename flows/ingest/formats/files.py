"""From a path to the documents it holds: folders and archives are opened, and content decides the format."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path, PurePath
from typing import IO, NamedTuple, cast

from flows.ingest import size_limits
from flows.text.errors import InputError
from flows.text.messages import Message, say
from flows.text.names import natural_key

SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".zip", ".gz", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet")
_WORKBOOK_PARTS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
_FOREIGN = {
    b"%PDF": "a PDF",
    b"\x89PNG": say("a picture"),
    b"\xff\xd8\xff": say("a picture"),
    b"7z\xbc\xaf": say("a 7z archive"),
    b"Rar!": "a RAR archive",
    b"<?xml": say("an XML file"),
    b'{"': "a JSON file",
    b"[{": "a JSON file",
}
_PAGE = re.compile(
    rb"(?:<\?xml[^>]*>\s*)?<(?:!doctype html|!--|(?:html|head|meta|style|link|title|body|div|table|h[1-4])[\s>])", re.I
)
_HIDDEN = r"(^|/)(\.[^./]|~\$|__MACOSX)"
_NESTING = 2  # a zip of zipped or gzipped exports, and no deeper


@dataclass(frozen=True)
class Document:
    """One text file or workbook, wherever it lies."""

    name: str
    format: str
    open: Callable[[], IO[bytes]]
    stored_bytes: int  # on disk, packed or not
    parts: tuple[tuple[str, "Document"], ...] = ()  # of a Parquet dataset, each with its path within it


def without_endings(name: str) -> str:
    """A file's own name, less such as ".csv.gz"."""
    name = PurePath(name).name
    while PurePath(name).suffix.lower() in SUFFIXES:
        name = PurePath(name).stem
    return name


def damaged(name: str) -> InputError:
    """The error for a file that stops halfway or makes no sense."""
    return InputError("{name}: the file is damaged or cut short. Export or download it again.", name=name)


def locked(name: str) -> InputError:
    """The error for a file that needs a password."""
    return InputError("{name}: the file is password-protected. Save a copy without the password.", name=name)


@contextmanager
def plain_errors(name: str) -> Iterator[None]:
    """Turn what goes wrong in reading bytes into a message."""
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise damaged(name) from error
    except NotImplementedError as error:
        raise InputError("{name}: the archive is packed in an unusual way. Unpack it first.", name=name) from error
    except FileNotFoundError as error:
        raise InputError("{name}: there is no such file or folder. Check the path.", name=name) from error
    except OSError as error:
        raise InputError(
            "{name}: cannot be read ({strerror}). Close it in other programs and check its permissions.",
            name=name,
            strerror=error.strerror or error,
        ) from error


def documents(path: Path, name: str, warnings: list[Message]) -> list[Document]:
    """Everything to read at ``path``, earliest first. What is passed over is added to ``warnings``."""
    with plain_errors(name):
        if not path.is_dir():
            if path.exists() and not path.is_file():
                raise InputError("{name}: this is not an ordinary file. Save the sales to a file first.", name=name)
            size = path.stat().st_size
            size_limits.check(name, "bytes", size, size_limits.FILE_BYTES)
            return _identify(name, lambda: path.open("rb"), size, warnings, depth=0)
    found = []
    for (dataset, is_one), its in groupby(pieces(path, name, warnings), lambda piece: (piece.name, bool(piece.part))):
        own = [(piece.part, each) for piece in its for each in documents(piece.path, piece.name, warnings)]
        found += [_dataset(dataset, own)] if is_one else [each for _, each in own]
    return found


class Piece(NamedTuple):
    """A file that can be read by itself. `part` is its place in the Parquet dataset that `name` then names."""

    path: Path
    name: str
    part: str = ""

    def documents(self, warnings: list[Message]) -> list[Document]:
        found = documents(self.path, self.name, warnings)
        return [_dataset(self.name, [(self.part, found[0])])] if self.part else found


def pieces(path: Path, name: str, warnings: list[Message]) -> list[Piece]:
    """The files at ``path``, earliest first, none of them opened."""
    with plain_errors(name):
        if not path.is_dir():
            return [Piece(path, name)]
        nested = [each.relative_to(path).as_posix() for each in path.glob("*=*/**/*.parquet")]
        if parts := _dataset_parts(name, [*nested, *(entry.name for entry in path.iterdir() if entry.is_file())]):
            return [Piece(path / part, name, part) for part in parts]
        entries = _wanted(name, [entry.name for entry in path.iterdir()], warnings)
        return [found for entry in entries for found in pieces(path / entry, entry, warnings)]


def _dataset_parts(container: str, names: list[str]) -> list[str]:
    """The files of a folder or archive that is one Parquet table. They add up, and do not replace each other."""
    parts = sorted(name for name in names if name.endswith(".parquet") and not re.search(_HIDDEN, name))
    is_dataset = container.endswith(".parquet") or any(re.search(r"=[^/]*/|(^|/)part[-.][0-9]", name) for name in parts)
    return parts if is_dataset else []


def _dataset(name: str, parts: list[tuple[str, Document]]) -> Document:
    return replace(parts[0][1], name=name, format="parquet", parts=tuple(parts))


def _wanted(container: str, names: list[str], warnings: list[Message]) -> list[str]:
    """The names in a folder or archive that may be sales files, in reading order."""
    visible = [name for name in names if not re.search(_HIDDEN, name)]
    wanted = sorted((name for name in visible if PurePath(name).suffix.lower() in SUFFIXES), key=_natural)
    if not wanted:
        raise InputError(
            "{container}: holds no CSV, spreadsheet or Parquet files. Name the sales file itself.", container=container
        )
    warnings.extend(
        say(
            "{container}: {name} was passed over, as it is not a CSV, spreadsheet or Parquet file.",
            container=container,
            name=name,
        )
        for name in sorted(set(visible) - set(wanted))
    )
    return wanted


def _natural(name: str) -> tuple[list[str | int], str]:
    """Sorts week2 before week10, and sales.csv before the browser's second download, sales (1).csv."""
    return natural_key(str(PurePath(name).with_suffix(""))), name


def _identify(
    name: str, opener: Callable[[], IO[bytes]], size: int, warnings: list[Message], depth: int
) -> list[Document]:
    with plain_errors(name):
        with opener() as stream:
            start = stream.read(512)
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            return [Document(name, "xls", opener, size)]
        if start.startswith(b"PAR1") and not start[4:5].isalnum():
            return [Document(name, "parquet", opener, size)]
        if start.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b")):
            if depth > _NESTING:
                raise InputError("{name}: archives are nested too deeply. Unpack them first.", name=name)
            if start.startswith(b"PK"):
                return _unzip(name, opener, size, warnings, depth)
            return _identify(name, partial(_gunzip, opener), size, warnings, depth + 1)
    start = start.removeprefix(b"\xef\xbb\xbf").lstrip()
    if _PAGE.match(start.removeprefix(b"\xff\xfe").replace(b"\x00", b"")):
        return [Document(name, "html", opener, size)]
    for magic, kind in _FOREIGN.items():
        if start.startswith(magic):
            raise InputError(
                "{name}: this is {kind}, not a table. Export or save it as CSV or as an Excel workbook.",
                name=name,
                kind=kind,
            )
    return [Document(name, "csv", opener, size)]


class _Gunzipped(gzip.GzipFile):
    """A gzip stream that closes the stream under it."""

    def close(self) -> None:
        under = self.fileobj
        super().close()
        if under is not None:
            cast(IO[bytes], under).close()


def _gunzip(opener: Callable[[], IO[bytes]]) -> IO[bytes]:
    return cast(IO[bytes], _Gunzipped(fileobj=opener(), mode="rb"))


def whole(name: str, opener: Callable[[], IO[bytes]], stored: int) -> io.BytesIO:
    """All the bytes of a workbook or archive, which are read out of order."""
    size_limits.check(name, "bytes in a workbook or archive", stored, size_limits.WORKBOOK_BYTES)
    content = io.BytesIO()
    with plain_errors(name), opener() as stream:
        while block := stream.read(2**22):
            content.write(block)
            size_limits.check_unpacked(name, stored, content.tell(), size_limits.WORKBOOK_BYTES)
    content.seek(0)
    return content


def _unzip(
    name: str, opener: Callable[[], IO[bytes]], size: int, warnings: list[Message], depth: int
) -> list[Document]:
    archive = zipfile.ZipFile(whole(name, opener, size))
    members = {info.filename: info for info in archive.infolist() if not info.is_dir()}
    size_limits.check(name, "files in an archive", len(members), size_limits.ARCHIVE_FILES)
    if any(info.flag_bits & 1 for info in members.values()) or "encrypted-package" in members:
        raise locked(name)
    unpacked = sum(info.file_size for info in members.values())
    for part, kind in _WORKBOOK_PARTS.items():
        if part in members:
            size_limits.check_unpacked(name, size, unpacked, size_limits.WORKBOOK_BYTES)
            return [Document(name, kind, opener, size)]
    size_limits.check_unpacked(name, size, unpacked, size_limits.FILE_BYTES)
    if parts := _dataset_parts(name, list(members)):
        packed = [Document(name, "parquet", partial(archive.open, part), members[part].compress_size) for part in parts]
        return [_dataset(name, list(zip(parts, packed, strict=True)))]
    wanted = list(members) if len(members) == 1 else _wanted(name, list(members), warnings)
    found = []
    for member in wanted:
        inner = name if len(wanted) == 1 else f"{name}/{member}"
        stored = min(size, members[member].compress_size)
        found += _identify(inner, partial(archive.open, member), stored, warnings, depth + 1)
    return found
