"""A random sales table, saved in a random mix of forms, reads back the same."""

import csv
import gzip
import io
import tempfile
import zipfile
from collections import Counter
from datetime import date, datetime, time, timedelta
from pathlib import Path

import pandas as pd
import pytest
import xlwt
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

from flows.ingest.options import ReadOptions
from flows.ingest.problems import NeedsOption
from flows.ingest.reader import read_sales

NAMES = ["Bun", "Crème brûlée", "007", "Rye, sliced", '12" pizza', "Dim Sum", "Käse; alt", "NA", "Sun bun"]
HEADERS = [
    ("Date", "Time", "Store", "Item", "Qty"),
    ("date de vente", "Heure", "Magasin", "Désignation", "Quantité"),
    ("DATUM", "UHRZEIT", "FILIALE", "ARTIKEL", "MENGE"),
    ("fecha", "hora", "tienda", "producto", "cantidad"),
]
DATE_FORMS = {
    "%Y-%m-%d": None,
    "%d %b %Y": None,
    "%B %d, %Y": None,
    "%d/%m/%Y": "dmy",
    "%d.%m.%y": "dmy",
    "%m/%d/%Y": "mdy",
    "%m/%d/%y": "mdy",
}


@st.composite
def sales_tables(draw):
    """Lines of store, item, day, minute and quantity."""
    start = draw(st.dates(date(2015, 1, 1), date(2030, 1, 1)))
    line = st.tuples(
        st.sampled_from(draw(st.sampled_from([[""], ["North", "South"]]))),
        st.sampled_from(NAMES),
        st.integers(0, 45).map(lambda offset: start + timedelta(offset)),
        st.integers(1, 1439) if draw(st.booleans()) else st.just(-1),
        st.one_of(st.integers(-2, 30), st.integers(1, 20_000).map(lambda eighths: eighths / 8)).filter(bool),
    )
    return draw(st.lists(line, min_size=1, max_size=25))


def totals(lines):
    summed = Counter()
    for *key, quantity in lines:
        summed[tuple(key)] += quantity
    return {key: quantity for key, quantity in summed.items() if quantity}


def lay_out(draw, lines, write_day, write_number):
    """The lines as rows, header first, in one of the shapes."""
    day_h, time_h, store_h, item_h, quantity_h = draw(st.sampled_from(HEADERS))
    stores, timed = bool(lines[0][0]), lines[0][3] >= 0
    clock = draw(st.sampled_from(["%H:%M", "%I:%M %p", "%H:%M:%S"]))
    apart = draw(st.booleans())

    def when(day, minute):
        if not timed:
            return [write_day(day)]
        moment, written = time(*divmod(minute, 60)), write_day(day)
        if isinstance(written, date) and not apart:
            return [datetime.combine(day, moment)]
        return [written, moment.strftime(clock)] if apart else [f"{written} {moment.strftime(clock)}"]

    when_h = [day_h, time_h] if timed and apart else [day_h]
    summed = totals(lines)
    items, days = (sorted({key[part] for key in summed}) for part in (1, 2))
    shape = draw(st.sampled_from(["lines", "items across", "dates across"]))
    blank = draw(st.sampled_from(["", 0]))

    def cell(*key):
        return write_number(summed[key]) if key in summed else blank

    if shape == "items across" and len(items) > 1:
        keys = sorted({(day, minute, store) for store, _, day, minute in summed})
        rows = [[*when(d, m), *[s] * stores, *(cell(s, item, d, m) for item in items)] for d, m, s in keys]
        return [[*when_h, *[store_h] * stores, *items], *rows]
    if shape == "dates across" and not timed and summed:
        keys = sorted({key[:2] for key in summed})
        rows = [[*[s] * stores, item, *(cell(s, item, day, -1) for day in days)] for s, item in keys]
        return [[*[store_h] * stores, item_h, *map(write_day, days)], *rows]
    rows = [[*when(d, m), *[s] * stores, item, write_number(quantity)] for s, item, d, m, quantity in lines]
    return [[*when_h, *[store_h] * stores, item_h, quantity_h], *rows]


def save(draw, rows, kind):
    content = io.BytesIO()
    if kind == "xls":
        book = xlwt.Workbook()
        sheet, dated = book.add_sheet("Sales"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                sheet.write(r, c, value, *[dated] * isinstance(value, date))
        book.save(content)
    elif kind in ("xlsx", "ods"):
        engine = {"xlsx": "openpyxl", "ods": "odf"}[kind]
        padded = [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]
        pd.DataFrame(padded, dtype=object).to_excel(content, engine=engine, header=False, index=False)
    else:
        text = io.StringIO()
        ending = draw(st.sampled_from(["\n", "\r\n"]))
        csv.writer(text, delimiter=draw(st.sampled_from(",;\t|")), lineterminator=ending).writerows(rows)
        data = text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
        if kind != "zip":
            return gzip.compress(data) if kind == "gz" else data
        with zipfile.ZipFile(content, "w") as archive:
            archive.writestr("export.csv", data)
    return content.getvalue()


@pytest.mark.journey
@seed(5)
@settings(max_examples=250, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(sales_tables(), st.data())
def test_a_saved_table_reads_back_the_same(lines, data):
    draw = data.draw
    kind = draw(st.sampled_from(["csv", "csv", "gz", "zip", "xlsx", "xls", "ods"]))
    native = kind in ("xlsx", "xls", "ods") and draw(st.booleans())
    form, decimal = draw(st.sampled_from(list(DATE_FORMS))), draw(st.sampled_from(["point", "comma"]))

    def write_number(number):
        return number if native else f"{number:.10g}".replace(".", "," if decimal == "comma" else ".")

    rows = lay_out(draw, lines, lambda day: day if native else day.strftime(form), write_number)
    if draw(st.booleans()):
        rows.insert(draw(st.integers(1, len(rows))), [])
    above = draw(st.sampled_from([[], [["Sales report"], []], [["Shop", "Chez Nous"], ["Printed", "2024-05-06"], []]]))
    below = draw(st.sampled_from([[], [["Total", *[""] * (len(rows[0]) - 2), 99]], [[], ["End of report"]]]))
    margin = [""] * draw(st.integers(0, 2))
    rows = [margin + row for row in above + rows + below]

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / draw(st.sampled_from(["sales.csv", "sales.xlsx", "sales"]))
        path.write_bytes(save(draw, rows, kind))
        options, answers = {}, {"date_order": DATE_FORMS[form], "decimal": decimal, "across": ("all",)}
        while True:  # the reader may ask about what is truly open, once each, but never misread it
            try:
                sales = read_sales([path], ReadOptions(**options))
                break
            except NeedsOption as question:
                if question.option not in answers:
                    raise
                options[question.option] = answers.pop(question.option)

    if (
        any("If that is wrong, pass --decimal comma" in str(warning) for warning in sales.warnings)
        and decimal == "comma"
    ):
        return  # 1,125 among whole numbers in a comma-separated file: read as thousands, and said so
    found = sales.lines.assign(day=sales.lines["day"].dt.date)[["store", "item", "day", "minute", "quantity"]]
    assert totals(found.itertuples(index=False)) == totals(lines)
    assert sales.readings[0].rows.in_error == 0
