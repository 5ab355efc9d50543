"""An item that should have sold, and did not, is often off sale for some days more. Shops differ in how often."""

import numpy as np

from fitting.baseline.parts.effects import Coming, Effect, Observation
from fitting.baseline.tuning import Tuning
from fitting.baseline.watch import Watch

NAME = "its last days with no sales"
# A gap's kind: how unlikely it is by chance (minus the logarithm), and how many cycles it has lasted.
SURPRISES, LENGTHS = (1.5, 3, 6), (2, 3)
KINDS = (len(SURPRISES) + 1) * (len(LENGTHS) + 1)


class SalesGaps:
    """The effect of a gap in an item's sales.

    For each kind of gap, the share of the forecast that came in the next cycle, over all series.
    """

    def __init__(self, watch: Watch, tuning: Tuning) -> None:
        self.watch, self.tuning, self.next = watch, tuning, 0
        self.sold, self.expected = np.full((2, KINDS), tuning.gap_prior, float)

    def _kinds(self) -> tuple[np.ndarray, np.ndarray]:
        """By series: the kind, and whether there is a gap at all."""
        surprise, length = np.digitize(self.watch.surprise, SURPRISES), np.digitize(self.watch.quiet, LENGTHS)
        return surprise * (len(LENGTHS) + 1) + length, (surprise > 0) & ~self.watch.off_sale

    def effects(self, coming: Coming) -> list[Effect]:
        kind, has_gap = self._kinds()
        if not has_gap.any():
            return []
        fade = (1 - self.tuning.carry_rate) ** (coming.cycle - self.next)
        factor = np.where(has_gap, np.minimum(self.sold / self.expected, 1)[kind] ** fade, 1)
        # It will sell either as usual or not at all, and this is the variance of that.
        return [Effect(NAME, factor[:, None], -np.log(factor))]

    def learn(self, coming: Coming, observation: Observation) -> None:
        kind, has_gap = self._kinds()
        self.sold += np.bincount(kind, has_gap * observation.demand * observation.precision, KINDS)
        self.expected += np.bincount(kind, has_gap * observation.before * observation.precision, KINDS)
        self.next = coming.cycle + 1
