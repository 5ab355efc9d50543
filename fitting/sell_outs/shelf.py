"""A shelf through one day, as a hidden Markov chain: in each time slot it is stocked, runs out, or is empty.

Arrays are [slot, series, day].
"""

from typing import NamedTuple

import numpy as np


class ShelfEvidence(NamedTuple):
    """What a slot's sales say of the shelf.

    For each state, the chance of coming to it, times the likelihood of the slot's sales there.
    """

    stays_stocked: np.ndarray
    runs_out: np.ndarray
    empty: np.ndarray


class KnownShelves(NamedTuple):
    """What the whole day's sales say."""

    runs_out: np.ndarray  # the chance that the shelf was emptied during the slot
    empty: np.ndarray  # ...and that it was empty all through it
    refills: np.ndarray  # [slot]: how many empty shelves were refilled at its start
    waiting: np.ndarray  # [slot]: ...and how many were empty before it
    log_likelihood: np.ndarray  # [series, day]


def follow_shelves(evidence: ShelfEvidence, starts_empty: np.ndarray, refill: np.ndarray) -> KnownShelves:
    """The forward-backward algorithm. `refill` is the chance, by slot, that an empty shelf is filled at its start."""
    runs_out, empty, scale = (np.empty_like(evidence.empty) for _ in range(3))
    bare = starts_empty
    for slot, (stays, ends, stays_empty) in enumerate(zip(*evidence, strict=True)):
        bare = bare * (1 - refill[slot])
        ending, through = (1 - bare) * ends, bare * stays_empty
        scale[slot] = (1 - bare) * stays + ending + through + 1e-30
        runs_out[slot], empty[slot] = ending / scale[slot], through / scale[slot]
        bare = np.minimum(runs_out[slot] + empty[slot], 1)

    refills, waiting = np.zeros((2, len(refill)))
    if_stocked = if_bare = np.ones_like(starts_empty)  # the likelihood of the rest of the day
    for slot in reversed(range(len(refill))):
        runs_out[slot] *= if_bare
        empty[slot] *= if_bare
        if_stocked = (evidence.stays_stocked[slot] * if_stocked + evidence.runs_out[slot] * if_bare) / scale[slot]
        if_bare = refill[slot] * if_stocked + (1 - refill[slot]) * evidence.empty[slot] * if_bare / scale[slot]
        if slot:
            bare = runs_out[slot - 1] + empty[slot - 1]
            refills[slot], waiting[slot] = (bare * if_stocked).sum() * refill[slot], (bare * if_bare).sum()
    runs_out = runs_out.clip(0, 1)
    return KnownShelves(runs_out, np.minimum(empty.clip(0, 1), 1 - runs_out), refills, waiting, np.log(scale).sum(0))
