"""How much less is known of a cycle that is further off."""

import numpy as np

from fitting.baseline.cycles import DAYS_A_YEAR, CycleSales
from fitting.baseline.pools import Pool
from fitting.baseline.track_record import TrackRecord
from fitting.baseline.tuning import TINY, Tuning
from fitting.baseline.weekdays import usual_weekdays

DAILY_DRIFT = 0.015  # of a level, until a store's own has been measured; it comes to 8% in four weeks
WINDOW = 365  # cycles to measure over
STEADY = 10  # squared forecasts for each squared miss; a noisier series says less of its drift
OWN_PRIOR = 3  # times the store's, since its items drift alike
WILD = 4  # root mean square errors; one wild cycle must not set the drift


def _cycles_unseen(cycle_sales: CycleSales, traded: np.ndarray, cycle: int) -> int:
    """Between a store's last known cycle and this one; 0 if it would not have traded in any of them."""
    known = np.flatnonzero(traded)
    if not len(known):
        return 0
    between = np.arange(known[-1] + 1, cycle)
    if cycle_sales.weekday is not None and not usual_weekdays(known)[between % 7].any():
        return 0
    return len(between)


def drift(
    cycle_sales: CycleSales, record: TrackRecord, origin: int, cycle: int, stores: Pool, tuning: Tuning
) -> np.ndarray:
    """[series]: the variance that the wait adds to the forecast's logarithm.

    It is measured: how much worse would the past forecasts have been, had their level been that much older? A series'
    own answer is shrunk towards its store's, and that towards a slow random walk.
    """
    traded = np.logical_or.reduceat(cycle_sales.observed[:, :origin], np.flatnonzero(np.diff(stores.group, prepend=-1)))
    lags = np.array([_cycles_unseen(cycle_sales, each, cycle) for each in traded])[stores.group]
    variance = np.zeros(len(lags))
    for lag in np.unique(lags[lags > 0]).tolist():
        members = lags == lag
        past = np.arange(max(lag + tuning.young, origin - WINDOW), origin)
        level, older = (record.level[members][:, cycles] for cycles in (past, past - lag))
        usable = record.usable[members][:, past] & (older > 0) & (level > 0)
        demand, fresh = record.demand[members][:, past] * usable, record.total[members][:, past] * usable
        stale, count = fresh * older / (level + TINY), usable.sum(1)
        near, far = ((demand - each) ** 2 / (stale + fresh + TINY) for each in (fresh, stale))
        limit = WILD**2 * far.sum(1, keepdims=True) / (count[:, None] + TINY)
        size = (stale**2 / (stale + fresh + TINY)).sum(1) + TINY
        own = (np.minimum(far, limit) - np.minimum(near, limit)).sum(1) / size
        # Cycles less than a lag apart share their drift, so they are fewer than they look.
        weight = count / (1 + lag / 7) * np.minimum(size / (np.minimum(near, limit).sum(1) + TINY) / STEADY, 1)
        store = Pool.of(stores.group[members])
        walk, strength = DAILY_DRIFT**2 * lag * DAYS_A_YEAR / cycle_sales.per_year, tuning.drift_prior
        items = np.sqrt(np.maximum(store.total(weight > 0), 1))
        shared = (store.total(weight * own) / items + strength * walk) / (store.total(weight) / items + strength)
        variance[members] = (weight * own + OWN_PRIOR * strength * shared[store.group]) / (
            weight + OWN_PRIOR * strength
        )
    return variance.clip(0)
