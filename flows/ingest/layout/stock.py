"""Telling a stock record from sales: it counts what was put out, left or thrown away, and not what was sold."""

from pathlib import PurePath

from flows.ingest.formats.grid import Origin
from flows.ingest.layout.roles import STOCK, Picker
from flows.ingest.problems import NeedsOption, NoDates, UnusableStock
from flows.ingest.values.kinds import NUMBERS, Looks
from flows.ingest.vocabulary import stock_words, words
from flows.ingest.vocabulary.stock_words import MEASURES, UNCLEAR
from flows.text.phrases import listed, quoted

STOCK_HEADERS = "date, item, and any of stocked, left_over, wasted and sold_out"
_COUNTS = (*NUMBERS, Looks.COUNTER, Looks.EMPTY)


def _named_for(origin: Origin) -> str | None:
    """The measure that the sheet's name, or else the file's, stands for."""
    names = (origin.sheet or "", PurePath(origin.name).name.partition(".")[0])
    return next(filter(None, map(stock_words.meaning_of_name, names)), None)


def _counts(picker: Picker) -> dict[int, str | None]:
    """Each column of numbers that could count goods, with the measure that its header names."""
    taken = [picker.roles[role] for role in ("quantity", "left_over") if role in picker.roles]
    found: dict[int, str | None] = {}
    for column in sorted([*taken, *picker.free()]):
        header = picker.headers[column]
        meaning = "left_over" if column == picker.roles.get("left_over") else stock_words.meaning_of(header)
        if column not in taken and picker.looks(column) not in _COUNTS:
            continue
        if meaning in (*MEASURES, UNCLEAR):
            found[column] = meaning
        elif column in taken or column in picker.candidates(*NUMBERS) or words.fold(header) in words.MONEY_OR_UNITS:
            found[column] = None
    return found


def _measures_in_words(picker: Picker) -> dict[int, str]:
    """Columns that only name a measure, yet hold text such as "2 cases". Their rows must fail, not vanish."""
    texts = {column: picker.headers[column] for column in picker.free() if picker.looks(column) == Looks.TEXT}
    meanings = {
        column: stock_words.meaning_of(text) for column, text in texts.items() if not stock_words.product_of(text)
    }
    return {column: meaning for column, meaning in meanings.items() if meaning in MEASURES}


def _line_per_sale(picker: Picker) -> bool:
    """As a till writes them, perhaps with the stock that each sale left."""
    return picker.has_times() and picker.repeats("date", "store", "item")


def _unclear(picker: Picker, what: str) -> NeedsOption:
    return NeedsOption(
        f"{picker.place}: {what} speaks of stock, so this is not taken for sales. A stock record needs the columns"
        f" {STOCK_HEADERS}. If these are sales after all, pass --column quantity=HEADER.",
        "columns",
        "quantity",
    )


def check_dates_across(picker: Picker, origin: Origin, as_stock: bool) -> None:
    if as_stock or _named_for(origin):
        by_name = "" if as_stock else " If these are sales after all, give the file or sheet another name."
        raise UnusableStock(
            f"{picker.place}: this counts stock with dates across the top, which cannot be read. Give it a row for each"
            f" item and day, with the columns {STOCK_HEADERS}.{by_name}",
            "sheet",
        )


def take_stock(picker: Picker, origin: Origin, as_stock: bool) -> bool:
    """Lay the table out as a stock record, if it is one or was given as one."""
    if not as_stock and (picker.layout.till or "quantity" in {*picker.stated, *picker.absent}):
        return False
    counts, name = _counts(picker), _named_for(origin)
    others = [column for column, meaning in counts.items() if meaning is None]
    measured = {column: meaning for column, meaning in counts.items() if meaning in MEASURES}
    flagged = "sold_out" in picker.roles
    if name and others and not measured and not any(words.speaks_of_sales(picker.headers[c]) for c in others):
        if name not in MEASURES or ("item" in picker.roles and len(others) > 1):
            raise _unclear(picker, "its name")
        measured = dict.fromkeys(others, name)
        picker.warn(f"by its name, this was read as a stock record of {name.replace('_', ' ')} units, not as sales.")
    elif not as_stock and (others or _line_per_sale(picker) or not (counts or flagged)):
        return False
    if not measured and not flagged:
        if counts and not others:
            raise _unclear(picker, quoted(picker.headers[next(iter(counts))]))
        raise NoDates(
            f"{picker.place}: a stock record needs the columns {STOCK_HEADERS}. Its headers are"
            f" {listed(picker.headers.values())}. Rename the one that counts the stock.",
            "columns",
            "left_over",
        )
    for column in others:
        if column not in measured and not words.speaks_of_money_or_people(picker.headers[column]):
            picker.warn(
                f"the column {quoted(picker.headers[column])} was not used. If it counts stock, name it stocked (put on"
                " sale, delivered or on its way), left_over (counted at closing) or wasted."
            )
    _lay_out(picker, measured | _measures_in_words(picker))
    return True


def _lay_out(picker: Picker, measured: dict[int, str]) -> None:
    layout, roles = picker.layout, picker.roles
    layout.shape, layout.markers = STOCK, []
    for role in ("quantity", "price", "left_over", "time"):
        roles.pop(role, None)
        layout.guessed.discard(role)
    if "item" not in roles and len(names := picker.candidates(Looks.TEXT)) == 1:
        picker.guess("item", names[0])
    for column, measure in measured.items():
        header = picker.headers[column]
        item = "" if "item" in roles or words.is_known(header) else stock_words.product_of(header)
        if (measure, item) in layout.stock.values():
            picker.warn(f"{quoted(header)} was not used, since an earlier column gives the same measure.")
            continue
        layout.stock[column] = measure, item
        if not item:
            roles[measure] = column
    for column in picker.free():
        if stock_words.meaning_of(picker.headers[column]) == "expires":
            roles.setdefault("expires", column)
