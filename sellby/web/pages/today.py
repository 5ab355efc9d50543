"""Today: one store's tasks in the order of the day, and the list of what it makes."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Request, Response

from flows.text.messages import say
from flows.workspace.day.deliveries import Incoming, incoming_on
from flows.workspace.day.purchases import SENDING, PurchaseOrder, has_placings, purchase_orders
from flows.workspace.ledger.counts import rounds_since
from flows.workspace.ledger.ledger import Ledger
from flows.workspace.ledger.receipts import first_line_due
from flows.workspace.ledger.waste import waste_between
from flows.workspace.week.deriving import order_lines
from flows.workspace.week.lines import CANCELLED, Line
from flows.workspace.week.orders import editing, mark_made, viewing
from flows.workspace.week.rounds import minute_of, rounds_on
from flows.workspace.week.week import Week, read_week, store_names
from sellby.web.alerts import alert_facts
from sellby.web.choosing import chosen_store, posted_store, remembering
from sellby.web.counting import by_category
from sellby.web.forms import Posted, texts
from sellby.web.pages.close import closing_day, on_sale
from sellby.web.rendering import go, page
from sellby.web.shop import ThisShop

# The minutes at which the tasks with no time of their own stand.
MAKING, DELIVERIES, ANY_TIME, CLOSING = -3, -2, 10**4, 10**5
router = APIRouter()


class Task(NamedTuple):
    """`kind` picks its wording in today.html. `done` of its `size` parts have been seen to."""

    minute: int
    kind: str
    about: object
    size: int
    done: int
    is_late: bool = False

    @property
    def is_done(self) -> bool:
        return self.done >= self.size


def _to_make(lines: list[Line], day: date) -> list[Line]:
    made = (line for line in lines if line.day == day and not (line.is_bought or line.is_unordered))
    return [line for line in made if (line.quantity or line.wanted) and line.stands]


def _deliveries(incoming: list[Incoming]) -> list[Task]:
    by_supplier = defaultdict(list)
    for each in incoming:
        if each.receipt.expected or each.receipt.came:
            by_supplier[each.line.supplier].append(each)
    return [
        Task(DELIVERIES, "delivery", its, len(its), sum(each.receipt.came is not None for each in its))
        for its in by_supplier.values()
    ]


def _orders(ledger: Ledger, orders: list[PurchaseOrder]) -> list[Task]:
    tasks = []
    for order in (
        order
        for order in orders
        if order.order_date == ledger.today and (order.ordered or order.reason or order.placings)
    ):
        is_done, cutoff = (
            not (order.to_place or order.state == SENDING or order.is_left_with_supplier),
            order.cutoff_minute(ledger),
        )
        is_late = not is_done and order.is_past_cutoff(ledger)
        tasks.append(Task(ANY_TIME if cutoff is None else cutoff, "order", order, 1, is_done, is_late))
    return tasks


def _rounds(ledger: Ledger, week: Week, store: str) -> list[Task]:
    starts = ledger.settings.day_starts_minute
    rounds = rounds_on(week, store, ledger.today, starts)
    recorded = rounds_since(ledger, min((due.line.day for its in rounds.values() for due in its), default=date.max))
    return [
        Task(minute_of(start, starts) or 0, "round", start, len(its), sum(due.key in recorded for due in its))
        for start, its in rounds.items()
    ]


def _count(ledger: Ledger, week: Week, store: str) -> list[Task]:
    items = [item for item in on_sale(ledger, week, store, ledger.today, []) if item.was_on_sale]
    counted = sum(item.saved.left_over is not None for item in items)
    return (
        [Task(CLOSING, "count", ledger.today, len(items), counted)]
        if items and (store, ledger.today) not in week.closed
        else []
    )


@router.get("/today")
def today(request: Request, shop: ThisShop) -> Response:
    with viewing(shop.workspace) as ledger:
        if (stores := store_names(ledger)) is None:
            return page(request, "today.html", week=None)
        store, day = chosen_store(request, ledger, stores), ledger.today
        week, lines = read_week(ledger, store), order_lines(ledger, first_line_due(ledger, day), store)
        assert week is not None
        orders, to_make = purchase_orders(ledger, store, lines), _to_make(lines, day)
        making = [Task(MAKING, "make", to_make, len(to_make), sum(line.is_placed for line in to_make))]
        tasks = [
            *(making if to_make else ()),
            *_deliveries(incoming_on(ledger, store, day, lines)),
            *_orders(ledger, orders),
            *_rounds(ledger, week, store),
            *_count(ledger, week, store),
        ]
        # Where nobody has ever marked an order, it is the custom to place them unmarked.
        in_doubt = [
            order
            for order in orders
            if order.day >= day
            and (
                order.state == SENDING
                or order.is_left_with_supplier
                or (order.is_unconfirmed and has_placings(ledger, order))
            )
        ]
        facts = {
            "wasted": sum(each.units for each in waste_between(ledger, day, day).values() if each.name[0] == store),
            "last_night": closing_day(ledger) if closing_day(ledger) < day else None,
        }
    response = page(
        request,
        "today.html",
        week=week,
        plan=week.run,
        store=store,
        stores=stores,
        day=day,
        tasks=sorted(tasks, key=lambda task: task.minute),
        in_doubt=in_doubt,
        has_no_rules=any(line.recommended and not (line.rule or line.keeps) for line in to_make),
        too_few=[
            line for line in lines if line.day >= day and line.state != CANCELLED and line.preordered > line.quantity
        ],
        is_replanning=shop.is_replanning,
        **facts,
        **alert_facts(shop, week, store),
    )
    return remembering(store, request, response)


@router.get("/make")
def make(request: Request, shop: ThisShop) -> Response:
    with viewing(shop.workspace) as ledger:
        if (stores := store_names(ledger)) is None:
            return go("/today")
        store, day = chosen_store(request, ledger, stores), ledger.today
        lines = _to_make(order_lines(ledger, day, store, until=day), day)
        groups = by_category(ledger, sorted(lines, key=lambda line: -line.quantity), lambda line: line.name)
    return page(request, "make.html", store=store, day=day, lines=lines, groups=groups)


@router.post("/make")
def made(shop: ThisShop, form: Posted) -> Response:
    typed = texts(form)
    with editing(shop.workspace) as ledger:
        store, day = posted_store(typed, ledger, store_names(ledger) or []), ledger.today
        if typed.get("day") != str(day):
            raise HTTPException(409, say("That page was of another day, so nothing was saved. Open Today again."))
        mark_made(ledger, _to_make(order_lines(ledger, day, store, until=day), day), is_made="undo" not in typed)
    return go("/today", store=store)
