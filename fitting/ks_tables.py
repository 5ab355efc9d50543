"""Makes the tables of the K-S nulls again, as after a change to a family: python -m fitting.ks_tables"""

from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import numpy as np

from fitting import ks
from fitting.families import FAMILIES, Continuous


def _in_steps(null: np.ndarray) -> np.ndarray:
    return np.diff((null / ks.GRAIN).round(), prepend=0).astype(np.uint16)


def tables(sizes: list[int]) -> Iterator[tuple[str, np.ndarray]]:
    families = [each for family in FAMILIES.values() for each in (family, family.around_baseline)]
    for n in sizes:
        for free in ks.FREE_SHARES.tolist():
            yield ks.table_name(None, n, free), _in_steps(ks.simulated_scores_null(n, free))
        for family in (family for family in families if isinstance(family, Continuous)):
            for shape in family.null_shapes or (1.0,):
                yield ks.table_name(family, n, shape), _in_steps(ks.simulated_family_null(family, n, shape))


if __name__ == "__main__":
    np.savez_compressed(str(files("fitting").joinpath(ks.TABLES)), **dict[str, Any](tables(ks.SIZES.tolist())))
