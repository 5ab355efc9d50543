"""The error for a run in which no item could be planned."""

from collections.abc import Sequence

from flows.text.errors import InputError
from flows.text.messages import Message, joined, say

REASONS_SHOWN = 4


def _kinds(message: Message) -> tuple[object, ...]:
    """Its kind, and those of the messages within it."""
    return message.kind, *(_kinds(figure) for _, figure in message.figures if isinstance(figure, Message))


def nothing_planned(skipped: Sequence[Message]) -> InputError:
    """One message for all the items, led by the commonest reason."""
    if not skipped:
        return InputError("Every item is excluded or hidden, so none is left to plan. Name fewer in {--exclude}.")
    by_kind: dict[tuple[object, ...], list[Message]] = {}
    for reason in skipped:
        by_kind.setdefault(_kinds(reason), []).append(reason)
    lines = [
        say('"{item}" and {count} more: {reason}', item=first.item, count=len(others), reason=first)
        if others
        else say('"{item}": {reason}', item=first.item, reason=first)
        for first, *others in sorted(by_kind.values(), key=len, reverse=True)[:REASONS_SHOWN]
    ]
    return InputError("No item can be planned. {reasons}", reasons=joined(lines, "\n"))
