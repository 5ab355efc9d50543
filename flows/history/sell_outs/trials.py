"""Trying again an item that has been off the shelf. Until it is on sale, nothing can show that it is wanted."""

import math

import numpy as np

REST_DAYS = 6  # off the shelf before each trial, so that a slow item costs about one unit a week
FEWEST_RESTS = 2  # cycles, however long they are
GROWTH = 1.5  # after a trial that sold out
LONGEST_TRIAL = 8  # cycles, by when the baseline has caught up


def trial_order(sold: np.ndarray, sold_out: np.ndarray, cycle_days: int) -> float:
    """The least to put on sale next, from each past cycle's sales and whether its shelf ended empty; 0 for no trial."""
    if len(sold) and not sold_out[-1]:
        return 0
    off_shelf, rest = sold_out & (sold == 0), max(FEWEST_RESTS, REST_DAYS // cycle_days)
    tried = 0  # cycles running that sold something, and sold out
    while tried < len(sold) and sold_out[-1 - tried] and not off_shelf[-1 - tried]:
        tried += 1
    before = off_shelf[: len(sold) - tried][-rest:]
    if tried > LONGEST_TRIAL or len(before) < rest or not before.all():
        return 0
    if (sold % 1 == 0).all():
        return math.ceil(GROWTH * sold[-1]) if tried else 1
    return GROWTH * sold[-1] if tried else float(np.quantile(sold[sold > 0], 0.1))
