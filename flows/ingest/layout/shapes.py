"""A table's shape, and where its items are named: in a column, across the top, or nowhere."""

import re

import numpy as np

from flows.ingest.formats.grid import Origin
from flows.ingest.layout import counts
from flows.ingest.layout.evidence import DATES_ACROSS, ONE_PRODUCT, Evidence, Layout
from flows.ingest.layout.item_column import find_item, name_columns
from flows.ingest.layout.items_across import take_items_across
from flows.ingest.layout.quantity import find_money, find_quantity
from flows.ingest.layout.stock import take_stock
from flows.ingest.layout.tables import TablePosition
from flows.ingest.options import ReadOptions
from flows.ingest.problems import Choice
from flows.ingest.sales import Basis
from flows.ingest.values.kinds import COUNTS, NUMBERS
from flows.ingest.vocabulary import meanings, words
from flows.ingest.vocabulary.words import fold
from flows.text.errors import InputError
from flows.text.messages import say

_VARIANTS = words.Words("variants")


def detect_layout(table: TablePosition, options: ReadOptions, origin: Origin) -> Layout:
    """Work out the layout, or raise NeedsOption where the evidence is not enough."""
    evidence = Evidence(table, options, origin.place)
    evidence.take_stated()
    if table.dates_across:
        _dates_across(evidence)
        return evidence.layout
    evidence.take_till()
    evidence.take_date_and_time()
    evidence.take_named("item", "quantity", "store", "price", "sold_out", "left_over", "unit")
    evidence.take_markers()
    if not take_stock(evidence, origin):
        _choose_shape(evidence)
    return evidence.layout


def _choose_shape(evidence: Evidence) -> None:
    roles = evidence.roles
    if "item" not in roles:
        numbers = evidence.unexplained(*COUNTS)
        if "quantity" in roles.keys() - evidence.stated and (len(numbers) > 1 or evidence.options.across):
            _total_or_one_product(evidence, numbers)
        if "item" not in evidence.absent and not evidence.options.across:
            find_item(evidence, numbers)
    if "item" not in roles and evidence.is_open("quantity") and take_items_across(evidence):
        return
    find_quantity(evidence)
    _refuse_twin_quantities(evidence)
    find_money(evidence)
    if "item" in roles:
        evidence.take_named("sku")
    else:
        _one_product(evidence)
    for column in evidence.free():
        if evidence.headers[column] in _VARIANTS and len(set(evidence.table.values(column))) > 1:
            evidence.warn(
                say(
                    "variants ({column}) are counted together under their item. To keep them apart,"
                    " {pass --column item=HEADER}, using one that tells them apart, such as the SKU.",
                    column=evidence.name(column),
                )
            )


def _total_or_one_product(evidence: Evidence, numbers: list[int]) -> None:
    """A header such as "Units" beside several other columns of numbers may be their total."""
    column = evidence.roles["quantity"]
    is_total = meanings.mentions_total(evidence.headers[column]) or counts.is_sum_of(evidence.sample, column, numbers)
    if is_total or evidence.options.across:
        evidence.take_back("quantity")
    elif not name_columns(evidence) and "item" not in evidence.absent:
        cause = say(
            "{column} may be one product's sales, or the other columns may be items", column=evidence.name(column)
        )
        question = evidence.ask("quantity", say("{cause} (then {pass --across all})", cause=cause), [column])
        if any(words.GOODS.within(evidence.headers[other]) for other in numbers):
            question.choices = (Choice({"across": ("all",)}), *question.choices)
        raise question


def _refuse_twin_quantities(evidence: Evidence) -> None:
    if (column := evidence.roles.get("quantity")) is None:
        return
    twins = (
        other for other in evidence.free() if fold(evidence.headers[other]) == fold(evidence.headers[column]) != ""
    )
    if any(evidence.sample.texts(twin) != evidence.sample.texts(column) for twin in twins):
        raise InputError(
            "{place}: several columns are called {column}. Put each item's name above its columns, or give each shop"
            " or time of day rows of its own.",
            place=evidence.place,
            column=evidence.name(column),
        )


def _one_product(evidence: Evidence) -> None:
    sample, roles = evidence.sample, evidence.roles
    evidence.layout.shape = ONE_PRODUCT
    if "total" in roles and "quantity" in roles.keys() - evidence.stated and sample.per_sale:
        prices = counts.known(counts.ratio(sample, roles["total"], roles["quantity"]))
        if len(prices) >= counts.ENOUGH_ROWS and np.ptp(np.quantile(prices, [0.25, 0.75])) > np.median(prices) / 4:
            why = say("the price of a unit varies widely, so these look like orders of several goods")
            raise evidence.no_items(why, "quantity", roles["quantity"])
    if others := evidence.unexplained(*NUMBERS):
        evidence.warn(
            say(
                "read as one product; not used: {others:listed}.",
                others=(evidence.headers[column] for column in others),
            )
        )


def _dates_across(evidence: Evidence) -> None:
    layout = evidence.layout
    layout.shape, layout.across = DATES_ACROSS, list(evidence.table.dates_across)
    if unusable := sorted(evidence.stated - {"item", "store", "price"}):
        raise InputError(
            "{place}: dates are across the top, so no column can be the {unusable}. Name none.",
            place=evidence.place,
            unusable=unusable[0],
        )
    evidence.take_named("item", "store", "price")
    if "item" not in evidence.roles:
        names = name_columns(evidence) or [c for c in evidence.free() if c < layout.across[0]]
        if len(names) != 1 or "item" in evidence.absent:
            raise evidence.ask(
                "item", say("dates are across the top, and no header says which column names the item"), names
            )
        evidence.give("item", names[0], Basis.VALUES, "it is the only column of names")
    for column in evidence.free():
        header = evidence.headers[column]
        between = layout.across[0] < column < layout.across[-1]
        if (between or re.search(r"[0-9][-/.][0-9]", header)) and not meanings.is_not_product(header):
            if re.search(r"[0-9]", header) and column not in evidence.table.unnamed:
                layout.across.append(column)  # a mistyped date, to be reported as one
            elif evidence.looks(column) in NUMBERS:
                evidence.warn(say("the column {header:quoted} has no date above it and was not used.", header=header))
