"""The steps that are done for each item, a chunk of items at a time, in this process or any other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from flows.text.messages import Message, say
from flows.text.names import Name


class Item(Protocol):
    @property
    def name(self) -> Name: ...


Before = TypeVar("Before", bound=Item)
After = TypeVar("After", bound=Item)
Options = TypeVar("Options")


class Chunk(Generic[After]):
    """Some items, and those that have failed so far. Prefect and Dask would take a dataclass apart, item by item."""

    def __init__(self, items: Sequence[After], failed: Sequence[Message] = ()) -> None:
        self.items, self.failed = list(items), list(failed)

    def __len__(self) -> int:
        return len(self.items) + len(self.failed)


def joined(chunks: Sequence[Chunk[After]]) -> Chunk[After]:
    return Chunk(
        [item for chunk in chunks for item in chunk.items], [note for chunk in chunks for note in chunk.failed]
    )


@dataclass(frozen=True)
class Stage(Generic[Before, After, Options]):
    """A named step. An item that makes it fail is found by halving the chunk, and is left out with a note."""

    name: str
    work: Callable[[Sequence[Before], Options], list[After]]
    options: Options

    def __call__(self, chunk: Chunk[Before]) -> Chunk[After]:
        try:
            return Chunk(self.work(chunk.items, self.options), chunk.failed)
        except (ArithmeticError, LookupError, ValueError) as error:
            half = len(chunk.items) // 2
            if half:
                return joined([self(Chunk(chunk.items[:half])), self(Chunk(chunk.items[half:], chunk.failed))])
            reason = say(
                "the {name} step failed, which is a fault in sellby: {error}", name=self.name, error=repr(error)
            )
            return Chunk([], [reason.about(chunk.items[0].name), *chunk.failed])


def through(stages: Sequence[Stage], chunk: Chunk) -> Chunk:
    for stage in stages:
        chunk = stage(chunk)
    return chunk


@dataclass(frozen=True)
class Pipeline(Generic[Before]):
    """Items, and the stages that will make them into `Before`. Nothing runs until a Runner is given it.

    A worker can then take a chunk through every stage, so that it crosses between processes only twice.
    """

    items: Sequence[Item]
    observations: int  # in all the items' histories, as a measure of the work
    stages: tuple[Stage, ...] = ()

    def then(
        self, name: str, work: Callable[[Sequence[Before], Options], list[After]], options: Options
    ) -> "Pipeline[After]":
        return Pipeline(self.items, self.observations, (*self.stages, Stage(name, work, options)))
