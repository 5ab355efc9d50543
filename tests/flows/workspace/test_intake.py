import hashlib
import io
import json
from dataclasses import replace

import pytest

from flows.text.errors import InputError
from flows.workspace.sales import inbox
from flows.workspace.sales.files import record, sales_files, withdraw
from flows.workspace.sales.inbox import take_in
from flows.workspace.sales.intake import keep, use
from flows.workspace.sales.reading import read_all

CODES = "date,time,item,quantity,boxes"


def hand_in(shop, content, name="more.csv"):
    return keep(shop, io.BytesIO(content), name, shop.settings())[0]


def units(shop):
    return read_all(shop, shop.settings()).lines["quantity"].sum()


def test_a_file_is_kept_byte_for_byte_and_never_under_its_own_name(shop, till):
    content = b"\xef\xbb\xbf" + till("2024-01-15", 1).replace(b"\n", b"\r\n")
    file = hand_in(shop, content, "../../next\nday.csv")
    assert (file.name, file.stored) == ("next day.csv", hashlib.sha256(content).hexdigest()[:12] + ".csv")
    assert (shop.sales / file.stored).read_bytes() == content
    assert units(shop) == 15 * 26


def test_the_same_file_twice_changes_nothing(shop, till):
    before = {path.name: path.read_bytes() for path in shop.sales.iterdir()}
    file, new = keep(shop, io.BytesIO(till()), "again.csv", shop.settings())
    assert (file.name, new) == ("january.csv", False)
    assert {path.name: path.read_bytes() for path in shop.sales.iterdir()} == before


def test_withdrawing_a_file_brings_back_the_sales_it_replaced(shop, till):
    wrong = till("2024-01-14", 1, {"Bun": (100, 100, 100)})
    file = hand_in(shop, wrong)
    assert units(shop) == 14 * 26 - 20 + 300
    withdraw(shop, "more.csv")
    assert hand_in(shop, wrong).state == "withdrawn"
    assert units(shop) == 14 * 26
    use(shop, file.id, shop.settings(), {})
    assert units(shop) == 14 * 26 - 20 + 300


def test_a_correction_holds_for_earlier_and_later_files_with_the_same_headers_only(shop, till):
    first = hand_in(shop, till("2024-01-15", 1, header=CODES))
    hand_in(shop, till("2024-01-16", 1, header=CODES))
    use(shop, first.id, shop.settings(), {"column": {"quantity": "boxes"}})
    hand_in(shop, till("2024-01-17", 1, header=CODES))
    hand_in(shop, till("2024-01-18", 1))
    assert units(shop) == 15 * 26 + 3 * 12


def test_a_correction_that_fails_changes_nothing(shop):
    before = sales_files(shop)
    with pytest.raises(InputError, match='no column "nope"'):
        use(shop, "january.csv", shop.settings(), {"column": {"item": "nope"}})
    assert sales_files(shop) == before


def test_a_days_export_takes_its_order_of_dates_from_a_longer_one_before_or_after(shop, till):
    header = "Day,Time,Item,Qty,Price"
    assert hand_in(shop, till("2024-02-03", 1, header=header, form="%d/%m/%Y")).state == "set aside"
    hand_in(shop, till("2024-01-15", 3, header=header, form="%d/%m/%Y"))
    hand_in(shop, till("2024-02-04", 1, header=header, form="%d/%m/%Y"))
    found = [(file.state, file.first_day) for file in sales_files(shop)[1:]]
    assert found == [("in use", "2024-02-03"), ("in use", "2024-01-15"), ("in use", "2024-02-04")]


def test_a_lost_copy_is_named_and_adding_the_file_again_mends_it(shop, till):
    (shop.sales / hand_in(shop, till("2024-01-15", 1)).stored).unlink()
    assert "more.csv: its copy" in str(read_all(shop, shop.settings()).warnings[0])
    hand_in(shop, till("2024-01-15", 1))
    assert units(shop) == 15 * 26


def test_the_index_is_a_copy_for_scripts_and_is_written_again(shop, till):
    shop.index.write_text("")
    hand_in(shop, till("2024-01-15", 1))
    assert [file["name"] for file in json.loads(shop.index.read_text())["files"]] == ["january.csv", "more.csv"]


def test_the_inbox_takes_what_it_can_and_says_why_not_for_the_rest(shop, till, drop):
    drop("a scan.pdf", b"%PDF-1.7")
    drop("good.csv", till("2024-01-15", 1))
    drop("half.csv.part", till("2024-01-16", 1))
    drop("nothing.csv", b"")
    drop(".DS_Store", b"x")
    (warning,) = take_in(shop, shop.settings()).warnings
    assert "half.csv.part was left in the inbox: its name marks an unfinished copy" in str(warning)
    assert "nothing.csv was left in the inbox: it is empty" in str(warning)
    assert sorted(path.name for path in shop.inbox.iterdir()) == [".DS_Store", "half.csv.part", "nothing.csv"]
    scan = sales_files(shop)[1]
    assert (scan.state, (shop.sales / scan.stored).read_bytes()) == ("set aside", b"%PDF-1.7")
    assert "a scan.pdf: this is a PDF" in str(read_all(shop, shop.settings()).warnings[0])
    assert units(shop) == 15 * 26


def test_the_newest_file_in_the_inbox_wins(shop, till, drop):
    drop("a.csv", till("2024-01-15", 1, {"Bun": (1, 1, 1)}), age=10)
    drop("b.csv", till("2024-01-15", 1, {"Bun": (9, 9, 9)}), age=20)
    take_in(shop, shop.settings())
    assert units(shop) == 14 * 26 + 3


def test_a_growing_file_waits_for_the_next_run(shop, till, drop, monkeypatch):
    content = till("2024-01-15", 2)
    path = drop("slow.csv", content[:100], age=0)
    monkeypatch.setattr(inbox.time, "sleep", lambda seconds: path.write_bytes(content[:200]))
    assert "still being written" in str(take_in(shop, shop.settings()).warnings[0])
    drop("slow.csv", content)
    monkeypatch.undo()
    assert [*map(str, take_in(shop, shop.settings()).said)] == [
        "slow.csv: taken in: 12 rows, 2024-01-15 to 2024-01-16."
    ]


@pytest.mark.skipif(not inbox.Path("/proc/self/fd").exists(), reason="only Linux shows open files")
def test_a_stalled_copy_waits_too(shop, till, drop):
    with drop("stalled.csv", till("2024-01-15", 1)).open("ab"):
        assert "still being written" in str(take_in(shop, shop.settings()).warnings[0])
    assert len(sales_files(shop)) == 1


def other_shop(till, first="2024-01-01", days=14):
    return till(first, days, {"Bun": (1, 1, 1), "Tart": (5, 5, 5)})


def stores(shop):
    return read_all(shop, shop.settings()).lines.groupby("store")["quantity"].sum().to_dict()


def test_another_shops_export_is_set_aside_until_it_is_named(shop, till):
    file = hand_in(shop, other_shop(till), "station 2024-01-14.csv")
    assert (file.state, stores(shop)) == ("set aside", {"": 14 * 26})
    assert "pass --store" in str(file.reason)
    use(shop, file.id, shop.settings(), {"store": "Station"})
    hand_in(shop, other_shop(till, "2024-01-15", 1), "station 2024-01-15.csv")
    assert stores(shop) == {"": 14 * 26, "Station": 15 * 18}
    assert "which shop" in str(hand_in(shop, till("2024-01-15", 1), "export.csv").reason)


def test_files_that_the_first_release_took_in_stay_in_use_and_so_do_their_like(shop, till):
    weights = "date,Comice,Bramley\n2024-01-{},1.37,2.41\n"
    assert hand_in(shop, weights.format(15).encode()).state == hand_in(shop, other_shop(till)).state == "set aside"
    for file in sales_files(shop):
        record(
            shop, replace(file, state="in use", first_day="2024-01-01", last_day="2024-01-15", vetted=False, stores=[])
        )
    assert hand_in(shop, weights.format(16).encode()).state == "in use"
    assert units(shop) == pytest.approx(14 * 18 + 2 * 3.78)
    assert "pass --across all" in str(read_all(shop, shop.settings()).warnings[0])
