"""A SQL query, through SQLAlchemy. It is never committed, and is read-only where the database can be told so."""

import io
from datetime import date, datetime, tzinfo
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from sqlalchemy import URL, Date, bindparam, create_engine, exc, make_url, text
from sqlalchemy.pool import NullPool

from flows.engine.retries import TransientError
from flows.terms.feeds import SqlFeed
from flows.text.errors import InputError
from flows.text.messages import say
from flows.text.phrases import printable

CONNECT_SECONDS, QUERY_SECONDS = 20, 240
BATCH = 100_000  # rows
BEFORE_THE_QUERY = {
    "postgresql": ("SET TRANSACTION READ ONLY", f"SET LOCAL statement_timeout = {QUERY_SECONDS * 1000}"),
    "mysql": ("START TRANSACTION READ ONLY",),
    "mariadb": ("START TRANSACTION READ ONLY",),
    "sqlite": ("PRAGMA query_only = ON",),
}


def _address(feed: SqlFeed, root: Path) -> URL:
    written = feed.secret("url")
    try:
        url = make_url(written)
    except (exc.ArgumentError, ValueError):
        url = None
    # An @ that is not encoded puts the rest of the password in the host, which a driver's message would quote.
    if url is None or "@" in (url.host or "") + (url.database or "") * bool(url.host):
        raise InputError(
            "its url is not a database's. Write it like postgresql://user:password@host/shop, with %40 for an @ in the"
            " password."
        )
    if url.drivername in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite":
        if not (path := root / (url.database or "")).is_file():  # or SQLite would make an empty one
            raise InputError("its url names no SQLite file. Check the path, which starts from the workspace.")
        return url.set(database=str(path))
    return url


def _words(error: Exception, url: URL) -> str:
    """The driver's first line, with nothing that may be a password."""
    said = str(getattr(error, "orig", None) or error)
    values = [url.password, *(value for each in url.normalized_query.values() for value in each)]
    for secret in sorted(filter(None, values), key=len, reverse=True):
        said = said.replace(secret, "***").replace(quote(secret, safe=""), "***")
    return printable(said.strip().partition("\n")[0])[:300].rstrip(".")


def _plain(values: pd.Series, zone: tzinfo | None) -> pd.Series:
    """Drivers give decimals and times as objects, and SQLite any type in any column."""
    kinds = set(map(type, values.dropna())) if values.dtype == object else set()
    if kinds and kinds <= {Decimal, int, float}:
        return values.astype(float)
    if kinds == {datetime}:  # with more than one offset, as across a change of the clocks
        values = pd.to_datetime(values, utc=True)
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        return values.dt.tz_convert(zone).dt.tz_localize(None)
    return values.map(str, na_action="ignore") if kinds and kinds != {date} else values


def query_rows(feed: SqlFeed, root: Path, since: date, zone: tzinfo | None) -> pd.DataFrame:
    """A query's rows, with any times that have a zone in the shop's."""
    url, is_connected = _address(feed, root), False
    backend, arguments = url.get_backend_name(), dict[str, Any]()
    if backend in ("postgresql", "mysql", "mariadb") and url.get_driver_name() != "pg8000":
        arguments["connect_timeout"] = CONNECT_SECONDS
    try:
        with create_engine(url, poolclass=NullPool, connect_args=arguments).connect() as connection:
            is_connected = True
            for statement in BEFORE_THE_QUERY.get(backend, ()):
                connection.exec_driver_sql(statement)
            result = connection.execute(text(feed.query).bindparams(bindparam("since", since, Date)))
            columns = list(map(str, result.keys()))
            batches = [pd.DataFrame.from_records(rows, columns=columns) for rows in result.partitions(BATCH)]
    except (ImportError, exc.NoSuchModuleError):
        way_out = (
            say('Run pip install ".[postgres]" in sellby\'s folder') if backend == "postgresql" else say("Install one")
        )
        fault = InputError(
            "there is no driver for {drivername}. {way_out}.", drivername=url.drivername, way_out=way_out
        )
    except Exception as error:  # each driver has its own
        said = _words(error, url)
        if is_connected and not getattr(error, "connection_invalidated", False):
            fault = InputError("the database refused the query: {said}. Correct it.", said=said)
        elif "authentication" in said or "denied" in said:
            fault = InputError("the database refused the user or the password: {said}. Check its url.", said=said)
        else:
            fault = TransientError("the database cannot be reached: {said}. Check its url.", said=said)
    else:
        if len(set(columns)) < len(columns):
            raise InputError("two of the query's columns have one name. Rename one, with AS.")
        rows = pd.concat(batches, ignore_index=True) if batches else pd.DataFrame(columns=columns)
        return pd.DataFrame({name: _plain(rows[name].infer_objects(), zone) for name in columns})
    raise fault  # outside the handler, so that no traceback holds the driver's own words


def as_file(rows: pd.DataFrame, fetched: datetime, since: date) -> bytes:
    """Parquet, which keeps dates and numbers as such. The time makes each fetch a file of its own."""
    table, content = pa.Table.from_pandas(rows, preserve_index=False), io.BytesIO()
    pq.write_table(table.replace_schema_metadata({"fetched": fetched.isoformat(), "since": str(since)}), content)
    return content.getvalue()
