"""An order of goods that keep, in a shop manager's words: what it must cover, the stock, and what will expire."""

from datetime import date, timedelta
from typing import NamedTuple

from flows.planning.results import Kept
from flows.text.phrases import amount, counted, short_date
from planner.rule import tidy

SOON = 2  # days, today among them; a batch that ends later is named only if some of it will be left
WORTH_NAMING = 0.5  # steps


class StockRow(NamedTuple):
    """A row of on_hand.csv. `expiring` units end by `covers_until`; `expected_expired` of them will be unsold."""

    order_date: date
    firm: bool
    covers_until: date
    on_hand: float
    on_its_way: float
    last_count: date | None
    expiring: float
    expected_expired: float


def stock_row(item: Kept) -> StockRow:
    terms, first = item.terms, item.solution.first
    wait = max((item.inputs.order_date - terms.days[0].start).days, 0)
    return StockRow(
        order_date=item.inputs.order_date,
        firm=not item.problem.ahead.mean[:wait].any(),  # nothing can be sold before it is placed
        covers_until=terms.days[first.until - 1].start,
        on_hand=tidy(round(sum(terms.stock.batches), 3)),
        on_its_way=tidy(round(sum(terms.stock.due), 3)),
        last_count=terms.stock.counted,
        expiring=tidy(round(sum(terms.stock.batches[: first.until]), 3)),
        expected_expired=round(sum(item.solution.expiring[: first.until]), 6),
    )


def _about(units: float, item: Kept) -> str:
    return amount(round(units, 0 if item.fits[0].resolution == 1 and units >= 1 else 1))


def _cover(item: Kept, row: StockRow) -> str:
    first, arrives = item.solution.first, item.inputs.cycle_start
    until = "that day" if row.covers_until == arrives else f"to {short_date(row.covers_until)}"
    wanted = (
        f"about {_about(first.expected_demand, item)} wanted ({amount(first.demand_p10)} to {amount(first.demand_p90)})"
    )
    if not first.quantity and not item.inputs.preordered:
        days = "That day" if row.covers_until == arrives else f"From then {until}"
        return f"Order none for {short_date(arrives)}. {days}: {wanted}."
    return f"Arrives {short_date(arrives)}, to cover {until}: {wanted}."


def _stock(item: Kept, row: StockRow) -> str:
    stock, today = item.terms.stock, item.terms.days[0].start
    if not stock.known:
        return "No stock record: the shelf is taken to be empty."
    said = f"In stock on {short_date(today)}: {amount(row.on_hand)}"
    if row.on_its_way:
        said += f", and {amount(row.on_its_way)} on its way"
    if stock.counted is None:
        said += ". Never counted"
    else:
        days = (today - stock.counted).days
        said += f". Counted {'last night' if days == 1 else counted(days, 'day') + ' ago'}"
    return f"{said}{'; deliveries are taken to be as planned' if stock.by_plan else ''}."


def _not_in_stock(item: Kept) -> list[str]:
    """Why the stock is less than a count would suggest."""
    stock, least, said = item.terms.stock, WORTH_NAMING * item.problem.ahead.goods.step, []
    if stock.expired >= least:
        said.append(f"That leaves out {_about(stock.expired, item)} taken to have expired last night.")
    if stock.set_aside >= least:
        said.append(f"It leaves out {amount(stock.set_aside)} set aside for pre-orders.")
    return said


def _at_capacity(item: Kept) -> list[str]:
    limits, stock, first = item.inputs.constraints, item.terms.stock, item.solution.first
    held = sum(stock.batches) + sum(stock.due[: first.day + 1]) + first.quantity
    if limits.capacity is None or held + (limits.case_pack or item.problem.ahead.goods.step) <= limits.capacity:
        return []
    return [f"The capacity of {amount(limits.capacity)} allows no more."] if stock_row(item).firm else []


def _expiring(item: Kept) -> list[str]:
    today, least, shown = item.terms.days[0].start, WORTH_NAMING * item.problem.ahead.goods.step, []
    for days, (units, left) in enumerate(zip(item.terms.stock.batches, item.solution.expiring, strict=True)):
        if units >= least and (days < SOON or left >= least):
            fate = f"about {_about(left, item)} will be thrown away" if left >= least else "likely to sell"
            shown.append(f"{amount(units)} on {short_date(today + timedelta(days))} ({fate})")
    return [f"About to expire: {', '.join(shown)}."] if shown else []


def sentences(item: Kept) -> list[str]:
    row = stock_row(item)
    if item.terms.keeping.shelf_life == 1:
        return [_cover(item, row)]
    return [_cover(item, row), *_at_capacity(item), _stock(item, row), *_not_in_stock(item), *_expiring(item)]
