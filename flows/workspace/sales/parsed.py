"""Each kept file as the reader gave it, so that it is parsed once. This is a cache: any of it can be deleted."""

import contextlib
import hashlib
import os
import pickle
import tempfile
from collections.abc import Collection
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import flows.ingest
from flows.ingest.options import ReadOptions
from flows.ingest.reader import SourceSales, read_source
from flows.text.errors import InputError
from flows.text.messages import Message, say
from flows.workspace.folder import Workspace
from flows.workspace.sales.files import IN_USE, SalesFile

WAYS_KEPT = 2  # of reading one file: its own, and that of a run with flags


def damage(workspace: Workspace, file: SalesFile) -> Message | None:
    """What is wrong with a file's copy, with the way out; or nothing."""
    try:
        with open(os.path.join(workspace.sales, file.stored), "rb") as copy:
            if hashlib.file_digest(copy, "sha256").hexdigest() == file.sha256:
                return None
        fault = say("is damaged: it is no longer as it came")
    except FileNotFoundError:
        fault = say("is gone")
    return say(
        "{file}: its copy, sales/{stored}, {fault}. Add the file again, or withdraw it.",
        file=file.name,
        stored=file.stored,
        fault=fault,
    )


@cache
def _reader() -> str:
    """A digest of the reader.

    It changes with the reader's code and libraries, so that a mended reader reads every file again.
    """
    stamps = [
        (path.name, path.stat().st_size, path.stat().st_mtime_ns)
        for path in sorted(Path(flows.ingest.__file__).parent.rglob("*.py"))
    ]
    return hashlib.sha256(repr((stamps, np.__version__, pd.__version__)).encode()).hexdigest()


def parsed(workspace: Workspace, file: SalesFile, reading: ReadOptions) -> SourceSales:
    """A kept file's sales, parsed once and then cached.

    Raises InputError if the copy is damaged, or cannot be read so.
    """
    if fault := damage(workspace, file):
        raise InputError(fault)
    way = hashlib.sha256(repr((_reader(), file.name, reading)).encode(errors="replace")).hexdigest()[:16]
    path = os.path.join(workspace.parsed, f"{file.id}-{way}")
    with contextlib.suppress(Exception), open(path, "rb") as saved:  # whatever is wrong with it, parsing mends it
        return pickle.load(saved)
    part = read_source(workspace.sales / file.stored, reading, name=file.name)
    with contextlib.suppress(OSError):  # it only saves time
        workspace.parsed.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=workspace.parsed, prefix=f"{file.id}-", delete=False) as scratch:
            pickle.dump(part, scratch, pickle.HIGHEST_PROTOCOL)
        os.replace(scratch.name, path)
    return part


def forget_others(workspace: Workspace, files: Collection[SalesFile]) -> None:
    """Keep only the newest ways of reading the files in use."""
    by_file: dict[str, list[os.DirEntry]] = {}
    in_use = {file.id for file in files if file.state == IN_USE}
    with contextlib.suppress(OSError):  # another program may be doing the same
        for entry in os.scandir(workspace.parsed):
            by_file.setdefault(entry.name.partition("-")[0], []).append(entry)
        for id, entries in by_file.items():
            if len(entries) > (kept := WAYS_KEPT * (id in in_use)):
                for entry in sorted(entries, key=lambda entry: -entry.stat().st_mtime)[kept:]:
                    os.unlink(entry)
