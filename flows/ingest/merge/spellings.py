"""One spelling for each item and store, across all the tables read."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from flows.ingest.formats.grid import Column, tally
from flows.text.messages import Message, say
from flows.text.names import NAMES_REMEMBERED, name_key, tidy_name

_MERGES_SHOWN = 20


@lru_cache(NAMES_REMEMBERED)
def _key(name: str) -> str:
    return name_key(tidy_name(name))


def unify(columns: Sequence[Column], what: str, warnings: list[Message]) -> list[Column]:
    """The columns recoded into one sorted list of names, each in its commonest spelling."""
    spellings: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for column in columns:
        counts = tally(column.codes, len(column.values)).tolist()
        for text, count in zip(column.values, counts, strict=True):
            if count:
                spellings[_key(text)][text] += count
    chosen = {key: tidy_name(found.most_common(1)[0][0]) for key, found in spellings.items()}
    merged = [key for key, found in spellings.items() if len(found) > 1 and key]
    for key in merged[:_MERGES_SHOWN]:
        warnings.append(
            say(
                "Merged {what} names that differ only in case or spacing into {chosen:quoted}: {spellings:listed 5}.",
                what=what,
                chosen=chosen[key],
                spellings=spellings[key],
            )
        )
    if len(merged) > _MERGES_SHOWN:
        warnings.append(
            say(
                "Merged the spellings of {count:amount} more {what}s in the same way.",
                count=len(merged) - _MERGES_SHOWN,
                what=what,
            )
        )
    keys = sorted(chosen, key=chosen.__getitem__)
    codes = {key: code for code, key in enumerate(keys)}
    names = [chosen[key] for key in keys]
    dtype = np.min_scalar_type(-len(names) - 1)
    return [Column(column.each(lambda text: codes.get(_key(text), 0), dtype), names) for column in columns]
