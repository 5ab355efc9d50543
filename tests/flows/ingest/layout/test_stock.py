"""A stock record is known by its columns or its name, and is never sales."""

import pandas as pd
import pytest

import sellby

SALES = "date,item,quantity\n2024-03-01,Rye,40\n2024-03-02,Rye,44\n"


@pytest.fixture
def read(tmp_path):
    def after_sales(name, text, **settings):
        (tmp_path / "sales.csv").write_text(SALES)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return sellby.read_sales([tmp_path / "sales.csv", tmp_path / name], **settings)

    return after_sales


@pytest.mark.parametrize(
    ("name", "header", "measure"),
    [
        ("a.csv", "date,item,left_over", "left_over"),
        ("a.csv", "Date,Product,Qty unsold", "left_over"),
        ("a.csv", "Date,Item,Not sold", "left_over"),
        ("a.csv", "Datum,Artikel,Nicht verkauft", "left_over"),
        ("a.csv", "Date,Item,Surplus", "left_over"),
        ("a.csv", "Date,Item,Thrown away", "wasted"),
        ("a.csv", "Datum,Artikel,Gebacken", "stocked"),
        ("a.csv", "Date,Article,Invendus", "left_over"),
        ("a.csv", "Fecha,Producto,Merma", "wasted"),
        ("Waste log March.csv", "date,item,quantity", "wasted"),
        ("left-overs.csv", "date,item,qty", "left_over"),
    ],
)
def test_counts_of_stock_leave_the_sales_alone(read, name, header, measure):
    sales = read(name, f"{header}\n2024-03-01,Rye,3\n2024-03-02,Rye,0\n")
    assert sales.lines.quantity.tolist() == [40, 44]
    assert sales.stock[measure].tolist() == [3, 0]


@pytest.mark.parametrize("name", ["rest.csv", "closing.csv", "deliveries.csv", "Zero Waste Shop.csv", "production.csv"])
def test_a_name_that_could_be_of_sales_changes_nothing(read, name):
    sales = read(name, "date,item,quantity\n2024-03-03,Rye,41\n")
    assert (sales.lines.quantity.tolist(), sales.stock) == ([40, 44, 41], None)


def test_a_count_that_does_not_say_when_it_was_made_is_refused(read):
    with pytest.raises(sellby.InputError, match=r'"On hand" speaks of stock.*left_over'):
        read("a.csv", "date,item,On hand\n2024-03-01,Rye,3\n2024-03-02,Rye,0\n")


def test_bakes_add_up_the_last_count_stands_and_a_blank_is_unknown(read):
    rows = ["2024-03-01,Rye,30,9,", "2024-03-01,Rye,12,2,11:30", "2024-03-02,Rye,44,,", "2024-03-03,Rye,-1,,"]
    sales = read("a.csv", "\n".join(["date,item,stocked,left_over,sold_out", *rows]), skip_bad_rows=True)
    first, second = sales.stock.itertuples()
    assert (first.stocked, first.left_over, first.sold_out, first.empty_at) == (42, 2, 1, 690)
    assert (second.stocked, pd.isna(second.left_over), pd.isna(second.sold_out)) == (44, True, True)
    assert any('"-1" is not a number of 0 or more' in warning for warning in sales.warnings)


def test_a_stock_record_alone_cannot_be_planned(tmp_path):
    (tmp_path / "a.csv").write_text("date,item,left_over\n2024-03-01,Rye,3\n")
    with pytest.raises(sellby.InputError, match="stock record"):
        sellby.plan(tmp_path / "a.csv", price=1, cost=0.4)


def test_a_column_of_sell_out_times_is_not_the_time_of_sale(read):
    sales = read("a.csv", "date,item,left_over,sold_out\n2024-03-01,Rye,0,11:30\n2024-03-02,Rye,0,2pm\n")
    assert sales.stock.empty_at.tolist() == [690, 840]


def test_small_counts_in_another_shape_do_not_replace_sales(read):
    with pytest.raises(sellby.InputError, match="If it counts stock") as caught:
        read("a.csv", "item,2024-03-01,2024-03-02,2024-03-03\nRye,3,0,1\nBun,2,2,0\n")
    assert not caught.value.remedy
