"""Asking once: each question is given its likeliest answer for now, so that the next one comes to light."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption
from flows.text.errors import InputError
from flows.text.messages import Message, joined, say

Read = TypeVar("Read")


def _with(answers: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    joined = {**answers, **more, "column": answers.get("column", {}) | more.get("column", {})}
    return {key: value for key, value in joined.items() if value != {}}


def _is_answered(question: NeedsOption, answers: Mapping[str, Any]) -> bool:
    """Then another file needs another answer, which one set of flags cannot give."""
    settings = question.choices[0].settings
    return not set(settings.get("column", ())).isdisjoint(answers.get("column", ())) or settings.keys() <= (
        answers.keys() - {"column"}
    )


def _with_samples(question: InputError) -> Iterator[Message]:
    yield question.question if isinstance(question, NeedsOption) else question.message
    for choice in question.choices if isinstance(question, NeedsOption) else ():
        if choice.samples:
            yield say("    {header:quoted} holds {samples:listed}", header=choice.header, samples=choice.samples)


def without_samples(error: InputError) -> Message:
    """A refusal as it may be stored or sent: an unknown column could hold customers' names."""
    questions = [error, *error.later] if isinstance(error, NeedsOption) else [error]
    return joined(next(_with_samples(question)) for question in questions)


def read_or_ask(read: Callable[[ReadOptions], Read], options: ReadOptions) -> Read:
    """Read the sales, or ask all that stands in the way.

    Raises the first question, with the later ones in its message.
    """
    found, questions, answers = read_regardless(read, options)
    if found is not None and not questions:
        return found
    first = questions[0]
    if isinstance(first, NeedsOption):
        first.args = (joined((line for question in questions for line in _with_samples(question)), "\n"),)
        first.later = questions[1:]
        if found is not None and all(isinstance(each, NeedsOption) and each.likely for each in questions):
            first.remedy = answers
    raise first


def read_regardless(
    read: Callable[[ReadOptions], Read], options: ReadOptions
) -> tuple[Read | None, list[InputError], dict[str, Any]]:
    """What the likeliest answers give, or None if they are not enough; the questions; and those answers."""
    questions: list[InputError] = []
    answers: dict[str, Any] = {}
    while True:
        try:
            return read(options.given(answers)), questions, answers
        except InputError as error:
            if error.message not in [each.message for each in questions]:
                questions.append(error)
            if not (isinstance(error, NeedsOption) and error.choices) or _is_answered(error, answers):
                return None, questions, answers
            answers = _with(answers, error.choices[0].settings)
