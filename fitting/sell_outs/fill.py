"""The demand that a sell-out hid."""

import numpy as np
from scipy import special

from fitting.baseline.tuning import TINY


def fill_sell_outs(
    sales: np.ndarray, censored: np.ndarray, mean: np.ndarray, dispersion: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Expected demand given that it reached the sales, by a normal approximation; and its variance."""
    sd = np.sqrt(dispersion[:, None] * mean) + TINY
    z = (sales - 0.5 * (sales % 1 == 0) - mean) / sd
    hazard = np.sqrt(2 / np.pi) / special.erfcx(np.clip(z, -8, 8) / np.sqrt(2))
    filled = np.where(mean > 0, np.maximum(mean + sd * hazard, sales), 1.25 * sales)
    variance = sd**2 * np.clip(1 + z * hazard - hazard**2, 0, 1)
    return np.where(censored, filled, sales), (variance * censored).sum(1)
