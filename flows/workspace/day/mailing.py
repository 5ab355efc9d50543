"""Sending an order to its supplier. It is on record as placed before the mail goes, so that it can never go twice."""

import io
import smtplib
import ssl
from contextlib import closing, suppress
from email.message import EmailMessage
from email.utils import format_datetime, make_msgid
from typing import NamedTuple
from urllib.parse import urlsplit

from flows.reports.files import Cell, Table, print_csv
from flows.reports.words import columns
from flows.terms.hosts import is_loopback
from flows.terms.settings import Settings
from flows.text.errors import InputError
from flows.text.messages import Message, joined, say, say_counted
from flows.text.phrases import amount, printable
from flows.workspace.day.purchases import (
    MAY_HAVE_GONE,
    NOT_SENT,
    SENDING,
    SENT,
    OrderRow,
    PurchaseOrder,
    find_order,
    place_order,
    reopen,
    set_state,
)
from flows.workspace.folder import Workspace
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.week.orders import editing

SUBMISSION_PORT, TLS_PORT = 587, 465
PATIENCE = 30  # seconds, for each answer of the server
SHEET_COLUMNS = "store supplier order_date arrival_date sku item cases quantity"


class MayHaveGone(InputError):
    """The server was given the whole mail, and did not say whether it took it."""


class Outgoing(NamedTuple):
    order: PurchaseOrder
    mail: EmailMessage


def orderer(ledger: Ledger, store: str) -> str:
    """Who an order is from, as its supplier is told."""
    return ", ".join(filter(None, [ledger.settings.order_name, store])) or ledger.workspace.root.name


def supplier_sheet(order: PurchaseOrder, rows: list[OrderRow]) -> Table:
    """An order as its supplier gets it, with none of the shop's costs or stock."""
    head = order.store, order.supplier.name, order.order_date, order.day
    lines = [(*head, row.article.sku, row.line.item, row.cases, row.line.quantity) for row in rows]
    return Table(SHEET_COLUMNS.split(), lines)


def order_form(order: PurchaseOrder, shop: str) -> Table:
    """The same for people, with a row of totals."""
    rows: list[tuple[Cell, ...]] = [
        (shop, order.day, row.article.sku, row.line.item, row.cases, row.line.quantity) for row in order.ordered
    ]
    total = None, None, None, "Total", order.cases or None, sum(row.line.quantity for row in order.ordered)
    return Table(["Deliver to", "On", "Code", "Item", "Cases", "Units"], [*rows, total])


def totals_of(rows: list[OrderRow]) -> Message:
    cases, loose = sum(row.cases or 0 for row in rows), sum(row.line.quantity for row in rows if row.cases is None)
    parts = [
        say_counted("{count} line", "{count} lines", len(rows)),
        say_counted("{count:amount} case", "{count:amount} cases", cases) if cases else None,
        say_counted("{count:amount} single unit", "{count:amount} single units", loose) if loose else None,
    ]
    return say("In all: {parts}.", parts=joined(parts, ", "))


def _to_earlier(order: PurchaseOrder) -> Message | None:
    """How an order stands to one that the supplier may have had already, for the same delivery."""
    if taken_back := [each.number for each in order.placings if each.was_mailed and each.state not in MAY_HAVE_GONE]:
        return say("This replaces our order {numbers} for the same delivery.", numbers=taken_back)
    if any(each.state in MAY_HAVE_GONE for each in order.placings):
        return say("This is in addition to our earlier order for the same delivery.")
    return None


def _mail(ledger: Ledger, order: PurchaseOrder, number: int) -> EmailMessage:
    rows, shop, mail = order.to_place, orderer(ledger, order.store), EmailMessage()
    subject = say("Order {number} from {shop}, for {day:long}", number=number, shop=shop, day=order.day)
    table = [
        [*map(str, (say("Code"), say("Item"), say("Cases"), say("Units")))],
        *(
            [
                row.article.sku or "",
                row.line.item,
                "" if row.cases is None else amount(row.cases),
                amount(row.line.quantity),
            ]
            for row in rows
        ),
    ]
    first = 0 if any(row.article.sku for row in rows) else 1
    parts = [
        say("Please deliver the following to {shop} on {day:long}.", shop=shop, day=order.day),
        _to_earlier(order),
        columns([row[first:] for row in table], left=range(2 - first)),
        totals_of(rows),
        say("The same lines are attached as a CSV file. Please reply if anything cannot be delivered."),
    ]
    if not rows:
        subject = say("Cancelled: the order from {shop}, for {day:long}", shop=shop, day=order.day)
        parts = [say("Please deliver nothing to {shop} on {day:long}.", shop=shop, day=order.day), _to_earlier(order)]
    sender = ledger.settings.mail_from or ""
    mail["From"], mail["To"], mail["Subject"] = sender, order.supplier.email, " ".join(printable(str(subject)).split())
    mail["Date"], mail["Message-ID"] = format_datetime(ledger.now), make_msgid(domain=sender.partition("@")[2])
    mail.set_content(printable(str(joined(parts, "\n\n"))) + "\n", cte="quoted-printable")
    if not rows:
        return mail
    print_csv(sheet := io.StringIO(), supplier_sheet(order, rows))
    mail.add_attachment(
        sheet.getvalue().encode(errors="replace"),
        "text",
        "csv",
        filename=f"order-{number}.csv",
        params={"charset": "utf-8"},
    )
    return mail


def can_send(settings: Settings) -> bool:
    return bool(settings.mail_server and settings.mail_from)


def _connected(settings: Settings) -> smtplib.SMTP:
    """The server, signed in. Beyond this machine the connection is always encrypted, and its certificate checked."""
    address, context = urlsplit(f"//{settings.mail_server}"), ssl.create_default_context()
    host, port = address.hostname or "", address.port or SUBMISSION_PORT
    name = (settings.mail_from or "").partition("@")[2]  # else this machine's name is looked up, which can hang
    server = (
        smtplib.SMTP_SSL(host, port, name, timeout=PATIENCE, context=context)
        if port == TLS_PORT
        else smtplib.SMTP(host, port, name, PATIENCE)
    )
    try:
        server.ehlo()
        if port != TLS_PORT and not is_loopback(host):
            server.starttls(context=context)
            server.ehlo()
        if settings.mail_password:
            server.login(settings.mail_user or settings.mail_from or "", settings.mail_password)
    except BaseException:
        server.close()
        raise
    return server


def _cause(error: Exception) -> Message:
    if isinstance(error, smtplib.SMTPAuthenticationError | UnicodeError):
        return say("it did not take the user and password")
    if isinstance(error, smtplib.SMTPResponseException):
        said = error.smtp_error
        return say("it answered {said:quoted}", said=said.decode(errors="replace") if isinstance(said, bytes) else said)
    if isinstance(error, smtplib.SMTPNotSupportedError):
        return say("it offers no encryption, or no way to sign in")
    return say("it could not be reached ({error})", error=getattr(error, "strerror", None) or error)


def _refused(settings: Settings, error: Exception) -> InputError:
    return InputError(
        "The mail server {server} did not take the mail: {cause}. Check the mail settings on the Suppliers page.",
        server=settings.mail_server,
        cause=_cause(error),
    )


def check_server(settings: Settings) -> None:
    """Sign in, and send nothing. Raises InputError if that fails."""
    try:
        _connected(settings).close()
    except (OSError, UnicodeError) as error:
        raise InputError(
            "The mail server {server} cannot be used: {cause}.", server=settings.mail_server, cause=_cause(error)
        ) from None


def _hand_over(settings: Settings, mail: EmailMessage) -> None:
    """Raises MayHaveGone if it is not known whether the server took the mail, and else InputError if it did not."""
    is_given = False
    try:
        with closing(_connected(settings)) as server:
            for step, address in ((server.mail, mail["From"]), (server.rcpt, mail["To"])):
                code, said = step(address)
                if code // 100 != 2:
                    raise smtplib.SMTPResponseException(code, said)
            is_given = True
            code, said = server.data(mail.as_bytes(policy=mail.policy.clone(linesep="\r\n")))
            if code // 100 != 2:
                raise smtplib.SMTPResponseException(code, said)
            with suppress(OSError):  # it has taken the mail
                server.quit()
    except (OSError, UnicodeError) as error:
        if is_given and not isinstance(error, smtplib.SMTPResponseException):
            raise MayHaveGone("The connection to the mail server was lost before it answered.") from None
        raise _refused(settings, error) from None


def begin_sending(ledger: Ledger, order: PurchaseOrder) -> Outgoing:
    """Place an order as being sent. Once that is committed, call `finish_sending`. Hold the lock "send" over both."""
    if not (can_send(ledger.settings) and order.supplier.email):
        raise InputError(
            "Nothing was sent. First give the supplier's address and your mail server, on the Suppliers page."
        )
    return Outgoing(order, _mail(ledger, order, place_order(ledger, order, SENDING, order.supplier.email)))


def finish_sending(workspace: Workspace, outgoing: Outgoing) -> None:
    """Send the mail, and record what became of it. If it surely did not go, the order is due again."""
    fault, order = None, outgoing.order
    try:
        _hand_over(workspace.settings(), outgoing.mail)
    except InputError as error:
        fault = error
    with editing(workspace) as ledger:
        order = find_order(ledger, order.store, order.supplier.name, order.order_date, order.day)
        if fault and not isinstance(fault, MayHaveGone):
            reopen(ledger, order, NOT_SENT, fault.message)
        else:
            set_state(ledger, order, SENDING if fault else SENT, fault.message if fault else None)
