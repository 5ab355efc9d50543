"""What is said about one item."""

from typing import NamedTuple

from flows.text.errors import InputError

LIKE_REASONS = 15  # letters; reasons that start alike are of one kind, whatever figures follow
REASONS_SHOWN = 4


class Note(NamedTuple):
    """Something about one item that a manager should know, or why it is not planned."""

    store: str
    item: str
    text: str


def nothing_planned(skipped: list[Note]) -> InputError:
    """One message for a run in which every item was skipped, led by the commonest reason."""
    if not skipped:
        return InputError("Every item is excluded or hidden, so none is left to plan. Name fewer in --exclude.")
    by_reason: dict[str, list[Note]] = {}
    for note in skipped:
        by_reason.setdefault(note.text[:LIKE_REASONS], []).append(note)
    lines = []
    for first, *others in sorted(by_reason.values(), key=len, reverse=True)[:REASONS_SHOWN]:
        items = f'"{first.item}" and {len(others)} more' if others else f'"{first.item}"'
        lines.append(f"{items}: {first.text}")
    return InputError("No item can be planned. " + "\n".join(lines))
