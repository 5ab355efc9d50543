"""Fetching each feed before a run, and testing one. A feed's fault is a warning, and stops no other."""

import contextlib
import io
import json
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import partial
from typing import IO, TypeVar

from flows.engine.retries import within
from flows.engine.runner import Runner
from flows.ingest.asking import without_samples
from flows.ingest.reader import read_sales
from flows.terms.feeds import Feed, MailFeed, SqlFeed
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import Message, Weight, how_many, joined, say
from flows.text.phrases import amount, long_date
from flows.workspace.clock import now
from flows.workspace.feeds import mailbox
from flows.workspace.folder import Workspace, write_whole
from flows.workspace.sales.files import IN_USE, SET_ASIDE, SalesFile, sales_files
from flows.workspace.sales.inbox import Intake, fate
from flows.workspace.sales.intake import FeedSource, keep

Result = TypeVar("Result")
LONGEST_FETCH, LONGEST_TEST = 600, 60  # seconds
CLOSED_FOR_GOOD = timedelta(60)  # a store that is silent for longer is no longer waited for
LOOKED_AT = 20  # of the newest messages, by a test


def keep_from(
    workspace: Workspace, feed: Feed, stream: IO[bytes], name: str, settings: Settings
) -> tuple[SalesFile, bool]:
    return keep(
        workspace.used_by(feed.name),
        stream,
        name,
        settings,
        {"store": feed.store} if feed.store else {},
        source=FeedSource(feed.name),
    )


def _in_use(workspace: Workspace, feed: Feed) -> list[SalesFile]:
    """A feed's files in use. Of a query, only the results of it as it now is."""
    query = feed.digest if isinstance(feed, SqlFeed) else ""
    return [
        file for file in sales_files(workspace) if (file.feed, file.query, file.state) == (feed.name, query, IN_USE)
    ]


def _last_sales(files: list[SalesFile]) -> dict[str, date]:
    """The day of the last sale, by store, less those that have long been silent while others were not."""
    lasts: dict[str, date] = {}
    for file in files:
        for store, last in (file.last_days or {"": file.last_day or file.added[:10]}).items():
            lasts[store] = max(date.fromisoformat(last), lasts.get(store, date.min))
    return {store: last for store, last in lasts.items() if max(lasts.values()) - last <= CLOSED_FOR_GOOD}


def _places(workspace: Workspace) -> dict[str, list]:
    """How far each mailbox has been read. Without this it is read again, and each file is known by its content."""
    with contextlib.suppress(OSError, ValueError):
        return dict(json.loads(workspace.mail_read.read_bytes()))
    return {}


def _fetch_mail(workspace: Workspace, feed: MailFeed, settings: Settings, intake: Intake) -> None:
    with mailbox.opened(feed, workspace.root) as mail:
        which = [feed.host, feed.user, feed.folder, sorted(feed.senders), mail.validity]
        *known, last = _places(workspace).get(feed.name) or [0]
        for number in mail.numbers_after(last if known == which else 0):
            message = mail.message(number, settings.max_upload_mb * 10**6)
            for name, content in message.files:
                file, new = keep_from(workspace, feed, io.BytesIO(content), name, settings)
                intake.said.append(say("{feed}, {file}: {fate}", feed=feed.name, file=file.name, fate=fate(file, new)))
            if message.passed_over:
                intake.warnings.append(
                    say("The feed {feed:quoted}: {passed_over}", feed=feed.name, passed_over=message.passed_over)
                )
            write_whole(workspace.mail_read, json.dumps(_places(workspace) | {feed.name: [*which, number]}).encode())


def _keep_rows(
    workspace: Workspace, feed: SqlFeed, settings: Settings, since: date, intake: Intake
) -> SalesFile | None:
    from flows.workspace.feeds import database  # SQLAlchemy is slow to import

    moment = now(settings)
    if (rows := database.query_rows(feed, workspace.root, since, moment.tzinfo)).empty:
        return None
    name = f"{feed.name.replace('/', ' ')} {moment:%Y-%m-%d}.parquet"
    # A bad row would come again each night, so it must not hold back the others. The plan names it.
    options = {"skip_bad_rows": True} | ({"store": feed.store} if feed.store else {})
    source = FeedSource(feed.name, str(since), feed.digest)
    file, new = keep(
        workspace.used_by(feed.name),
        io.BytesIO(database.as_file(rows, moment, since)),
        name,
        settings,
        options,
        source=source,
    )
    intake.said.append(say("{file}: {fate}", file=file.name, fate=fate(file, new)))
    return file


def _fetch_rows(workspace: Workspace, feed: SqlFeed, settings: Settings, intake: Intake) -> None:
    """Fetch a query's rows, from a few days before any store's last sale, so that an outage leaves no gap.

    A new store needs all.
    """
    files, asked = _in_use(workspace, feed), [file.since for file in sales_files(workspace) if file.feed == feed.name]
    start = min([now(settings).date() - timedelta(feed.history_days), *map(date.fromisoformat, filter(None, asked))])
    if files:
        since = min(_last_sales(files).values()) - timedelta(feed.days_back)
        file = _keep_rows(workspace, feed, settings, since, intake)
        if file is None or file.last_days.keys() <= {store for each in files for store in each.last_days}:
            return
    _keep_rows(workspace, feed, settings, start, intake)


FETCHERS: dict[str, Callable[..., None]] = {MailFeed.kind: _fetch_mail, SqlFeed.kind: _fetch_rows}


def _guarded(seconds: float, work: Callable[[], Result]) -> Result:
    """Do a feed's work within a time limit.

    Whatever goes wrong is an InputError. Words that were not checked for secrets are left out.
    """
    try:
        return within(seconds, work)
    except InputError as error:
        fault = error.with_traceback(None)
    except TimeoutError:
        fault = InputError(
            "it took more than {seconds}. Check its server.", seconds=how_many(seconds, "second", "seconds")
        )
    except OSError as error:
        fault = InputError(
            "{strerror}. Check the network, and this machine's disk.", strerror=error.strerror or type(error).__name__
        )
    except Exception as error:
        fault = InputError(
            "sellby failed unexpectedly, with {name}. Upload the export by hand.", name=type(error).__name__
        )
    fault.__context__ = None
    raise fault


def silence(workspace: Workspace, feed: Feed, today: date) -> Message | None:
    """A warning, if it has brought nothing for longer than it may, from any of its stores."""
    own = [file for file in sales_files(workspace) if file.feed == feed.name]
    if own and own[-1].state == SET_ASIDE:  # which is said elsewhere
        return None
    if not (lasts := _last_sales(_in_use(workspace, feed))):
        return say("The feed {feed:quoted} has brought no sales yet.", feed=feed.name)
    if not (silent := {store: last for store, last in lasts.items() if (today - last).days - 1 > feed.quiet_days}):
        return None
    which = say(" for {silent:listed 5}", silent=sorted(silent)) if len(silent) < len(lasts) else ""
    last = max(silent.values())
    return say(
        "The feed {feed:quoted} has been silent{which}: the last sales are of {last:long}. Check the till.",
        feed=feed.name,
        which=which,
        last=last,
    )


def fetch_all(workspace: Workspace, settings: Settings, runner: Runner, today: date, *, only_check: bool) -> Intake:
    intake, failed, silent = Intake([], []), [], []
    for feed in settings.feed:
        try:
            if feed.kind in FETCHERS and not only_check:
                work = partial(FETCHERS[feed.kind], workspace, feed, settings, intake)
                runner.retried(f"feed, {feed.name}", partial(_guarded, LONGEST_FETCH, work))
        except InputError as error:
            failed.append(say("The feed {feed:quoted} failed: {error}", feed=feed.name, error=error))
        else:
            silent.append(silence(workspace, feed, today))
    # One warning for all, since a notice has room for only a few.
    faults = [each for each in (*failed, *silent, *intake.warnings) if each]
    return Intake(list(intake.said), [joined(faults).weighing(Weight.ACT)] if faults else [])


def _test_mail(workspace: Workspace, feed: MailFeed, settings: Settings) -> Message:
    with mailbox.opened(feed, workspace.root) as mail:
        for number in mail.numbers_after(0)[::-1][:LOOKED_AT]:
            if files := mail.message(number, settings.max_upload_mb * 10**6).files:
                return say(
                    "It works. The newest export in the mailbox is {files:listed}.", files=(name for name, _ in files)
                )
    return say("Signing in works, but there is no CSV or Excel file from {senders:listed} yet.", senders=feed.senders)


def _test_query(workspace: Workspace, feed: SqlFeed, settings: Settings) -> Message:
    from flows.workspace.feeds import database

    since = now(settings).date() - timedelta(feed.days_back)
    if (rows := database.query_rows(feed, workspace.root, since, now(settings).tzinfo)).empty:
        return say("The query works, but gives no rows from {since:long} on.", since=since)
    try:
        sales = read_sales(rows, settings.reading)
    except InputError as error:
        raise InputError(
            "the query works, but its rows cannot be read ({question}) Name the columns date, item and"
            " quantity, with AS.",
            question=without_samples(error),
        ) from None
    units = amount(float(sales.lines["quantity"].sum()))
    return say(
        "It works: {rows} and {units} units from {since:long} on.",
        rows=how_many(len(rows), "row", "rows"),
        units=units,
        since=since,
    )


def try_feed(workspace: Workspace, feed: Feed, settings: Settings) -> Message:
    """What it would bring. Nothing is kept. Raises InputError if it fails."""
    if isinstance(feed, MailFeed):
        return _guarded(LONGEST_TEST, partial(_test_mail, workspace, feed, settings))
    if isinstance(feed, SqlFeed):
        return _guarded(LONGEST_TEST, partial(_test_query, workspace, feed, settings))
    feed.secret("token")
    if not (files := [file for file in sales_files(workspace) if file.feed == feed.name]):
        return say("It is ready, and nothing has come yet.")
    came = long_date(datetime.fromisoformat(files[-1].added))
    return say("It works. The last file, {files:quoted}, came on {came}.", files=files[-1].name, came=came)
