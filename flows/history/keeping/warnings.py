"""What a manager must know of how the stock on hand was reached."""

from collections.abc import Sequence

from flows.history.inputs import ItemInputs, KeptInputs
from flows.text.notes import Note
from flows.text.phrases import amount, in_store, listed

COUNT_IT = "Count it at closing: on the Close page, or in a sheet of date, item and left_over, added beside the sales."
NAMED = 5


def _names(items: Sequence[ItemInputs]) -> str:
    return listed((in_store(*each.name) for each in items), NAMED)


def _nothing_due(kept: KeptInputs) -> bool:
    """Whether a delivery could come before today's order does, and none is known of."""
    lead = kept.keeping.lead_days
    return any(kept.arrives[:lead]) and not any(kept.stock.due) and not kept.stock.by_plan


def _runs_out(kept: KeptInputs) -> bool:
    """Whether some open day is out of reach of every delivery day. A closure is no fault of the terms."""
    keeping, open_days = kept.keeping, {day.start.weekday() for day in kept.days if any(day.scales)}
    return any(not any(keeping.delivers_on((day - age) % 7) for age in range(keeping.shelf_life)) for day in open_days)


def stock_warnings(items: Sequence[ItemInputs]) -> tuple[list[str], list[Note]]:
    """The plan's warnings, to come before any other, and its notes."""
    kept = [(inputs, inputs.kept) for inputs in items if inputs.kept and inputs.kept.keeping.shelf_life > 1]
    said = []
    if early := {inputs: its.stock.counted_later for inputs, its in kept if its.stock.counted_later}:
        said.append(
            f"The count of {min(early.values())} is not used, for {_names(list(early))}: a count is at closing, and"
            " this order is placed before then. If it was made in the morning, date it the day before. If not, add"
            " that day's sales."
        )
    if unknown := [inputs for inputs, its in kept if not its.stock.known]:
        said.append(
            f"There is no stock record for {_names(unknown)}, so the shelf is taken to be empty, with nothing on its"
            f" way. If there is stock, the order is too high. {COUNT_IT}"
        )
    short = [(inputs, its.stock.short) for inputs, its in kept if its.stock.short]
    if short:
        said.append(
            f"More was sold than was thought to be in stock, for {_names([inputs for inputs, _ in short])}. The shelf"
            " was taken to be empty then, so the order may be too high: a delivery is probably missing from the stock"
            " record. Add it under stocked, or count the shelf at closing."
        )
    if outlasting := [inputs for inputs, its in kept if its.stock.outlasts]:
        said.append(
            f"A batch of {_names(outlasting)} expires later than its shelf life allows, and is taken to last only as"
            " long as a new delivery. Correct the date in the stock record, or the shelf_life."
        )
    if bare := [inputs for inputs in items if inputs.kept and _runs_out(inputs.kept)]:
        said.append(
            f"The shelf life of {_names(bare)} ends before the next delivery can come, so on some open days there is"
            " nothing to sell. Check the shelf life and the delivery days."
        )
    if idle := [inputs for inputs, its in kept if its.stock.known and _nothing_due(its)]:
        said.append(
            f"No delivery is known to be on its way for {_names(idle)}. If one is, add it to the stock record under"
            " stocked, with the date on which it arrives."
        )
    notes = [
        Note(*inputs.name, f"Lately sold {amount(units)} more than was thought to be in stock.")
        for inputs, units in short
    ]
    return said, notes
