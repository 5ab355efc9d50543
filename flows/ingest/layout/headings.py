"""Headings that say two things of a column or row: what it counts, and of which product or date."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from flows.ingest.formats.grid import Grid
from flows.ingest.layout.tables import Row, TablePosition, cell
from flows.ingest.values import numerals
from flows.ingest.values.dates import looks_like_date
from flows.ingest.vocabulary import meanings
from flows.ingest.vocabulary.meanings import MEASURES, SOLD
from flows.ingest.vocabulary.words import GOODS, fold

_ROWS_BETWEEN = 4  # of notes, that may stand between two rows of headers


class Counted(NamedTuple):
    measure: str  # SOLD, one of MEASURES, or a label as it was written
    subject: str


def measure_of(label: str) -> str | None:
    """What a label counts, if it says nothing else."""
    meaning, product = meanings.counted_in(label)
    return meaning if meaning in (SOLD, *MEASURES) and not product else None


def header_rows(grid: Grid, table: TablePosition) -> tuple[TablePosition, Row, Row]:
    """The table under all its headers; the row above the lowest of them, which may be only a title; and that one."""
    header = grid.head[table.start - 1] if table.start else []
    undated = takewhile(lambda row: not any(map(looks_like_date, row)), table.sample[:_ROWS_BETWEEN])
    between = next((place for place, row in enumerate(undated) if sum(map(bool, map(measure_of, row))) > 1), 0)
    below = table.sample[between] if table.sample else []
    named = {column: text for column, text in enumerate(below) if text.strip()}
    is_text = not any(looks_like_date(text) or numerals.rough(text) is not None for text in named.values())
    under_merged = any(not cell(header, column).strip() for column in named)
    if not (header and len(named) > 1 and is_text and (under_merged or sum(map(bool, map(measure_of, below))) > 1)):
        return table, grid.head[table.start - 2] if table.start > 1 else [], header
    named = {column: text for column, text in named.items() if column not in table.dates_across}
    under_both = replace(
        table,
        start=grid.head.index(list(below), table.start) + 1,
        headers=dict(sorted((table.headers | named).items())),
        sample=table.sample[between + 1 :],
        unnamed=table.unnamed - named.keys(),
        width=max(table.width or 0, len(below)),
    )
    return under_both, header, below


def _spread(upper: Row, lower: Row, columns: Sequence[int]) -> dict[int, str]:
    """The upper row's text over each column. That of a merged cell is at its left, unless it was centred by hand."""
    groups: list[list[int]] = []
    centred, labels = not cell(upper, columns[0]).strip(), set[str]()
    for column in columns:
        label = fold(cell(lower, column))
        if not groups or (label in labels if centred else cell(upper, column).strip()):
            groups.append([])
            labels.clear()
        groups[-1].append(column)
        labels.add(label)
    texts = ([text for column in group if (text := cell(upper, column).strip())] for group in groups)
    return {column: found[0] for group, found in zip(groups, texts, strict=True) if found for column in group}


def under_two_rows(upper: Row, lower: Row, columns: Sequence[int], *, is_header: bool) -> dict[int, Counted]:
    """Either row may hold the measures. Unless the upper is known for a header, the lower must repeat under it.

    Labels that are not understood are kept too, so that they are asked about like any other column.
    """
    labels = [fold(cell(lower, column)) for column in columns]
    if not columns or not (is_header or len(set(labels)) < len(labels)):
        return {}
    pairs = {c: (above, cell(lower, c).strip()) for c, above in _spread(upper, lower, columns).items()}
    both = {column: (above, below) for column, (above, below) in pairs.items() if below}
    plain = {c: Counted(SOLD, above) for c, (above, below) in pairs.items() if not below and cell(upper, c).strip()}
    if any(measure_of(above) and not measure_of(below) for above, below in both.values()):
        found = {column: Counted(above, below) for column, (above, below) in both.items()}
    elif any(measure_of(below) for _, below in both.values()) or _repeat_under_products(list(both.values())):
        found = {column: Counted(below, above) for column, (above, below) in both.items()}
    else:
        return {}
    found = {column: each for column, each in found.items() if not measure_of(each.subject)}
    return dict(sorted((found | plain).items())) if found else {}


def _repeat_under_products(pairs: list[tuple[str, str]]) -> bool:
    """Whether the same labels stand under several headings, and are not themselves the goods."""
    repeated = [label for label, count in Counter(below for _, below in set(pairs)).items() if count > 1]
    by_time_of_day = all(above in meanings.BESIDE_COUNT for above, _ in pairs)
    return len(repeated) > 1 and not by_time_of_day and not any(map(GOODS.within, repeated))


def by_last_word(labels: Mapping[int, str]) -> dict[int, Counted]:
    """What each column counts, from labels such as "Rye B" and "Bun B", where the last word is repeated."""
    parts = {key: text.strip().rpartition(" ") for key, text in labels.items()}
    endings = Counter(last for first, _, last in parts.values() if first)
    return {key: Counted(last, first) for key, (first, _, last) in parts.items() if first and endings[last] > 1}


def in_labels(labels: Mapping[int, str], by_name: str | None, *, as_stock: bool) -> dict[int, Counted]:
    """What each column counts, from labels such as "Rye left", or plain ones in a file whose name gives the measure.

    Empty if none counts stock.

    "Baked beans" is a product, unless "Beans" are counted too.
    """
    parts = {key: meanings.counted_in(text) for key, text in labels.items() if text.strip()}
    parts = {key: part for key, part in parts.items() if part[1] and not meanings.is_not_product(part[1])}
    products = Counter(fold(product) for _, product in parts.values())
    stock = {key for key, (meaning, _) in parts.items() if meaning in MEASURES}
    if not (as_stock or by_name):
        paired = {key for key in stock if products[fold(parts[key][1])] > 1}
        product_first = {key for key in stock if fold(labels[key])[:-1].startswith(fold(parts[key][1]))}
        stock = paired | (product_first if paired or product_first == parts.keys() else set())
    found = {
        key: Counted(meaning, product)
        if meaning and (key in stock or meaning == SOLD)
        else Counted(by_name or SOLD, labels[key].strip())
        for key, (meaning, product) in (parts.items() if stock or by_name else ())
    }
    counted = {fold(parts[key][1]) for key in stock}
    unexplained = {key: labels[key] for key in found if not parts[key][0] and fold(labels[key]) not in counted}
    return found | {key: each for key, each in by_last_word(unexplained).items() if fold(each.subject) in counted}
