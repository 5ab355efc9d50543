"""Asking before a save that may not be meant. Each answer posts the form again, with what it needs changed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fastapi import Request, Response

from flows.text.messages import Message, say, say_counted
from sellby.web.forms import Edits
from sellby.web.rendering import page

SURE = "sure"  # a field of every answer, so that nothing is asked twice
ASKED = 409  # the status of a question: nothing has been saved


class Answer(NamedTuple):
    words: Message
    fields: Mapping[str, str]


def ask(request: Request, title: Message, question: Message, answers: Sequence[Answer], back: str) -> Response:
    action = f"{request.url.path}?{request.url.query}".rstrip("?")
    return page(
        request, "question.html", ASKED, title=title, question=question, answers=answers, action=action, back=back
    )


def changed_counts(edits: Edits, kinds: tuple[str, ...]) -> dict[str, str]:
    """The fields of these kinds in which something was typed."""
    fields = (name for name in edits.typed if name.partition("-")[0] in kinds)
    return {name: edits.typed[name] for name in fields if edits.typed[name] != edits.typed.get(f"was-{name}", "")}


class Place(NamedTuple):
    """Where counts belong: a store, a day and perhaps a round, in words and as a form's fields."""

    words: Message
    fields: Mapping[str, str]


def ask_where(
    request: Request, edits: Edits, changed: Mapping[str, str], shown: Place, other: Place, why: Message
) -> Response:
    """Whether counts are for the place that the form showed, or for another.

    Moved ones claim to have seen empty fields, so they replace nothing there without a second question.
    """
    moved = {**changed, **{f"was-{name}": "" for name in changed}, **other.fields, SURE: "1"}
    moved |= {name: text for name, text in edits.typed.items() if name == "rest" or name.startswith("item-")}
    moved |= {
        name: ""
        for name in edits.typed
        if "rest" in edits.typed and name.startswith("left_over-") and name not in moved
    }
    answers = [
        Answer(say("Save for {place}", place=other.words), moved),
        Answer(say("Save for {place}", place=shown.words), {**edits.typed, **shown.fields, SURE: "1"}),
    ]
    typed = say_counted("You typed 1 number", "You typed {count} numbers", len(changed))
    question = say(
        "{typed} on the page for {place}. {why}",
        typed=typed if changed else say("You said that the rest sold out"),
        place=shown.words,
        why=why,
    )
    return ask(request, say("Where does this belong?"), question, answers, request.url.path)
