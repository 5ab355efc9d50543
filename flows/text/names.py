"""When two names are the same item or store."""

import unicodedata
from typing import TypeAlias

Name: TypeAlias = tuple[str, str]  # of a series: its store, which may be "", and its item


def name_key(name: str) -> str:
    """What two names share when they differ only in case, spacing or how an accent or a wide letter is encoded."""
    return "".join(unicodedata.normalize("NFKC", name).split()).casefold()
