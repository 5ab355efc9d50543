"""An order of goods that keep, in a shop manager's words: what it must cover, the stock, and what will expire."""

from datetime import timedelta

from flows.planning.item_plan import ItemPlan, StockOutlook
from flows.text.phrases import amount, counted, short_date

SOON = 2  # days, today among them; a batch that ends later is named only if some of it will be left
WORTH_NAMING = 0.5  # steps


def _about(units: float, item: ItemPlan) -> str:
    return amount(round(units, 0 if item.fits[0].resolution == 1 and units >= 1 else 1))


def _cover(item: ItemPlan, stock: StockOutlook) -> str:
    cover, arrives = stock.cover, item.inputs.cycle_start
    until = "that day" if cover.last_day == arrives else f"to {short_date(cover.last_day)}"
    wanted = (
        f"about {_about(cover.expected_demand, item)} wanted ({amount(cover.demand_p10)} to {amount(cover.demand_p90)})"
    )
    if not item.arrivals[0].quantity:
        days = "That day" if cover.last_day == arrives else f"From then {until}"
        return f"Order none for {short_date(arrives)}. {days}: {wanted}."
    return f"Arrives {short_date(arrives)}, to cover {until}: {wanted}."


def _on_hand(stock: StockOutlook) -> str:
    shelf = stock.on_hand
    if not shelf.known:
        return "No stock record: the shelf is taken to be empty."
    said = f"In stock on {short_date(stock.today)}: {amount(sum(shelf.batches))}"
    if due := round(sum(shelf.due), 3):
        said += f", and {amount(due)} on its way"
    if shelf.counted is None:
        said += ". Never counted"
    else:
        days = (stock.today - shelf.counted).days
        said += f". Counted {'last night' if days == 1 else counted(days, 'day') + ' ago'}"
    return f"{said}{'; deliveries are taken to be as planned' if shelf.by_plan else ''}."


def _not_in_stock(item: ItemPlan, stock: StockOutlook) -> list[str]:
    """Why the stock is less than a count would suggest."""
    shelf, least, said = stock.on_hand, WORTH_NAMING * item.step, []
    if shelf.expired >= least:
        said.append(f"That leaves out {_about(shelf.expired, item)} taken to have expired last night.")
    if shelf.set_aside >= least:
        said.append(f"It leaves out {amount(shelf.set_aside)} set aside for pre-orders.")
    return said


def _expiring(item: ItemPlan, stock: StockOutlook) -> list[str]:
    least, shown = WORTH_NAMING * item.step, []
    for days, (units, left) in enumerate(zip(stock.on_hand.batches, stock.expiring, strict=True)):
        if units >= least and (days < SOON or left >= least):
            fate = f"about {_about(left, item)} will be thrown away" if left >= least else "likely to sell"
            shown.append(f"{amount(units)} on {short_date(stock.today + timedelta(days))} ({fate})")
    return [f"About to expire: {', '.join(shown)}."] if shown else []


def stock_sentences(item: ItemPlan) -> list[str]:
    """What an item's stock means for its order. There are none for an item with no stock."""
    if (stock := item.stock) is None:
        return []
    if stock.keeping.shelf_life == 1:
        return [_cover(item, stock)]
    is_full = stock.is_at_capacity and item.is_firm
    full = [f"The capacity of {amount(item.inputs.constraints.capacity or 0)} allows no more."] if is_full else []
    return [_cover(item, stock), *full, _on_hand(stock), *_not_in_stock(item, stock), *_expiring(item, stock)]
