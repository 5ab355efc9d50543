"""The tokens with which scripts upload sales."""

import contextlib
import hashlib
import hmac
from collections.abc import Sequence

from flows.terms.feeds import SHORTEST_TOKEN, Feed, UploadFeed
from flows.text.errors import InputError


def digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def feed_of(token: str, feeds: Sequence[Feed]) -> UploadFeed | None:
    for feed in feeds if len(token) >= SHORTEST_TOKEN else ():
        with contextlib.suppress(InputError):  # its variable is not set, so nothing opens it
            if isinstance(feed, UploadFeed):
                wanted = digest(own) if (own := feed.secret("token")) else feed.token_sha256 or ""
                if hmac.compare_digest(wanted.encode(), digest(token).encode()):
                    return feed
    return None
