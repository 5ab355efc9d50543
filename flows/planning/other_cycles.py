"""The demand of the cycles beside an item's fitted one."""

from collections.abc import Sequence
from typing import NamedTuple

from fitting.additivity import Additivity, check_additivity
from fitting.fit import fit_periods
from fitting.other_days import MovableFit
from flows.history.inputs import OtherCycle
from flows.planning.stages import Modelled
from flows.terms.options import FitOptions


class CycleFits(NamedTuple):
    """The fits that a cycle's demand is taken from, and by how much each is scaled."""

    fits: Sequence[MovableFit]
    additivity: Additivity
    scales: Sequence[float]
    widening: float


def bases(
    items: Sequence[Modelled], cycles: Sequence[Sequence[OtherCycle]], options: FitOptions
) -> list[list[CycleFits]]:
    """The fits for each of each item's `cycles`. Those with a history of their own are fitted afresh."""
    histories = [cycle.history for its in cycles for cycle in its if cycle.history is not None]
    fits = fit_periods(histories, alpha=options.alpha, seed=options.seed, every_test=False)
    own = zip(fits, check_additivity(fits, histories, alpha=options.alpha, seed=options.seed), strict=True)
    found = []
    for item, its in zip(items, cycles, strict=True):
        movable = [MovableFit(fit) for fit in item.fits] if its else []
        found.append([CycleFits(movable, item.additivity, cycle.scales, cycle.widening) for cycle in its])
        for index, cycle in enumerate(its):
            if cycle.history is not None:
                its_fits, additivity = next(own)
                found[-1][index] = CycleFits(
                    [*map(MovableFit, its_fits)], additivity, [1] * len(its_fits), cycle.widening
                )
    return found
