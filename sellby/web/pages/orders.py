"""Orders: those that are due, changing and placing them, and each as its supplier gets it."""

from collections.abc import Mapping
from datetime import date, timedelta

from fastapi import APIRouter, HTTPException, Request, Response

from flows.reports.spreadsheet import Book
from flows.text.errors import InputError
from flows.text.messages import Message, joined, say
from flows.workspace.day import purchases
from flows.workspace.day.deliveries import in_stock
from flows.workspace.day.mailing import (
    Outgoing,
    begin_sending,
    can_send,
    finish_sending,
    order_form,
    orderer,
    supplier_sheet,
    totals_of,
)
from flows.workspace.day.purchases import NEVER_PLACED, SENDING, SENT, OrderRow, PurchaseOrder, find_order
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.receipts import first_line_due
from flows.workspace.week import orders
from flows.workspace.week.deriving import order_lines
from flows.workspace.week.lines import DUE, WAS_ORDERED
from flows.workspace.week.week import store_names
from planner.rule import tidy
from sellby.web.asking import SURE, Answer, ask
from sellby.web.choosing import chosen_store, posted_store, remembering
from sellby.web.forms import MOST_UNITS, Edits, Posted, as_typed, asked_date, field_of, typed_count
from sellby.web.rendering import anchor, attachment, csv_attachment, go, link, page
from sellby.web.shop import Shop, ThisShop

DAYS_BACK = timedelta(7)  # for which deliveries can still be checked in from this page
router = APIRouter()


class _Question(Exception):
    """Raising it rolls the edit back."""

    def __init__(self, title: Message, question: Message, answer: Message) -> None:
        self.title, self.question, self.answer = title, question, answer


def field_name(row: OrderRow) -> str:
    """It holds the pack, so that a number typed for one size of case is never taken for another."""
    return f"cases-{field_of(row.line.item)}-{row.line.day}-{as_typed(row.pack or 1)}"


def shown(row: OrderRow) -> str:
    """A line's field: its cases, or its units if it has no pack."""
    return as_typed(row.line.quantity if row.cases is None else row.cases)


def address(order: PurchaseOrder, path: str) -> str:
    return link(path, store=order.store, supplier=order.supplier.name, on=order.order_date, day=order.day)


def _page(request: Request, shop: Shop, ledger: Ledger, store: str, edits: Edits | None = None) -> Response:
    today = ledger.today
    lines = order_lines(ledger, first_line_due(ledger, today - DAYS_BACK), store)
    every = [
        order
        for order in purchases.purchase_orders(ledger, store, lines)
        if order.ordered or order.placings or order.reason or order.open_lines
    ]
    coming = [order for order in every if order.day >= today]
    return page(
        request,
        "orders.html",
        422 if edits else 200,
        stores=store_names(ledger),
        store=store,
        today=today,
        due=sorted(
            (order for order in coming if order.order_date == today),
            key=lambda order: (not order.to_place, order.cutoff_minute(ledger) or 10**4),
        ),
        on_their_way=[order for order in coming if order.order_date < today and (order.ordered or order.placings)],
        later=[order for order in coming if order.order_date > today and (order.ordered or order.reason)],
        past=[order for order in reversed(every) if today - DAYS_BACK <= order.day < today and order.ordered],
        past_cutoff={anchor(order) for order in coming if order.is_past_cutoff(ledger)},
        called_off=[line for line in lines if line.called_off == WAS_ORDERED and line.quantity and line.day >= today],
        late=[line for line in lines if line.late],
        stock=in_stock(ledger, store, lines),
        can_send=can_send(ledger.settings),
        is_replanning=shop.is_replanning,
        field_name=field_name,
        shown=shown,
        address=address,
        typed=edits.unsaved if edits else {},
        errors=edits.errors if edits else {},
    )


@router.get("/orders")
def listing(request: Request, shop: ThisShop) -> Response:
    with orders.viewing(shop.workspace) as ledger:
        if (stores := store_names(ledger)) is None:
            return page(request, "orders.html", stores=None)
        store = chosen_store(request, ledger, stores)
        return remembering(store, request, _page(request, shop, ledger, store))


def _order(ledger: Ledger, store: str, fields: Mapping[str, str]) -> PurchaseOrder:
    order_date, day = asked_date(fields.get("on")), asked_date(fields.get("day"))
    if order_date is None or day is None:
        raise HTTPException(404)
    return find_order(ledger, store, fields.get("supplier", ""), order_date, day)


def _typed_units(row: OrderRow, text: str) -> float | None:
    """None, for an empty field, goes back to the plan's quantity."""
    if (number := typed_count(text)) is None or not (pack := row.pack):
        return number
    if number % 1 or number * pack > MOST_UNITS:
        raise ValueError(say("Type a whole number of cases. Each holds {pack:amount}.", pack=pack))
    return tidy(number * pack)


def _save(ledger: Ledger, order: PurchaseOrder, edits: Edits) -> bool:
    """Save the quantities that were typed over. Gives whether all the others are still as the page showed them."""
    typed, rows = edits.typed, {field_name(row): row for row in order.rows if row.line.state == DUE}
    is_as_shown = True
    for name in (name for name in typed if name.startswith("cases-") and name not in rows):
        if typed[name] != typed.get(f"was-{name}"):
            edits.errors[name] = say(
                "“{text}” was not saved: that line has changed, or is no longer to be ordered.", text=typed[name]
            )
        is_as_shown &= typed[name] == "0"
    for name, row in rows.items():
        if name not in typed or typed[name] == typed.get(f"was-{name}"):
            is_as_shown &= typed.get(name, "0") == shown(row)
        elif edits.is_new(name, shown(row), by_hand=row.line.is_changed):
            with edits.checking(name):
                orders.change(ledger, row.line, _typed_units(row, typed[name]))
            is_as_shown &= bool(typed[name])  # nobody has seen the quantity that an empty field goes back to
    return is_as_shown


def _check_before_placing(ledger: Ledger, order: PurchaseOrder, *, by_mail: bool) -> None:
    doubts = []
    if order.lacking:
        doubts.append(say("It is {lacking:money} under the supplier's minimum.", lacking=order.lacking))
    if broken := [row.line.item for row in order.to_place if row.breaks_a_case]:
        doubts.append(
            say("It asks for single units of {items:listed 5}, since that is no whole number of cases.", items=broken)
        )
    if by_mail and order.is_past_cutoff(ledger):
        doubts.append(
            say("The cut-off, {cutoff}, has passed, so they may not bring it.", cutoff=order.supplier.cells["cutoff"])
        )
    if by_mail and order.is_outdated:
        doubts.append(say("Something has been entered since these quantities were planned, so they are out of date."))
    if doubts:
        raise _Question(
            say("Place this order?"), joined(doubts), say("Send it anyway") if by_mail else say("It is placed anyway")
        )


def _place(ledger: Ledger, order: PurchaseOrder, edits: Edits, *, by_mail: bool) -> Outgoing | None:
    if not (order.to_place or order.is_left_with_supplier):
        raise InputError("There is nothing to order, so nothing was sent or placed.")
    if SURE not in edits.typed:
        _check_before_placing(ledger, order, by_mail=by_mail)
    if by_mail:
        return begin_sending(ledger, order)
    purchases.place_order(ledger, order)
    return None


def _take_back(ledger: Ledger, order: PurchaseOrder, edits: Edits) -> None:
    if order.state == SENT and SURE not in edits.typed:
        raise _Question(
            say("Take back this order?"),
            say(
                "The supplier has the mail, and is not told of this. Send the order again once it is right. With every"
                " line at 0, that cancels it."
            ),
            say("Take it back"),
        )
    purchases.reopen(ledger, order, purchases.TAKEN_BACK)


def _act(ledger: Ledger, order: PurchaseOrder, edits: Edits) -> Outgoing | None:
    """Do what the button says. Raises InputError if the order no longer allows that."""
    action, is_today = edits.typed.get("do", "save"), order.order_date == ledger.today
    if action in ("save", "send", "place", "print"):
        if not is_today:
            raise InputError("The day for that order has passed, so nothing was saved or sent.")
        is_as_shown = _save(ledger, order, edits)
        if action in ("save", "print") or edits.errors:
            return None
        if not is_as_shown:
            raise InputError(
                "Some quantities are no longer as the page showed them, so nothing was sent or placed. Check"
                " them, and press again."
            )
        return _place(ledger, _order(ledger, order.store, edits.typed), edits, by_mail=action == "send")
    if action == "take-back" and is_today and order.state in purchases.MAY_HAVE_GONE:
        _take_back(ledger, order, edits)
    elif action == "was-placed" and order.state == SENDING:
        purchases.set_state(ledger, order, SENT)
    elif action == "was-placed" and order.state == NEVER_PLACED:
        purchases.placed_after_all(ledger, order)
    elif action == "was-placed" and (order.is_unconfirmed or order.is_left_with_supplier):
        purchases.place_order(ledger, order)
    elif action == "never-placed" and order.order_date < ledger.today and not order.is_checked_in:
        purchases.never_placed(ledger, order)
    else:
        raise InputError("That can no longer be done to this order, so nothing was changed.")
    return None


@router.post("/orders")
def act(request: Request, shop: ThisShop, form: Posted) -> Response:
    """One at a time, so that no order is taken back while its mail is on the way."""
    workspace, outgoing = shop.workspace, None
    with workspace.lock("send"):
        try:
            with orders.editing(workspace) as ledger:
                edits = Edits(form, ledger)
                store = posted_store(edits.typed, ledger, store_names(ledger) or [])
                order = _order(ledger, store, edits.typed)
                with edits.checking(anchor(order)):
                    if edits.typed.get("number") != str(order.number):
                        raise InputError(
                            "This order was dealt with after that page was opened, so nothing was done again."
                            " This is how it stands."
                        )
                    outgoing = _act(ledger, order, edits)
        except _Question as asked:
            answers = [Answer(asked.answer, {**edits.typed, SURE: "1"})]
            return ask(request, asked.title, asked.question, answers, link("/orders", store=store))
        if outgoing:
            finish_sending(workspace, outgoing)
    if edits.errors:
        with orders.viewing(workspace) as ledger:
            return _page(request, shop, ledger, store, edits)
    if edits.typed.get("do") == "print":
        return go(address(order, "/orders/print"))
    if edits.typed.get("do") in ("never-placed", "was-placed", "take-back"):
        shop.plan_soon()
    return go("/orders", anchor(order), store=store)


def _firm(request: Request, shop: Shop) -> tuple[PurchaseOrder, str]:
    """The order in an address, and the shop's name. An estimate is not for a supplier's eyes."""
    with orders.viewing(shop.workspace) as ledger:
        order = _order(ledger, chosen_store(request, ledger, store_names(ledger) or []), request.query_params)
        if order.order_date > ledger.today:
            raise InputError(
                "That order is an estimate until {day:short}, so it is not for the supplier yet.", day=order.order_date
            )
        return order, orderer(ledger, order.store)


@router.get("/orders/print")
def on_paper(request: Request, shop: ThisShop) -> Response:
    order, name = _firm(request, shop)
    return page(request, "order_sheet.html", order=order, name=name, totals=totals_of(order.ordered), address=address)


def _file_name(day: date, kind: str) -> str:
    return f"order-for-{day}.{kind}"


@router.get("/orders/order.csv")
def as_csv(request: Request, shop: ThisShop) -> Response:
    order, _ = _firm(request, shop)
    return csv_attachment(supplier_sheet(order, order.ordered), _file_name(order.day, "csv"))


@router.get("/orders/order.xlsx")
def as_workbook(request: Request, shop: ThisShop) -> Response:
    (order, name), book = _firm(request, shop), Book()
    book.add("Order", order_form(order, name), ruled=True)
    return attachment(book.as_bytes(), _file_name(order.day, "xlsx"))
