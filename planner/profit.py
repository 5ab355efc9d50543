"""The one account of profit. Rules, simulations, replays and scores all use it. Free of numpy, and takes its arrays."""

from typing import Any, NamedTuple, TypeAlias

Figure: TypeAlias = Any  # a number, or an array of them


class UnitValues(NamedTuple):
    """What one unit earns or costs, by what becomes of it."""

    margin: Figure  # if it is sold
    loss: Figure  # if it is thrown away
    shortage: Figure = 0.0  # if it is wanted and missing, beyond its margin
    holding: Figure = 0.0  # for each night that it is carried

    def times(self, step: Figure) -> "UnitValues":
        """The values of so many units."""
        return UnitValues._make(step * value for value in self)

    def profit(
        self, *, sold: Figure, wasted: Figure, lost: Figure = None, carried: Figure = None, fees: Figure = None
    ) -> Figure:
        """The profit of a day or a cycle. A unit is paid for when it is sold or wasted, so stock is held at cost.

        A term that is None is left out, which saves a pass over large arrays.
        """
        profit = self.margin * sold - self.loss * wasted
        if lost is not None:
            profit = profit - self.shortage * lost
        if carried is not None:
            profit = profit - self.holding * carried
        return profit if fees is None else profit - fees
