"""Keeping a sales file byte for byte, and remembering how it and its like are read."""

import contextlib
import hashlib
import re
import shutil
from dataclasses import replace
from itertools import product
from pathlib import PurePath
from typing import IO, NamedTuple

from flows.ingest.asking import without_samples
from flows.ingest.formats.files import SUFFIXES
from flows.ingest.reader import NeedsOption, SourceSales
from flows.reports.files import SCRATCH, staged
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.names import name_key
from flows.workspace.clock import now
from flows.workspace.folder import Workspace, sync
from flows.workspace.ledger.database import writing
from flows.workspace.renaming import rename_in, show_new_names
from flows.workspace.sales.admission import admit, shop_by_name, shop_of
from flows.workspace.sales.files import IN_USE, ONE_FILES, SALES, SET_ASIDE, STOCK, SalesFile, find, record, sales_files
from flows.workspace.sales.parsed import damage
from flows.workspace.sales.reading import Options, Renames, read_file
from flows.workspace.sample.removal import remove_sample


class FeedSource(NamedTuple):
    """The feed that brings a file, and for a query, the first day that it asked for and its digest."""

    feed: str
    since: str | None = None
    query: str = ""


def shown_name(name: str) -> str:
    """A file's name without its folders, on one line, and of bearable length."""
    last = re.split(r"[/\\]", name)[-1]
    return "".join(letter if letter.isprintable() else " " for letter in last).strip()[-150:] or "unnamed file"


def _headers(outcome: SourceSales | InputError) -> list[str]:
    if isinstance(outcome, SourceSales):
        return list(outcome.readings[0].headers)
    return list(outcome.headers) if isinstance(outcome, NeedsOption) else []


def _of_the_till(options: Options) -> dict[str, object]:
    """The options that hold for all files with the same headers."""
    return {key: value for key, value in options.items() if key not in ONE_FILES}


def _like_earlier(
    workspace: Workspace, file: SalesFile, settings: Settings, given: Options
) -> tuple[SalesFile, Options]:
    """A new file is read as the newest one with the same headers is read."""

    def attempt(options: Options, vetted: bool = True) -> SourceSales | InputError:
        try:
            return read_file(workspace, replace(file, vetted=vetted), settings, options)
        except InputError as error:
            return error

    plain = attempt(given)
    headers = _headers(plain)
    layouts = {tuple(each.headers): each for each in sales_files(workspace) if each.state == IN_USE and not each.sample}
    for like in reversed(layouts.values()):
        if headers and headers != like.headers and "sheet" not in like.options:
            continue
        corrected = _of_the_till(like.options) | dict(given)
        # One day's export often cannot show its order of dates, which a longer one did.
        settled = isinstance(plain, SourceSales) and plain.readings[0].date_order in (None, like.date_order)
        tries = [{"date_order": like.date_order} | corrected] if like.date_order and not settled else []
        for vetted, options in product(dict.fromkeys((True, like.vetted)), [*tries, corrected]):
            outcome = plain if vetted and options == given else attempt(options, vetted)
            if isinstance(outcome, SourceSales) and _headers(outcome) == like.headers:
                return replace(file, vetted=vetted), options
        if headers == like.headers:
            return file, corrected
    return file, given


def _put(workspace: Workspace, file: SalesFile, *, as_newest: bool = False) -> SalesFile:
    """Record a file. The first real sales take the sample's place."""
    with writing(workspace):
        if file.has_sales and not file.sample:
            remove_sample(workspace)
        return record(workspace, file, as_newest=as_newest)


def _settle(workspace: Workspace, file: SalesFile, settings: Settings, given: Options) -> SalesFile:
    """Record the file as in use, or as set aside with the reason."""
    named = {} if {"store", "stores_by_file"} & given.keys() else shop_by_name(workspace, file)
    file, options = _like_earlier(workspace, replace(file, vetted=True), settings, {**named, **given})
    try:
        file = admit(workspace, file, settings, options, asks=file.asks_first)
    except InputError as error:
        file = replace(file, reason=without_samples(error), options=dict(options), headers=_headers(error), vetted=True)
    return _put(workspace, file)


def _alike(workspace: Workspace, file: SalesFile, state: str) -> list[SalesFile]:
    others = (each for each in sales_files(workspace) if each.id != file.id and each.state == state)
    return [each for each in others if each.headers == file.headers]


def _retry_alike(workspace: Workspace, file: SalesFile, settings: Settings) -> None:
    """What a file in use shows about its till may be all that its set-aside fellows lacked."""
    for other in _alike(workspace, file, SET_ASIDE):
        _settle(workspace, other, settings, other.options | _of_the_till(file.options))


def _store(workspace: Workspace, stream: IO[bytes], name: str, settings: Settings) -> tuple[SalesFile, bool]:
    """Put its copy in sales/, and say whether it is new. A known one mends a copy that is damaged or gone."""
    for abandoned in workspace.sales.glob(f"{SCRATCH}*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    with staged(workspace.sales) as scratch:
        digest, copy = hashlib.sha256(), scratch / "arriving"
        with copy.open("wb") as target:
            while block := stream.read(2**20):
                digest.update(block)
                target.write(block)
        sha256 = digest.hexdigest()
        known = next((each for each in sales_files(workspace) if each.sha256 == sha256), None)
        # The content decides the format; the ending only lets a person open the copy.
        ending = PurePath(name).suffix.lower()
        stored = sha256[:12] + (ending if ending in SUFFIXES else "")
        file = known or SalesFile(sha256, name, stored, now(settings).isoformat(timespec="seconds"))
        if is_whole := bool(known and not damage(workspace, file)):
            copy.unlink()
        else:
            copy.rename(scratch / file.stored)
    sync(workspace.sales)
    if known and not is_whole:
        with writing(workspace) as ledger:
            ledger.note(f"sales file {file.name}", "damaged", "mended")
            ledger.outdate()
    return file, not is_whole


def keep(
    workspace: Workspace,
    stream: IO[bytes],
    name: str,
    settings: Settings,
    options: Options | None = None,
    kind: str = SALES,
    *,
    asks_first: bool = False,
    sample: bool = False,
    source: FeedSource | None = None,
) -> tuple[SalesFile, bool]:
    """Keep a file, in use or set aside, and say whether that is news. A known one is tried again only if set aside.

    A stock record is known by its columns. Giving that as the `kind` makes it one whatever else it holds.
    """
    with workspace.lock("edit"):
        file, new = _store(workspace, stream, shown_name(name), settings)
        if kind == STOCK and file.state == SET_ASIDE:
            file = replace(file, kind=STOCK)
        if file.state != SET_ASIDE:
            return file, new
        if source:
            file = replace(file, **source._asdict())
        file = _settle(workspace, replace(file, asks_first=asks_first, sample=sample), settings, options or {})
        if file.state == IN_USE:
            _retry_alike(workspace, file, settings)
        return file, new or file.state == IN_USE


def _names_its_shop(workspace: Workspace, file: SalesFile, old: str, new: str, renames: Renames) -> bool:
    """Whether a new name for a file's shop renames the shop. Otherwise it moves the file to another."""
    in_use = [each for each in sales_files(workspace) if each.has_sales]
    if name_key(new) in {
        name_key(renames.store(store)) for each in in_use for store in each.stores or [shop_of(each, renames)]
    }:
        return False
    if old:
        return all(
            each.id == file.id for each in in_use if old in map(renames.store, each.stores or [shop_of(each, renames)])
        )
    return not any(file.stores) and not any(each.options.get("overlap") == "add" for each in in_use)


def use(workspace: Workspace, wanted: str, settings: Settings, options: Options, *, agreed: bool = True) -> SalesFile:
    """Put a kept file in use with these options. If it cannot be read so, raise InputError and change nothing.

    Files with the same headers that were read as it was are corrected with it, where they can be. Until it is `agreed`,
    a file that came by the upload form replaces no other figures; nor does one that is moved to another shop.
    """

    def admitted(file: SalesFile, options: Options, *, asks: bool = False) -> SalesFile:
        return admit(
            workspace, replace(file, vetted=file.vetted or options != file.options), settings, options, asks=asks
        )

    def layout(options: Options) -> dict[str, object]:  # the order of dates may have been inherited, not chosen
        return _of_the_till(options) | {"date_order": None}

    with workspace.lock("edit"):
        before = find(workspace, wanted)
        renames = Renames.of(workspace)
        old, new = shop_of(before, renames), shop_of(replace(before, options=dict(options)), renames)
        if not before.has_sales or name_key(old) == name_key(new):
            file = _put(workspace, admitted(before, options, asks=before.asks_first and not agreed))
        elif new and _names_its_shop(workspace, before, old, new, renames):
            file = admitted(before, options)
            with writing(workspace) as ledger:
                ledger.stores.id_of(old)
                rename_in(ledger, "store", old, new, keep_old=not old)
                record(workspace, file)
            show_new_names(workspace)
        else:
            asks = not agreed or options.get("overlap", "auto") == "auto"
            file = _put(workspace, admitted(replace(before, state=SET_ASIDE), options, asks=asks), as_newest=True)
        corrected = _of_the_till(before.options) != _of_the_till(options)
        for other in _alike(workspace, file, IN_USE) if corrected else ():
            if layout(other.options) == layout(before.options):
                own = {key: value for key, value in other.options.items() if key in (*ONE_FILES, "date_order")}
                with contextlib.suppress(InputError):
                    record(workspace, admitted(other, own | _of_the_till(options)))
        _retry_alike(workspace, file, settings)
        return file
