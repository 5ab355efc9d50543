"""A mailbox, read over IMAP with TLS. Nothing in it is changed, not even what is marked as read."""

import base64
import contextlib
import email
import email.policy
import imaplib
import re
import ssl
from collections.abc import Iterator
from email.message import EmailMessage
from email.utils import getaddresses
from pathlib import Path
from typing import NamedTuple

from flows.engine.retries import TransientError
from flows.ingest.formats.files import SUFFIXES
from flows.terms.feeds import MailFeed
from flows.text.errors import InputError
from flows.text.messages import Message, say

PATIENCE = 30  # seconds for each answer
ENCODED = 1.4  # a message's size, over that of its attachments


class Mail(NamedTuple):
    """One message in a mailbox.

    `files` are its attachments that could hold sales. `passed_over` says why it has none, where that is news.
    """

    files: list[tuple[str, bytes]]
    passed_over: Message | None = None


def _quoted_folder(folder: str) -> str:
    """A folder's name in IMAP's own variety of UTF-7 (RFC 3501, 5.1.3)."""

    def encoded(run: re.Match[str]) -> str:
        return f"&{base64.b64encode(run[0].encode('utf-16-be')).decode().rstrip('=').replace('/', ',')}-"

    name = re.sub(r"[^ -~]+", encoded, folder.replace("&", "&-"))
    return '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'


def _is_named(address: str, senders: tuple[str, ...]) -> bool:
    return address.lower() in senders or f"@{address.lower().rpartition('@')[2]}" in senders


class Mailbox:
    """An open mail folder. `validity` changes whenever the server numbers its messages anew."""

    def __init__(self, imap: imaplib.IMAP4, feed: MailFeed) -> None:
        self._imap, self._feed = imap, feed
        if imap.select(_quoted_folder(feed.folder), readonly=True)[0] != "OK":
            raise InputError("the mailbox has no folder {folder:quoted}. Check its name.", folder=feed.folder)
        self.validity = str(imap.response("UIDVALIDITY")[1][0])

    def _ask(self, command: str, *arguments: str) -> list:
        status, data = self._imap.uid(command, *arguments)
        if status != "OK":
            raise TransientError(
                "{host} refused to {command} the mail. Try again later.", host=self._feed.host, command=command.lower()
            )
        return data

    def numbers_after(self, last: int) -> list[int]:
        """The numbers of the messages that may be from a named sender: the server also matches part of a name."""
        found = (self._ask("SEARCH", f"UID {last + 1}:*", f'FROM "{sender}"')[0] for sender in self._feed.senders)
        return sorted({int(number) for numbers in found for number in (numbers or b"").split() if int(number) > last})

    def _part(self, number: int, part: str) -> tuple[bytes, bytes]:
        """What the server says of it, and its bytes. Both are empty if it has just been deleted."""
        data = self._ask("FETCH", str(number), f"(RFC822.SIZE BODY.PEEK[{part}])")
        said = b" ".join(each[0] if isinstance(each, tuple) else each or b"" for each in data)
        return said, next((each[1] for each in data if isinstance(each, tuple)), b"")

    def message(self, number: int, most_bytes: float) -> Mail:
        said, head = self._part(number, "HEADER")
        headers = email.message_from_bytes(head)
        senders = [address for _, address in getaddresses([str(each) for each in headers.get_all("From", [])])]
        if len(senders) != 1 or not _is_named(senders[0], self._feed.senders):
            return Mail([])
        which = say(
            "The message of {headers:quoted} from {senders:quoted}",
            headers=str(headers.get("Date", "unknown date")),
            senders=senders[0],
        )
        if re.search(r"(?i)\bdmarc=fail", str(headers.get("Authentication-Results", ""))):
            return Mail([], say("{which} was left out: the mail server found its sender to be forged.", which=which))
        if (size := re.search(rb"RFC822.SIZE (\d+)", said)) and int(size[1]) > ENCODED * most_bytes:
            return Mail(
                [], say("{which} was left out: it is over max_upload_mb. Upload a shorter export by hand.", which=which)
            )
        content = self._part(number, "")[1]
        try:
            return Mail(_attachments(email.message_from_bytes(content, policy=email.policy.default)))
        except Exception:  # a message that defeats the parser must not hold up the later ones
            return Mail([], say("{which} was left out: it is malformed. Upload its attachment by hand.", which=which))


def _attachments(message: EmailMessage) -> list[tuple[str, bytes]]:
    """Logos and PDF files are no sales."""
    found = []
    for part in message.walk():
        name = part.get_filename() or ("attachment.csv" if part.get_content_type() == "text/csv" else "")
        if name.lower().endswith(SUFFIXES) and isinstance(content := part.get_payload(decode=True), bytes):
            found.append((name, content))
    return found


def _sign_in(imap: imaplib.IMAP4, feed: MailFeed, password: str) -> None:
    try:
        if "AUTH=PLAIN" in imap.capabilities:  # unlike LOGIN, it takes any letters
            imap.authenticate("PLAIN", lambda _: f"\0{feed.user}\0{password}".encode())
        else:
            imap.login(feed.user, password)
    except imaplib.IMAP4.abort:
        raise
    except (imaplib.IMAP4.error, UnicodeError) as error:
        if "UNAVAILABLE" in str(error):
            raise TransientError("{host} cannot sign anyone in just now. Try again later.", host=feed.host) from None
        raise InputError(
            "{host} refused the user or the password. Check both; many providers need an app password.", host=feed.host
        ) from None


@contextlib.contextmanager
def opened(feed: MailFeed, root: Path) -> Iterator[Mailbox]:
    """A fault of the connection becomes an InputError. `root` is where `ca_file` starts from."""
    password = feed.secret("password")
    try:
        trust = ssl.create_default_context(cafile=root / feed.ca_file if feed.ca_file else None)
    except OSError:
        raise InputError(
            "its ca_file, {ca_file:quoted}, is missing or is no certificate. Check it.", ca_file=feed.ca_file or ""
        ) from None
    try:
        imap = imaplib.IMAP4_SSL(feed.host, feed.port, ssl_context=trust, timeout=PATIENCE)
    except ssl.SSLCertVerificationError as error:
        raise InputError(
            "the certificate of {host} is not trusted ({verify_message}). Check the host, or name the server's own"
            " certificate as its certificate file (ca_file).",
            host=feed.host,
            verify_message=error.verify_message,
        ) from None
    except (OSError, UnicodeError, imaplib.IMAP4.error) as error:
        raise TransientError(
            "{host}, port {port}, does not answer with IMAP over TLS ({name}). Check both.",
            host=feed.host,
            port=feed.port,
            name=type(error).__name__,
        ) from None
    try:
        _sign_in(imap, feed, password)
        yield Mailbox(imap, feed)
    except (imaplib.IMAP4.error, ConnectionError, TimeoutError, ssl.SSLError) as error:
        raise TransientError(
            "the connection to {host} broke ({name}). Try again later.", host=feed.host, name=type(error).__name__
        ) from None
    finally:
        with contextlib.suppress(OSError):
            imap.shutdown()
