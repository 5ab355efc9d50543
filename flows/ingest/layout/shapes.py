"""A table's shape, and the item and quantity columns where no header names them."""

import re

from flows.ingest.formats.grid import Origin
from flows.ingest.layout.roles import DATES_ACROSS, ITEMS_ACROSS, ONE_PRODUCT, Layout, Picker
from flows.ingest.layout.stock import check_dates_across, take_stock
from flows.ingest.layout.tables import TablePosition, cell
from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption, NoDates
from flows.ingest.values import numerals
from flows.ingest.values.kinds import NUMBERS, Looks
from flows.ingest.vocabulary import words
from flows.ingest.vocabulary.words import fold
from flows.text.errors import InputError
from flows.text.phrases import listed, quoted

_BASKET_UNITS = 100  # more than a typical customer buys of one thing


def detect_layout(table: TablePosition, options: ReadOptions, origin: Origin) -> Layout:
    """Work out the layout, or raise NeedsOption where a choice would be a coin toss."""
    stated = options.columns
    if options.as_stock:  # the columns that were named are those of the sales, which this table may not share
        headers = {fold(header) for header in table.headers.values()}
        stated = {role: header for role, header in stated.items() if fold(header) in headers}
    picker = Picker(table, stated, origin.place)
    picker.take_stated()
    if picker.table.dates_across:
        check_dates_across(picker, origin, options.as_stock)
        _dates_across(picker)
    else:
        picker.take_till()
        picker.take_date_and_time()
        for role in ("item", "quantity", "store", "price", "sold_out", "left_over"):
            picker.take_named(role)
        picker.take_markers()
        if not take_stock(picker, origin, options.as_stock):
            _choose_shape(picker)
    for role in sorted(picker.layout.guessed):
        header = quoted(picker.headers[picker.roles[role]])
        picker.warn(f"the {role} column was guessed to be {header}. If it is not, pass --column {role}=HEADER.")
    return picker.layout


def _choose_shape(picker: Picker) -> None:
    if "item" not in picker.roles:
        numbers = picker.candidates(*NUMBERS, Looks.COUNTER)
        quantity = None if "quantity" in picker.stated else picker.roles.get("quantity")
        if quantity is not None and len(numbers) > 1:
            if words.mentions_total(picker.headers[quantity]) or _is_sum_of(picker, quantity, numbers):
                del picker.roles["quantity"]
            elif not _name_columns(picker) and "item" not in picker.absent:
                cause = f"{quoted(picker.headers[quantity])} may be one product's sales, or the other columns may be"
                raise picker.ask("quantity", f"{cause} items, in which case delete it", [quantity, *numbers])
        if "item" not in picker.absent:
            _guess_item(picker, numbers)
    if "item" in picker.roles:
        _settle_quantity(picker)
    elif "quantity" in picker.roles or "quantity" in picker.absent or not _items_across(picker):
        picker.layout.shape = ONE_PRODUCT
        _settle_quantity(picker)
        _refuse_twin_quantities(picker)
        if others := picker.candidates(*NUMBERS):
            picker.warn(f"read as one product; not used: {listed(picker.headers[column] for column in others)}.")
    if picker.layout.shape != ITEMS_ACROSS and "price" not in picker.roles and "total" not in picker.roles:
        money = [c for c in picker.named("total") if picker.looks(c) in (*NUMBERS, Looks.MONEY)]
        if money:
            picker.roles["total"] = money[0]
    for column in picker.free():
        if fold(picker.headers[column]) in words.VARIANTS and len(set(picker.table.values(column))) > 1:
            picker.warn(
                f"variants ({quoted(picker.headers[column])}) are counted together under their item. "
                "To keep them apart, pass --column item=HEADER, using one that tells them apart, such as the SKU."
            )


def _refuse_twin_quantities(picker: Picker) -> None:
    """Several columns called "Sold" belong to items that are named in a row above them."""
    header = picker.headers.get(picker.roles.get("quantity", -1))
    if header and any(fold(picker.headers[column]) == fold(header) != "" for column in picker.free()):
        raise InputError(
            f"{picker.place}: several columns are called {quoted(header)}. "
            "Keep one header row, with each item's name above its units sold."
        )


def _name_columns(picker: Picker) -> list[int]:
    """Columns that could name the item."""
    rows = picker.dated_rows() if "date" in picker.roles else picker.table.sample
    found = picker.candidates(Looks.TEXT, Looks.CODE)
    weak = [c for c in picker.free() if fold(picker.headers[c]) in words.MAYBE_ITEM and c not in found]
    found += [c for c in weak if picker.looks(c) in ((Looks.TEXT,) if found else (Looks.TEXT, Looks.CODE, Looks.WHOLE))]
    found = [c for c in found if sum(bool(cell(row, c).strip()) for row in rows) >= 0.9 * len(rows)]
    if "date" in picker.roles:  # what never repeats is a reference number or a remark
        found = [c for c in found if len(rows) < 50 or len({cell(row, c) for row in rows}) < len(rows)]
    return [column for column in found if picker.looks(column) is Looks.TEXT] or found


def _guess_item(picker: Picker, numbers: list[int]) -> None:
    names = _name_columns(picker)
    rows = picker.dated_rows()
    cells = [numerals.rough(cell(row, column)) for row in rows[:200] for column in numbers[:50]]
    sparse = len(numbers) > 1 and sum(not number for number in cells) > 0.25 * len(cells)
    if "quantity" not in picker.roles and (sparse or len(numbers) > 3) and not names:
        return
    if numbers and "quantity" not in picker.roles and sparse and picker.has_times():
        return
    if not picker.repeats("date", "time", "store") and not picker.has_times():
        # A row a day: text beside several columns of numbers, or beside a stated quantity, is a remark.
        if not names or ("quantity" not in picker.roles and len(numbers) > 1):
            return
        if not any(fold(picker.headers[c]) in words.MAYBE_ITEM or len(set(picker.table.values(c))) == 1 for c in names):
            if "quantity" in picker.stated:
                return
            if len(rows) >= 20 and ("quantity" in picker.roles or numbers):
                raise picker.ask(
                    "item", "this may be one product (then pass --column quantity=HEADER) or several", names
                )
    settled = "quantity" in picker.roles or "quantity" in picker.absent
    like_lines = settled or sum(not _like_prices(picker, column) for column in numbers) <= 1
    if len(names) == 1 and like_lines:
        picker.guess("item", names[0])
    elif names and like_lines:
        raise picker.ask("item", "no header says which column names the item", names)
    elif names:
        raise NeedsOption(
            f"{picker.place}: it is not clear what {listed(picker.headers[c] for c in names)} holds. "
            "Pass --column item=HEADER if it names the item, "
            "or pass --column store=HEADER if the items are across the top.",
            "columns",
            "item",
        )
    elif numbers and not picker.has_times() and "quantity" not in picker.stated and _may_hide_codes(picker, numbers):
        raise picker.ask("item", "there are several rows a day, and no header says which column names the item")


def _may_hide_codes(picker: Picker, numbers: list[int]) -> bool:
    """Whether a column of numbers, and no column of text such as the shift, tells a day's rows apart."""
    rows, date = picker.dated_rows(), picker.roles["date"]
    keys = [c for c in picker.free() if len({(cell(row, date), cell(row, c)) for row in rows}) >= 0.9 * len(rows)]
    if len(numbers) == 1:
        return True
    return not set(keys).isdisjoint(numbers) and not any(picker.looks(column) is Looks.TEXT for column in keys)


def _is_sum_of(picker: Picker, column: int | None, parts: list[int]) -> bool:
    if column is None or len(parts) < 2:
        return False
    rows = picker.dated_rows()[:50]
    totals = [numerals.rough(cell(row, column)) or 0 for row in rows]
    sums = (sum(numerals.rough(cell(row, part)) or 0 for part in parts) for row in rows)
    return any(totals) and all(abs(total - added) < 1e-6 for total, added in zip(totals, sums, strict=True))


def _settle_quantity(picker: Picker) -> None:
    if "quantity" in picker.roles or "quantity" in picker.absent:
        return
    kinds = NUMBERS if picker.repeats("date") else (*NUMBERS, Looks.COUNTER)  # daily sales may rise by one a day
    numbers = picker.candidates(*NUMBERS) or picker.candidates(*kinds)
    sold = [c for c in picker.free() if words.speaks_of_units_sold(picker.headers[c]) and picker.looks(c) in kinds]
    either = [c for c in picker.free() if fold(picker.headers[c]) in words.MONEY_OR_UNITS and picker.looks(c) in kinds]
    per_sale = picker.has_times() or picker.repeats("date", "store", "item")
    if per_sale:  # beside a line per sale, an "amount" of 2.50 is what it cost
        either = [column for column in either if picker.looks(column) is Looks.WHOLE]
        numbers = [column for column in numbers if not _like_prices(picker, column)]
    choices = sold or either + numbers
    if len(choices) > 1:
        choices = [column for column in choices if not _like_prices(picker, column)] or choices
    if len(choices) == 1 and (sold or not _could_be_money(picker, choices[0], per_sale)):
        picker.guess("quantity", choices[0])
    elif choices:
        hint = " (if each row is one unit, pass --column quantity=none)" if per_sale else ""
        raise picker.ask("quantity", f"no header says which column holds the units sold{hint}", choices)
    elif per_sale or (
        "item" in picker.roles and not any(picker.looks(c) in (*NUMBERS, Looks.MONEY) for c in picker.free())
    ):
        picker.warn("there is no quantity column, so each row counts as one unit sold.")
    else:
        error = picker.ask("quantity", "there are dates, but no column of units sold was found")
        raise error if "item" in picker.roles else NoDates(str(error), "columns", "quantity")


def _could_be_money(picker: Picker, column: int, per_sale: bool) -> bool:
    """Whether a column has cents or, at a line per sale, is too large for a basket or fixed by the item."""
    if not per_sale or _like_prices(picker, column):
        return _like_prices(picker, column)
    rows = picker.dated_rows()
    numbers = sorted(numerals.rough(cell(row, column)) or 0 for row in rows)
    pairs = {(cell(row, picker.roles.get("item", column)), cell(row, column)) for row in rows}
    fixed = "item" in picker.roles and 1 < len(set(numbers)) <= len(pairs) == len(dict(pairs)) <= len(rows) / 3
    return fixed or (bool(numbers) and numbers[len(numbers) // 2] > _BASKET_UNITS)


def _like_prices(picker: Picker, column: int) -> bool:
    texts = [text.strip() for text in picker.table.values(column)]
    cents = sum(bool(re.search(r"[.,][0-9]{2}$", text)) for text in texts) > 0.9 * len(texts)
    return cents and picker.looks(column) is Looks.FRACTIONAL


def _items_across(picker: Picker) -> bool:
    items = picker.candidates(*NUMBERS, Looks.COUNTER, Looks.EMPTY)
    subjects = {words.product_in(picker.headers[c]) for c in items if not words.other_count_of(picker.headers[c])}
    subjects.discard("")
    sales = [c for c in items if words.other_count_of(picker.headers[c]) not in subjects]
    if len(sales) == 1 < len(items):
        raise picker.ask("quantity", "only some of these columns seem to be sales", items)
    items = sales
    filled = [column for column in items if picker.looks(column) is not Looks.EMPTY]
    if not filled or len(items) == 1 or filled[0] in picker.table.unnamed:
        return False
    sold = [column for column in filled if not words.SOLD.isdisjoint(words.tokens(picker.headers[column]))]
    if 0 < len(sold) < len(filled):
        raise picker.ask("quantity", "only some of these columns seem to be sales", filled)
    if len(filled) > 2 and len(picker.dated_rows()) >= 5:
        items = [c for c in items if c != filled[-1] or not _is_sum_of(picker, c, filled[:-1])]
    for role in ("price", "total", "sold_out", "left_over"):
        if role in picker.stated:
            raise InputError(f"{picker.place}: items are across the top, so no column can be the {role}. Name none.")
        picker.roles.pop(role, None)
    picker.layout.shape, picker.layout.across = ITEMS_ACROSS, items
    if apart := [picker.headers[c] for c in filled if c - 1 not in picker.headers and c > filled[0]]:
        picker.warn(f"the columns from {quoted(apart[0])} on stand apart, but were taken for items too.")
    if others := [picker.headers[c] for c in picker.free() if c not in items]:
        picker.warn(f"these columns were not taken for items: {listed(others, 30)}.")
    return True


def _dates_across(picker: Picker) -> None:
    picker.layout.shape, picker.layout.across = DATES_ACROSS, list(picker.table.dates_across)
    if unusable := sorted(set(picker.stated) - {"item", "store", "price"}):
        raise InputError(f"{picker.place}: dates are across the top, so no column can be the {unusable[0]}. Name none.")
    for role in ("item", "store", "price"):
        picker.take_named(role)
    if "item" not in picker.roles:
        names = _name_columns(picker) or [c for c in picker.free() if c < picker.layout.across[0]]
        if len(names) != 1 or "item" in picker.absent:
            raise picker.ask("item", "dates are across the top, and no header says which column names the item")
        picker.guess("item", names[0])
    for column in picker.free():
        header = picker.headers[column]
        between = picker.layout.across[0] < column < picker.layout.across[-1]
        if (between or re.search(r"[0-9][-/.][0-9]", header)) and not words.is_not_product(header):
            if re.search(r"[0-9]", header) and column not in picker.table.unnamed:
                picker.layout.across.append(column)  # a mistyped date, to be reported as one
            elif picker.looks(column) in NUMBERS:
                picker.warn(f"the column {quoted(header)} has no date above it and was not used.")
