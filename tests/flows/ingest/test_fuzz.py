"""Any bytes give a reading or a clear refusal. The seeds are the files that the other tests read.

SELLBY_FUZZ=20000 makes a longer run.
"""

import gzip
import io
import os
import random
import re
from itertools import zip_longest

import pandas as pd
import pytest

from flows.ingest.options import ReadOptions
from flows.ingest.reader import read_sales
from flows.ingest.summary import describe
from flows.text.errors import InputError
from tests.flows.ingest.formats.test_web_tables import PAGE
from tests.flows.ingest.layout.test_shapes import SAME_SALES
from tests.flows.ingest.layout.test_tallies import MIXES, layouts, text
from tests.flows.ingest.merge.test_names_and_units import coded
from tests.flows.ingest.rows.test_statuses import orders
from tests.flows.ingest.test_asking import UNKNOWN
from tests.flows.ingest.vocabulary.test_tills import EXPORTS, RECEIPTS

TEXTS = [
    *SAME_SALES.values(),
    *EXPORTS.values(),
    *(text(rows) for mix in MIXES[:3] for _, rows in layouts(mix)),
    *(PAGE, UNKNOWN, orders("Paid", "trash", "odd"), coded(("C", "Old", 1, 4), ("C", "New", 5, 9))),
    RECEIPTS + '13/06/2026 10:00,1,Sale,5,5,"2 x Bun, 1 x Rye"\n',
    "date,item,qty,unit,price\n2025-01-06,Ham,500 g,,9\n2025-01-07,Ham,2,kg,9\n",
]
ODD = [
    *(
        "",
        " ",
        "-",
        "0",
        "-0",
        "1e308",
        "nan",
        "inf",
        "٣",
        "²",
        "9" * 30,
        '"',
        "\n",
        "\x00",
        "#REF!",
        "Total",
        "Sold",
        "Left",
    ),
    *(
        "Date",
        "Item",
        "SKU",
        "Unit",
        "Status",
        "0001-01-01",
        "9999-12-31T23:59:59Z",
        "25:61",
        "0 x ",
        "1.234",
        "\uffff",
        "月",
    ),
]
OPTIONS = [
    {},
    {},
    {"skip_bad_rows": True},
    {"timezone": "Asia/Tokyo"},
    {"as_stock": True},
    {"across": ("all",)},
    {"stores_by_file": True},
]


def with_other_cells(content, dice):
    rows = [re.split("[,;]", line) for line in content.split("\n")]
    for _ in range(dice.choice([1, 1, 2, 5])):
        row, place, way = dice.choice(rows), dice.randrange(8), dice.randrange(6)
        cell = dice.choice([dice.choice(ODD), dice.choice(re.split("[,;\n]", dice.choice(TEXTS)))])
        if way < 2:
            row[place % len(row)] = cell
        elif way == 2:
            rows = [[*each[:place], *each[place + 1 :]] or [""] for each in rows]
        elif way == 3:
            rows = [rows[0], *([*each[:place], cell, *each[place + 1 :]] for each in rows[1:])]
        elif way == 4:
            rows = [*rows[:place], *[row] * dice.choice([0, 1, 25]), *rows[place + 1 :]] or [[""]]
        else:
            rows = [list(each) for each in zip_longest(*rows, fillvalue="")]
    return rows


def with_other_bytes(content, dice):
    for _ in range(dice.choice([1, 2, 8])):
        at = dice.randrange(len(content) + 1)
        content = content[:at] + dice.randbytes(dice.randrange(3)) + content[at + dice.choice([0, 1, 1, 50]) :]
    return content


def mutant(dice):
    rows, content = with_other_cells(dice.choice(TEXTS), dice), io.BytesIO()
    kind = dice.choices(["csv", "bytes", "gz", "xlsx", "parquet"], [12, 4, 1, 1, 1])[0]
    if kind in ("xlsx", "parquet"):
        rows = [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]
    if kind == "xlsx":
        frame = pd.DataFrame(rows).replace(r"[\x00\uffff]", "", regex=True)
        frame.to_excel(content, header=False, index=False, engine="openpyxl")
    elif kind == "parquet":
        pd.DataFrame(rows[1:]).rename(columns=lambda place: f"{(rows[0] + [''] * 99)[place]}{' ' * place}").to_parquet(
            content
        )
    else:
        content.write(text(rows).encode(dice.choice(["utf-8"] * 5 + ["utf-16", "cp1251"]), "replace"))
    found = gzip.compress(content.getvalue()) if kind == "gz" else content.getvalue()
    return with_other_bytes(found, dice) if kind == "bytes" or (kind != "csv" and dice.random() < 0.5) else found


@pytest.mark.journey
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_bytes_give_a_reading_or_a_refusal(tmp_path):
    path, read, count = tmp_path / "fuzzed.csv", 0, int(os.environ.get("SELLBY_FUZZ", 400))
    for seed in range(count):
        dice = random.Random(seed)
        path.write_bytes(mutant(dice))
        try:
            sales = read_sales([path] * dice.choice([1, 1, 1, 2]), ReadOptions(**dice.choice(OPTIONS)))
        except InputError as refusal:
            assert "fuzzed" in str(refusal), seed
            continue
        read += "unit" in describe(sales)
        for rows in (reading.rows for reading in sales.readings):
            assert rows.total == rows.used + sum(rows.left_out.values()) + rows.in_error, seed
    assert count / 5 < read < count * 4 / 5
