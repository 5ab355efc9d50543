"""One SKU under a new name is one item."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from flows.ingest.rows.sales_lines import Lines
from flows.ingest.values.kinds import is_nothing, is_unknown
from flows.text.messages import Message, say


def _code(text: str) -> str:
    """A SKU, or "" for a placeholder or one that a spreadsheet has rounded."""
    return "" if is_nothing(text) or is_unknown(text) or "E+" in text or not text.strip(" 0") else text.strip()


def _spans(tables: Sequence[Lines]) -> pd.DataFrame | None:
    """The first and last day of each name under each SKU, in each table. None if no table has SKUs."""
    skus: dict[str, int] = {}
    parts = []
    for number, lines in enumerate(tables):
        if lines.sku is not None and len(lines.day):
            codes = np.array([skus.setdefault(text, len(skus)) for text in lines.sku.values], np.int32)
            parts.append(
                (
                    np.full(len(lines.day), number, np.int32),
                    lines.store.codes,
                    codes[lines.sku.codes],
                    lines.item.codes,
                    lines.day,
                )
            )
    if not parts:
        return None
    columns = map(np.concatenate, zip(*parts, strict=True))
    frame = pd.DataFrame(dict(zip(("table", "store", "sku", "item", "day"), columns, strict=True)))
    spans = frame.groupby(["table", "store", "sku", "item"])["day"].agg(first="min", last="max").reset_index()
    return spans.assign(sku=np.array(list(map(_code, skus)), object)[spans["sku"]])


def renames(tables: Sequence[Lines], *, one_till: bool, warnings: list[Message]) -> dict[int, int]:
    """The code of each old name's latest. The tables have had their names unified.

    Two names are one item only if the first stopped before the second began. A later export of `one_till` may give
    the new name to earlier days too, so there that is judged within each table.
    """
    if (spans := _spans(tables)) is None:
        return {}
    spans["scope"] = spans["table"] if one_till else 0
    named = spans.groupby(["store", "scope", "item"]).agg(first=("first", "min"), last=("last", "max"))
    spans = spans[(spans["sku"] != "") & (spans.groupby(["store", "sku"])["item"].transform("nunique") > 1)]
    last_sold = named.groupby("item")["last"].max()
    found: dict[int, int] = {}
    for (store, _), rows in spans.groupby(["store", "sku"]):
        items = rows.groupby("item")[["last", "table"]].max().sort_values(["last", "table"]).index.tolist()
        in_turn = all(
            named.loc[(store, scope, old), "last"] <= named.loc[(store, scope, new), "first"]
            and named.loc[(store, scope, old), "first"] < named.loc[(store, scope, new), "last"]
            for scope, own in rows.groupby("scope")
            for old, new in pairwise(item for item in items if item in set(own["item"]))
        )
        if in_turn and all(last_sold[old] <= last_sold[items[-1]] for old in items[:-1]):
            found |= dict.fromkeys(items[:-1], items[-1])
    found = {old: found.get(new, new) for old, new in found.items() if found.get(new, new) not in found}
    if found:
        names = tables[0].item.values
        which = [say("{old:quoted} is now {new:quoted}", old=names[old], new=names[new]) for old, new in found.items()]
        warnings.append(
            say(
                "One SKU under two names is one item: {which:first 10}. If a code was reused for other goods,"
                " {pass --column sku=none}.",
                which=which,
            )
        )
    return found
