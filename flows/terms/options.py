"""The few settings that each step needs. `Settings` gives them, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

SharedLimits: TypeAlias = Mapping[str, float]  # "budget" and "space", where they are set


@dataclass(frozen=True)
class Selection:
    """Which items to plan."""

    only: tuple[str, ...]
    exclude: tuple[str, ...]
    top: int | None


@dataclass(frozen=True)
class HistoryOptions:
    adaptive: bool
    empty_days: str
    sell_outs: str  # auto, marked or off
    days: int | None = None  # to plan the arrivals of; None for the next cycle alone
    peaks: bool = False  # also list the calendar's effects, for the pages


@dataclass(frozen=True)
class TopUpLimits:
    """The limits on top-ups, for each store."""

    items: int | None
    round_cost: float

    @property
    def any(self) -> bool:
        return self.items is not None or self.round_cost > 0


@dataclass(frozen=True)
class FitOptions:
    alpha: float
    seed: int
    every_test: bool = True  # a report shows them all, but a backtest needs only those that settle the choice


@dataclass(frozen=True)
class PlanOptions:
    """How items are planned. With `only`, just those policies are planned, without their sensitivity."""

    recommended: str
    runs: int
    seed: int
    only: tuple[str, ...] = ()
    has_limits: bool = False  # a shared budget or space may cut an order, so smaller ones must be priced
