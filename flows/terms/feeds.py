"""The [[feed]] tables of sellby.toml: where sales come from by themselves. No message quotes a secret."""

import hashlib
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar

from flows.terms.checks import number, text, texts
from flows.text.errors import InputError
from flows.text.messages import Message, message_of, say
from flows.text.names import name_key, tidy_name

SHORTEST_TOKEN = 16
SECRETS = ("password", "url", "token")  # each can also come from the environment, by a key that ends in _env


def _key(check: Callable[[object], object], default: object = MISSING) -> Any:
    return field(default=default, repr=False, metadata={"check": check})


def _line(value: object) -> str:
    if not text(value).isprintable():
        raise ValueError(say("must be one line of text"))
    return text(value)


def _variable(value: object) -> str:
    """Capitals only, so that a secret that was put here by mistake is refused, and never quoted."""
    if not re.fullmatch(r"[A-Z_][A-Z0-9_]*", text(value)):
        raise ValueError(say("must be the name of an environment variable, in capitals, and not its value"))
    return text(value)


def _senders(value: object) -> tuple[str, ...]:
    senders = tuple(sender.strip().lower() for sender in texts(value))
    if not senders or not all(re.fullmatch(r"[\w.+'=-]*@[\w.-]+", sender, re.ASCII) for sender in senders):
        raise ValueError(say("must be addresses such as till@example.com, or @example.com for a whole domain"))
    return senders


def _query(value: object) -> str:
    if not re.search(r"(?<!:):since\b", text(value)):
        raise ValueError(say("must have :since where the first day goes, as in WHERE sold_at >= :since"))
    return text(value)


def _token(value: object) -> str:
    if len(_line(value)) < SHORTEST_TOKEN:
        raise ValueError(say("must have {shortest_token} characters or more", shortest_token=SHORTEST_TOKEN))
    return text(value)


@dataclass(frozen=True, kw_only=True)
class Feed:
    kind: ClassVar[str]
    name: str = _key(_line)
    store: str | None = _key(_line, None)  # for files that name none
    quiet_days: int = _key(number(0, whole=True), 2)  # in a row with no sales, before it is called silent

    def secret(self, key: str) -> str:
        """A password, URL or token. Raises InputError if it should come from the environment, and is not there."""
        variable = getattr(self, f"{key}_env")
        if variable and not os.environ.get(variable):
            raise InputError(
                "its {key} is to come from {variable}, which is not set. Set that where sellby starts.",
                key=key,
                variable=variable,
            )
        return os.environ[variable] if variable else getattr(self, key) or ""


@dataclass(frozen=True, kw_only=True)
class MailFeed(Feed):
    kind = "mail"
    host: str = _key(_line)
    port: int = _key(number(1, 65535, whole=True), 993)
    user: str = _key(_line)
    password: str | None = _key(_line, None)
    password_env: str | None = _key(_variable, None)
    senders: tuple[str, ...] = _key(_senders)
    folder: str = _key(_line, "INBOX")
    ca_file: str | None = _key(_line, None)  # for a server whose certificate no public authority signed


@dataclass(frozen=True, kw_only=True)
class SqlFeed(Feed):
    kind = "sql"
    url: str | None = _key(_line, None)
    url_env: str | None = _key(_variable, None)
    query: str = _key(_query)
    days_back: int = _key(number(1, 3660, whole=True), 4)  # tills send some sales up to 72 hours late
    history_days: int = _key(number(1, 36600, whole=True), 800)  # the first time; two of each yearly peak

    @property
    def digest(self) -> str:
        """A digest of the query. It changes with what the rows mean."""
        return hashlib.sha256(repr((self.query.split(), self.store)).encode()).hexdigest()[:12]


@dataclass(frozen=True, kw_only=True)
class UploadFeed(Feed):
    kind = "upload"
    token: str | None = _key(_token, None)
    token_env: str | None = _key(_variable, None)
    token_sha256: str | None = _key(_line, None)  # all that is kept of one that the Settings page made


KINDS: dict[str, type[Feed]] = {kind.kind: kind for kind in (MailFeed, SqlFeed, UploadFeed)}


class FeedError(ValueError):
    """A feed's table is at fault. `key` is the one at fault, and `fault` says what it must be."""

    def __init__(self, table: Mapping[str, object], key: str, fault: Message) -> None:
        super().__init__(say("{feed:quoted}: {key} {fault}", feed=str(table.get("name", "")), key=key, fault=fault))
        self.key, self.fault = key, fault


def parse_feed(table: Mapping[str, object]) -> Feed:
    if (kind := KINDS.get(str(table.get("kind")))) is None:
        raise FeedError(table, "kind", say("must be one of {kinds}", kinds=", ".join(KINDS)))
    keys, values = {each.name: each for each in fields(kind)}, dict[str, Any]()
    if unknown := next((key for key in table if key not in (*keys, "kind")), None):
        raise FeedError(
            table,
            unknown,
            say("is not a key of a {kind} feed. Other settings go above the first [[feed]]", kind=kind.kind),
        )
    for key, declared in keys.items():
        if table.get(key) in (None, "") and declared.default is MISSING:
            raise FeedError(table, key, say("must be given"))
        if table.get(key) not in (None, ""):
            try:
                values[key] = declared.metadata["check"](table[key])
            except ValueError as error:
                raise FeedError(table, key, message_of(error)) from None
    secret = next(key for key in SECRETS if key in keys)
    if not any(key.startswith(secret) for key in values):
        raise FeedError(table, secret, say("must be given"))
    values["name"] = tidy_name(values["name"])
    return kind(**values)


def parse_feeds(value: object) -> tuple[Feed, ...]:
    if not isinstance(value, list | tuple) or not all(isinstance(table, Mapping) for table in value):
        raise ValueError(say("must be tables, each headed [[feed]]"))
    feeds = tuple(map(parse_feed, value))
    if len({name_key(feed.name) for feed in feeds}) < len(feeds):
        raise ValueError(say("has two tables of one name. Give each its own"))
    return feeds
