"""One feed's form, under Settings: setting it up, testing it, and removing it."""

import re
import secrets
from dataclasses import fields
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response

from flows.terms.feeds import KINDS, Feed, FeedError, parse_feed
from flows.text.errors import InputError
from flows.text.messages import say
from flows.text.names import name_key
from flows.workspace.config import save_feed
from flows.workspace.feeds.fetching import try_feed
from flows.workspace.feeds.tokens import digest
from sellby.web.forms import Edits, Posted, as_typed
from sellby.web.rendering import go, page
from sellby.web.shop import Shop, ThisShop

# By kind. The others, such as those that read the environment, are only for sellby.toml.
ASKED = {
    "mail": ("host", "port", "user", "senders", "folder", "ca_file", "store", "quiet_days"),
    "sql": ("query", "days_back", "store", "quiet_days"),
    "upload": ("store", "quiet_days"),
}
SECRET = {"mail": "password", "sql": "url"}
router = APIRouter(prefix="/settings/feed")


def _asked(request: Request, shop: Shop) -> tuple[str, Feed | None]:
    """The kind of feed asked for, and the feed unless it is a new one."""
    query = request.query_params
    feed = next((feed for feed in shop.settings().feed if feed.name == query.get("name")), None)
    if feed is None and query.get("kind") not in KINDS:
        raise HTTPException(404)
    return feed.kind if feed else query["kind"], feed


def _shown(kind: str, feed: Feed | None) -> dict[str, str]:
    defaults = {each.name: each.default for each in fields(KINDS[kind]) if isinstance(each.default, str | int)}
    values = {key: getattr(feed, key) if feed else defaults.get(key) for key in ASKED[kind]}
    return {key: ", ".join(value) if isinstance(value, tuple) else as_typed(value) for key, value in values.items()}


def _page(request: Request, kind: str, feed: Feed | None, status: int = 200, **values: object) -> Response:
    shared = {"kind": kind, "feed": feed, "shown": _shown(kind, feed), "said": "", "fault": "", "token": ""}
    return page(request, "feed.html", status, **shared | values, address=request.base_url)


@router.get("")
def show(request: Request, shop: ThisShop) -> Response:
    return _page(request, *_asked(request, shop))


def _changes(kind: str, feed: Feed | None, edits: Edits) -> dict[str, Any]:
    changes: dict[str, Any] = {} if feed else {"name": edits.typed.get("name", ""), "kind": kind}
    for key, stored in _shown(kind, feed).items():
        if edits.is_new(key, stored):
            text = edits.typed[key]
            changes[key] = re.split(r"[,;\s]+", text) if key == "senders" else text or None
            if key in ("port", "days_back", "quiet_days") and text.isascii() and text.isdecimal():
                changes[key] = int(text[:9])
    if kind in SECRET and (secret := edits.typed.pop(SECRET[kind], "")):
        changes |= {SECRET[kind]: secret, f"{SECRET[kind]}_env": None}
    elif feed and {"host", "port", "user", "ca_file"} & changes.keys():  # or the stored one could be sent to any server
        edits.errors["password"] = say("For another server or user, type the password again.")
    return changes


def _save(shop: Shop, kind: str, feed: Feed | None, edits: Edits, token: str) -> Feed | None:
    """Save a feed. None if it is at fault."""
    with shop.workspace.lock("edit"):
        changes = _changes(kind, feed, edits)
        if token:
            changes |= {"token_sha256": digest(token), "token": None, "token_env": None}
        if not feed and name_key(changes["name"]) in (name_key(each.name) for each in shop.settings().feed):
            edits.errors["name"] = say("Another feed has this name. Choose a new one.")
        try:
            saved = parse_feed((vars(feed) if feed else {}) | {"kind": kind} | changes)
        except FeedError as error:
            edits.errors.setdefault(error.key, say("This {fault}.", fault=error.fault))
        if edits.errors:
            if changes.get(SECRET.get(kind, "")):
                edits.errors.setdefault(SECRET[kind], say("This is never shown again, so type it once more."))
            return None
        if changes:
            save_feed(shop.workspace, saved.name, changes)
        return saved


@router.post("")
def save(request: Request, shop: ThisShop, form: Posted) -> Response:
    """Saving also tests it. The page is not left for another, since a new token is shown only this once."""
    edits, (kind, feed) = Edits(form), _asked(request, shop)
    if feed and "remove" in edits.typed:
        with shop.workspace.lock("edit"):
            save_feed(shop.workspace, feed.name, None)
        return go("/settings", "feeds", done="saved")
    token = secrets.token_urlsafe(24) if kind == "upload" and (not feed or "renew" in edits.typed) else ""
    if (saved := _save(shop, kind, feed, edits, token)) is None:
        return _page(request, kind, feed, 422, typed=edits.typed, errors=edits.errors)
    try:
        return _page(request, kind, saved, said=try_feed(shop.workspace, saved, shop.settings()), token=token)
    except InputError as error:
        return _page(request, kind, saved, fault=error.message)
