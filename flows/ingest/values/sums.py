"""Rows that add up those above them, which shows a subtotal whatever it is called."""

import numpy as np

from flows.ingest.formats.grid import Array, Mask

JUDGED_ROWS = 5000


def adds_up(quantities: Array, rows: Mask, parts: Mask, fewest_parts: int = 0) -> Mask:
    """Which of ``rows`` equal the sum of all the other ``parts`` above them, or of those since the last such."""
    found = np.zeros(len(rows), bool)
    if not rows.any():
        return found
    cells = np.nan_to_num(quantities.reshape(len(rows), -1))
    running = np.cumsum(cells * parts[:, None], axis=0)
    counts: Array = np.cumsum(parts) - parts
    last = -1
    totals, before = np.zeros(cells.shape[1]), np.zeros(cells.shape[1])
    for row in np.flatnonzero(rows)[:JUDGED_ROWS]:
        above = running[row] - totals - cells[row] * parts[row]
        since = counts[row] - (counts[last] + parts[last] if last >= 0 else 0)
        if (counts[row] >= fewest_parts and np.allclose(cells[row], above)) or (
            since >= fewest_parts and np.allclose(cells[row], above - before)
        ):
            found[row], before, last = True, above, row
            totals += cells[row] * parts[row]
    return found
