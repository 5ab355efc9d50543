"""What a manager must know of how the stock on hand was reached."""

from collections.abc import Sequence

from flows.history.inputs import ItemInputs, KeptInputs
from flows.text.messages import Message, Weight, say
from flows.text.phrases import in_store


def _about(items: Sequence[ItemInputs], message: Message, weight: Weight = Weight.ACT) -> Message:
    """What hangs on it is a usual day's margin on those items."""
    stake = sum(each.costs.margin * each.recent.sales.mean() for each in items if len(each.recent.sales))
    return message.for_stores(each.store for each in items).weighing(weight, stake)


def _names(items: Sequence[ItemInputs]) -> list[str]:
    return [in_store(*each.name) for each in items]


def _nothing_due(kept: KeptInputs) -> bool:
    """Whether a delivery could come before today's order does, and none is known of."""
    lead = kept.keeping.lead_days
    return any(kept.arrives[:lead]) and not any(kept.stock.due) and not (kept.stock.by_plan or kept.stock.is_ordered)


def _runs_out(kept: KeptInputs) -> bool:
    """Whether some open day is out of reach of every delivery day. A closure is no fault of the terms."""
    keeping, open_days = kept.keeping, {day.start.weekday() for day in kept.days if any(day.scales)}
    return any(not any(keeping.delivers_on((day - age) % 7) for age in range(keeping.shelf_life)) for day in open_days)


def stock_warnings(items: Sequence[ItemInputs]) -> tuple[list[Message], list[Message]]:
    """The plan's warnings, to come before any other, and its notes."""
    kept = [(inputs, inputs.kept) for inputs in items if inputs.kept and inputs.kept.keeping.shelf_life > 1]
    said = []
    if early := {inputs: its.stock.counted_later for inputs, its in kept if its.stock.counted_later}:
        message = say(
            "The count of {day} is not used, for {items:listed 5}: a count is at closing, and this order is placed"
            " before then. If it was made in the morning, date it the day before. If not, add that day's sales.",
            day=min(early.values()),
            items=_names(list(early)),
        )
        said.append(_about(list(early), message))
    if unknown := [inputs for inputs, its in kept if not its.stock.known]:
        message = say(
            "There is no stock record for {items:listed 5}, so the shelf is taken to be empty, with nothing on its way."
            " If there is stock, the order is too high. Count it at closing: on the Close page, or in a sheet of date,"
            " item and left_over, added beside the sales.",
            items=_names(unknown),
        )
        said.append(_about(unknown, message))
    if short := {inputs: its.stock.short for inputs, its in kept if its.stock.short}:
        message = say(
            "More was sold than was thought to be in stock, for {items:listed 5}. The shelf was taken to be empty then,"
            " so the order may be too high: a delivery is probably missing from the stock record. Check that"
            " delivery in, or add it to the record; or count the shelf at closing.",
            items=_names(list(short)),
        )
        said.append(_about(list(short), message))
    if outlasting := [inputs for inputs, its in kept if its.stock.outlasts]:
        message = say(
            "A batch of {items:listed 5} expires later than its shelf life allows, and is taken to last only as long as"
            " a new delivery. Correct the date in the stock record, or the shelf life.",
            items=_names(outlasting),
        )
        said.append(_about(outlasting, message, Weight.CHECK))
    if bare := [inputs for inputs in items if inputs.kept and _runs_out(inputs.kept)]:
        message = say(
            "The shelf life of {items:listed 5} ends before the next delivery can come, so on some open days there is"
            " nothing to sell. Check the shelf life and the delivery days.",
            items=_names(bare),
        )
        said.append(_about(bare, message))
    if idle := [inputs for inputs, its in kept if its.stock.known and _nothing_due(its)]:
        message = say(
            "No delivery is known to be on its way for {items:listed 5}. If one is, check it in when it comes; or add"
            " it to the stock record now, under stocked, with the date on which it arrives.",
            items=_names(idle),
        )
        said.append(_about(idle, message))
    notes = [
        say("Lately sold {units:amount} more than was thought to be in stock.", units=units).about(inputs.name)
        for inputs, units in short.items()
    ]
    return said, notes
