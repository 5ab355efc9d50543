from importlib.resources import files

import numpy as np

from fitting import ks, ks_tables


def test_the_shipped_nulls_are_what_the_families_now_give():
    """If not, run python -m fitting.ks_tables."""
    with files("fitting").joinpath(ks.TABLES).open("rb") as file, np.load(file) as shipped:
        made = dict(ks_tables.tables(ks.SIZES[:2].tolist()))
        assert len(shipped) == len(made) / 2 * len(ks.SIZES)
        for name, steps in made.items():
            # Quantiles, since another numpy may draw other numbers from the same seed.
            ours, theirs = ((each.cumsum() * ks.GRAIN)[[999, 4999, 9499]] for each in (shipped[name], steps))
            np.testing.assert_allclose(ours, theirs, atol=0.03, err_msg=name)
