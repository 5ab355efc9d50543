"""The groups within which series borrow from each other."""

from dataclasses import dataclass

import numpy as np

LONG_ROW = 400  # series; from here, adding up a row at a time is the quicker. The sums are the same


@dataclass(frozen=True, eq=False)
class Pool:
    """One way to group the series."""

    group: np.ndarray  # [series]
    size: int

    @classmethod
    def of(cls, labels: np.ndarray) -> "Pool":
        distinct, group = np.unique(labels, return_inverse=True)
        return cls(group, len(distinct))

    def among(self, members: np.ndarray) -> "Pool":
        """The pool of those series alone."""
        group = self.group[members]
        used = np.bincount(group).astype(bool).cumsum()
        return Pool(used[group] - 1, int(used[-1]))

    def total(self, values: np.ndarray) -> np.ndarray:
        """[..., series] to [..., group]."""
        if values.ndim == 1:
            return np.bincount(self.group, values, self.size)
        rows = values.reshape(-1, values.shape[-1])
        if rows.shape[1] < LONG_ROW:
            cell = np.arange(len(rows))[:, None] * self.size + self.group
            return np.bincount(cell.ravel(), rows.ravel(), len(rows) * self.size).reshape(*values.shape[:-1], self.size)
        totals = [np.bincount(self.group, row, self.size) for row in rows]
        return np.array(totals).reshape(*values.shape[:-1], self.size)

    def others(self, values: np.ndarray) -> np.ndarray:
        """[..., series]: for each series, the total of the rest of its group."""
        return self.total(values).take(self.group, -1) - values


class Pools:
    """The groups in which series borrow from each other.

    `widest_first` runs from the whole chain to each series alone, less any pool that repeats an earlier one.
    """

    def __init__(self, store: np.ndarray, item: np.ndarray, category: np.ndarray, *, borrow: bool = True) -> None:
        self.chain, self.series = Pool.of(np.zeros(len(store))), Pool.of(np.arange(len(store)))
        self.store, self.item, self.category = Pool.of(store), Pool.of(item), Pool.of(category)
        self.widest_first: list[Pool] = []
        for pool in (
            (self.chain, self.category, self.item, self.store, self.series) if borrow else (self.store, self.series)
        ):
            if not any(_same(pool, earlier) for earlier in self.widest_first):
                self.widest_first.append(pool)
        # Where an item finds others like it.
        kin = [self.item] if _same(self.category, self.item) else [self.category, self.item]
        self.kin = [pool for pool in kin if borrow and pool.size < len(store)]


def _same(one: Pool, other: Pool) -> bool:
    return one.size == other.size == len(np.unique(one.group * other.size + other.group))
