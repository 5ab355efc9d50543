import gzip
import io
import shutil
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from flows.text.errors import InputError

WHEN = [datetime(2025, 1, 14, 8, 30), datetime(2025, 1, 15, 23, 5)]
SALES = {"timestamp": WHEN, "item": ["Crème", "007"], "quantity": [2, 3]}


def saved(table):
    content = io.BytesIO()
    parquet.write_table(pa.table(table), content)
    return content.getvalue()


@pytest.mark.parametrize(
    "changed",
    [
        {},
        {"timestamp": [str(each) for each in WHEN]},
        {"timestamp": pd.DatetimeIndex(WHEN, tz="Asia/Tokyo")},
        {"timestamp": [each.date() for each in WHEN], "time": [time(8, 30), time(23, 5)]},
        {"item": pa.array(SALES["item"]).dictionary_encode()},
        {"item": [name.encode() for name in SALES["item"]], "id": [b"\xff\x01", None]},
        {"quantity": [Decimal("2.000"), Decimal("3.000")], "tags": [["a"], []]},
    ],
)
def test_every_way_to_store_the_same_sales(changed, read, units, stamps):
    sales = read(saved(SALES | changed))
    assert (units(sales), stamps(sales)) == ({"Crème": 2, "007": 3}, [("2025-01-14", 510), ("2025-01-15", 1385)])
    assert (sales.readings[0].format, sales.warnings) == ("parquet", ())


def test_items_across_under_an_index_in_a_folder_or_packed(write, read, units):
    wide = pd.DataFrame({"Bun": [2, 3], "Rye": [4, None]}, index=pd.date_range("2025-01-14", periods=2, name="date"))
    folder = write(wide.to_parquet(), "in/sales.parquet").parent
    assert units(read(folder)) == units(read(gzip.compress(wide.to_parquet()))) == {"Bun": 5, "Rye": 4}


def test_a_long_code_beside_a_blank_keeps_its_digits(read, units):
    table = {"date": [date(2025, 1, 14)] * 2, "sku": [102900005115168123, None], "qty": [1.5, 1.0]}
    assert units(read(saved(table))) == {"102900005115168123": 1.5}


def test_utc_is_warned_of(read):
    assert "UTC" in str(read(saved(SALES | {"timestamp": pd.DatetimeIndex(WHEN, tz="UTC")})).warnings[0])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(SALES)[:-20], "damaged or cut short"),
        (saved(SALES)[:8] + bytes(60) + saved(SALES)[68:], "damaged or cut short"),
        (saved(pa.table(SALES).slice(0, 0)), "no sales under them"),
        (saved(SALES | {"quantity": ["2", "tw0"]}), 'row 3: quantity "tw0"'),
        (saved(pa.table(SALES).rename_columns(["date", "item", "item"])), "a name of their own"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_get_a_plain_message(content, message, read):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_dataset_is_one_table_with_its_folders_as_columns(tmp_path, read):
    frame = pd.concat([pd.DataFrame(SALES).assign(store=store) for store in ("North End", "007")])
    for _ in range(2):  # a second part in each folder, for the same days
        frame.to_parquet(tmp_path / "sales", partition_cols=["store"])
    for source in (tmp_path / "sales", Path(shutil.make_archive(tmp_path / "packed", "zip", tmp_path / "sales"))):
        assert read(source).lines.groupby("store")["quantity"].sum().to_dict() == {"North End": 10, "007": 10}


def test_what_pandas_wrote_is_read_as_pandas_would(read, units):
    frame = pd.DataFrame(SALES).assign(timestamp=pd.PeriodIndex(WHEN, freq="D"))
    pivoted = pd.DataFrame(SALES).pivot(index="timestamp", columns="item", values=["quantity"])
    for written in (frame, frame.set_axis([7, 3]), pivoted):
        sales = read(written.to_parquet())
        assert (units(sales), sales.warnings) == ({"Crème": 2, "007": 3}, ())
