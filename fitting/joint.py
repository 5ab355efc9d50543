"""Models of periods that move together: a shared busy-day factor or, where that does not fit, the cycles as seen."""

import numpy as np
from numpy import fft
from scipy import special

MOST_LOADING = 0.99
MOST_CYCLES = 64


def correlations(values: np.ndarray) -> np.ndarray:
    """[item, period, cycle] to [item, period, period]; 0 for a period that never varies."""
    centred = values - values.mean(-1, keepdims=True)
    unit = centred / np.maximum(np.sqrt((centred**2).sum(-1, keepdims=True)), 1e-300)
    return np.stack([(unit * unit[:, [period]]).sum(-1) for period in range(values.shape[1])], 1)


def fit_loadings(cells: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """One factor that reproduces the periods' correlations and, as far as it can, the variance of their total."""
    periods = cells.shape[1]
    apart = 1 - np.eye(periods)
    observed, sd = correlations(cells) * apart, cells.std(-1)
    # Demand correlates less than its normal scores do. Hermite's expansion, to two terms, says by how much.
    linear = np.stack([correlations(np.stack([cells[:, t], scores[:, t]], 1))[:, 0, 1] for t in range(periods)], 1)
    bent = np.sqrt(np.maximum(1 - linear**2, 0))
    first, second = linear[:, :, None] * linear[:, None] + 1e-9, bent[:, :, None] * bent[:, None]
    latent = (2 * observed / (first + np.sqrt(np.maximum(first**2 + 4 * second * observed, 0)))).clip(-1, 1)

    weights = sd[:, :, None] * sd[:, None] * apart
    lead = np.abs(weights * latent).sum(-1).argmax(1)
    loadings = np.where(latent[np.arange(len(lead)), lead] < 0, -0.5, 0.5)
    for _ in range(12):
        pull = (weights * latent * loadings[:, None]).sum(-1) / ((weights * loadings[:, None] ** 2).sum(-1) + 1e-12)
        loadings = ((loadings + pull) / 2).clip(-MOST_LOADING, MOST_LOADING)
    wanted = (weights * latent).sum((1, 2))
    reached = (weights * loadings[:, :, None] * loadings[:, None]).sum((1, 2))
    stretch = np.where(wanted * reached > 0, wanted / np.where(reached == 0, 1, reached), 1).clip(0.5, 2)
    return (loadings * np.sqrt(stretch)[:, None]).clip(-MOST_LOADING, MOST_LOADING)


def factor_total(cdfs: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """The cdf of the periods' total under the factor, from their own cdfs as [item, period, cell]."""
    levels = np.linspace(-4, 4, 25)
    weights = np.exp(-(levels**2) / 2)
    loading = loadings[:, :, None, None]
    given = special.ndtr((special.ndtri(cdfs)[:, :, None] - loading * levels[:, None]) / np.sqrt(1 - loading**2))
    size = cdfs.shape[1] * cdfs.shape[2]
    spectra = fft.rfft(np.diff(given, prepend=0), size).prod(1)
    return fft.irfft((weights[:, None] * spectra).sum(1) / weights.sum(), size).clip(0).cumsum(-1)


def typical_cycles(cycles: np.ndarray) -> np.ndarray:
    """Past cycles as [cycle, period]. Of many, those at evenly spaced ranks of the total stand for the rest."""
    count = min(len(cycles), MOST_CYCLES)
    ranks = ((np.arange(count) + 0.5) * len(cycles) / count).astype(int)
    return cycles[cycles.sum(1).argsort(kind="stable")[ranks]]
