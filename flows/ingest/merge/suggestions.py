"""Names for the user to look at: those that may be one item, and those that may be no goods."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from flows.ingest.vocabulary import words

MISSPELT_FROM = 6  # letters; shorter words that differ by one, like ham and jam, are other goods
_NOT_GOODS, _ALONE = words.Words("not_goods"), words.Words("not_goods_alone")


def not_goods(items: Iterable[str]) -> list[str]:
    """Tips, fees, bags and the like. A name with a word for goods, like "Deposit bread", is left alone."""
    return [
        item
        for item in items
        if item in _ALONE or not words.fold(item) or (_NOT_GOODS.within(item) and not words.GOODS.within(item))
    ]


def _likenesses(item: str) -> set[str]:
    """What a name shares with its plural, its words in another order, and itself with a letter dropped or changed."""
    found = [word.removesuffix("s") if len(word) > 3 else word for word in words.tokens(item)]
    if not found or not re.search(r"[^\W\d_]{3}", item):
        return set()
    likenesses = {" ".join(sorted(found)), "".join(found)}
    for place, word in enumerate(found):
        for letter in range(1, len(word)) if len(word) >= MISSPELT_FROM and word.isalpha() else ():
            likenesses.add(" ".join(sorted([*found[:place], word[:letter] + word[letter + 1 :], *found[place + 1 :]])))
    return likenesses


def alike(units_by_item: Mapping[str, float]) -> dict[str, str]:
    """Names that may be one item's. For each name that looks like a better seller's, that one."""
    holders: defaultdict[str, list[str]] = defaultdict(list)
    found: dict[str, str] = {}
    for item in sorted(units_by_item, key=lambda name: -units_by_item[name]):
        for likeness in sorted(_likenesses(item)):
            if holders[likeness] and item not in found:
                found[item] = found.get(holders[likeness][0], holders[likeness][0])
            holders[likeness].append(item)
    return found
