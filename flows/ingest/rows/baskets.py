"""Exports with a row for each receipt, in which one cell lists the goods: "2 x Baguette, 1 x Flan"."""

import re
from dataclasses import replace

import numpy as np

from flows.ingest.formats.grid import Column, tally
from flows.ingest.layout.text_table import TextTable
from flows.ingest.problems import NeedsOption
from flows.ingest.rows.sales_lines import Lines
from flows.ingest.vocabulary import tills
from flows.text.messages import say

_COUNT = r"([0-9]+(?:[.,][0-9]+)?) ?[x×] +"
_NEXT = re.compile(r"(?:[,;] |\n)\s*(?=[0-9]+(?:[.,][0-9]+)? ?[x×] )")
_LISTS = 0.1  # the share of rows that list several goods, above which it is no quirk of some names


def _entries(text: str) -> list[tuple[float, str]] | None:
    found = [re.fullmatch(f"{_COUNT}(.+)", part, re.DOTALL) for part in _NEXT.split(text.strip())]
    return [(float(each[1].replace(",", ".")), each[2]) for each in found if each] if all(found) else None


def _lists_others(text: str, names: set[str]) -> bool:
    """Whether a cell is made of other cells, with or without counts."""
    parts = [
        re.sub(r"^[0-9]+ ?[x×] | ?(?: [x×] ?[0-9]+|\([0-9]+\))$", "", part.strip())
        for part in re.split(r"[,;\n]", text)
    ]
    return parts != [text.strip()] and all(part in names for part in parts)


def split_baskets(table: TextTable, lines: Lines) -> Lines:
    """A line for each of a receipt's goods. Raises NeedsOption if cells list goods and do not count each."""
    item, rows = lines.item, tally(lines.item.codes, len(lines.item.values))
    entries = [_entries(text) if count else [] for text, count in zip(item.values, rows, strict=True)]
    if None in entries:
        names = {text.strip() for text in item.values}
        lists = [
            (each is not None and len(each) > 1) or _lists_others(text, names)
            for text, each in zip(item.values, entries, strict=True)
        ]
        if rows[lists].sum() <= _LISTS * rows.sum() or table.options.columns.get("quantity"):
            return lines
        raise NeedsOption(
            say(
                "{place}: {header:quoted} lists a whole receipt, as in {item:quoted}, and its goods cannot be told"
                " apart. {export_advice}.",
                place=table.origin.place,
                header=table.header("item"),
                item=item.values[lists.index(True)],
                export_advice=tills.EXPORT_ADVICE,
            ),
            "columns",
            "item",
        )
    sizes = np.array([len(each or ()) for each in entries])
    flat = [entry for each in entries for entry in each or ()]
    receipt = np.repeat(np.arange(len(item.codes)), sizes[item.codes])
    place = (sizes.cumsum() - sizes)[item.codes][receipt] + np.arange(len(receipt)) - receipt.searchsorted(receipt)
    units, split = np.array([count for count, _ in flat])[place], lines.take(receipt)
    price = (
        None
        if split.price is None
        else np.where(
            (sizes[item.codes][receipt] == 1) & (units > 0), split.price / np.maximum(units, 1e-9), np.nan
        ).astype(np.float32)
    )
    goods = Column.of(place, [name for _, name in flat]).recoded([name for _, name in flat])
    return replace(split, item=goods, quantity=split.quantity * units, price=price, row=receipt, sku=None)
