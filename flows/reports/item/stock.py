"""An order of goods that keep, in a shop manager's words: what it must cover, the stock, and what will expire."""

from datetime import timedelta

from flows.planning.item_plan import ItemPlan, StockOutlook
from flows.text.messages import Message, joined, say, say_counted

SOON = 2  # days, today among them; a batch that ends later is named only if some of it will be left
WORTH_NAMING = 0.5  # steps


def _about(units: float, item: ItemPlan) -> float:
    return round(units, 0 if item.fits[0].resolution == 1 and units >= 1 else 1)


def _cover(item: ItemPlan, stock: StockOutlook) -> Message:
    cover, arrives = stock.cover, item.inputs.cycle_start
    wanted = say(
        "about {units:amount} wanted ({low:amount} to {high:amount})",
        units=_about(cover.expected_demand, item),
        low=cover.demand_p10,
        high=cover.demand_p90,
    )
    if cover.last_day == arrives:
        if item.arrivals[0].quantity:
            return say("Arrives {day:short}, to cover that day: {wanted}.", day=arrives, wanted=wanted)
        return say("Order none for {day:short}. That day: {wanted}.", day=arrives, wanted=wanted)
    last = cover.last_day
    if item.arrivals[0].quantity:
        return say("Arrives {day:short}, to cover to {last:short}: {wanted}.", day=arrives, last=last, wanted=wanted)
    return say(
        "Order none for {day:short}. From then to {last:short}: {wanted}.", day=arrives, last=last, wanted=wanted
    )


def _on_hand(stock: StockOutlook) -> Message:
    shelf = stock.on_hand
    if not shelf.known:
        return say("No stock record: the shelf is taken to be empty.")
    held = say("In stock on {day:short}: {units:amount}", day=stock.today, units=sum(shelf.batches))
    if due := round(sum(shelf.due), 3):
        held = say("{held}, and {due:amount} on its way", held=held, due=due)
    if shelf.counted is None:
        counted = say("Never counted")
    else:
        counted = say_counted("Counted last night", "Counted {count} days ago", (stock.today - shelf.counted).days)
    if shelf.by_plan:
        return say("{held}. {counted}; deliveries are taken to be as planned.", held=held, counted=counted)
    return say("{held}. {counted}.", held=held, counted=counted)


def _not_in_stock(item: ItemPlan, stock: StockOutlook) -> list[Message]:
    """Why the stock is less than a count would suggest."""
    shelf, least, said = stock.on_hand, WORTH_NAMING * item.step, []
    if shelf.expired >= least:
        expired = _about(shelf.expired, item)
        said.append(say("That leaves out {units:amount} taken to have expired last night.", units=expired))
    if shelf.set_aside >= least:
        said.append(say("It leaves out {units:amount} set aside for pre-orders.", units=shelf.set_aside))
    return said


def _expiring(item: ItemPlan, stock: StockOutlook) -> list[Message]:
    least, shown = WORTH_NAMING * item.step, []
    for days, (units, left) in enumerate(zip(stock.on_hand.batches, stock.expiring, strict=True)):
        if units >= least and (days < SOON or left >= least):
            thrown = say("about {units:amount} will be thrown away", units=_about(left, item))
            fate, day = thrown if left >= least else say("likely to sell"), stock.today + timedelta(days)
            shown.append(say("{units:amount} on {day:short} ({fate})", units=units, day=day, fate=fate))
    return [say("About to expire: {batches}.", batches=joined(shown, ", "))] if shown else []


def stock_sentences(item: ItemPlan) -> list[Message]:
    """What an item's stock means for its order. There are none for an item with no stock."""
    if (stock := item.stock) is None:
        return []
    if stock.keeping.shelf_life == 1:
        return [_cover(item, stock)]
    capacity = item.inputs.constraints.capacity or 0
    is_full = stock.is_at_capacity and item.is_firm
    full = [say("The capacity of {capacity:amount} allows no more.", capacity=capacity)] if is_full else []
    return [_cover(item, stock), *full, _on_hand(stock), *_not_in_stock(item, stock), *_expiring(item, stock)]
