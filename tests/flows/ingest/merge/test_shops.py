import pytest

from flows.ingest.problems import NeedsOption
from flows.text.errors import InputError


def export(units, first=1, last=10):
    return "date,item,qty\n" + "".join(
        f"2025-01-{day:02},{item},{units + day}\n" for day in range(first, last + 1) for item in ("Bun", "Rye")
    )


def by_store(sales):
    return sales.lines.groupby("store")["quantity"].sum().to_dict()


def test_two_shops_exports_are_asked_about(write, read):
    files = write(export(20), "centre.csv"), write(export(5), "station.csv.gz")
    with pytest.raises(NeedsOption, match=r"20 of their 20 figures differ.*--stores-by-file"):
        read(*files)
    assert by_store(read(*files, stores_by_file=True)) == {"centre": 510, "station": 210}
    assert [by_store(read(*files, overlap=way)) for way in ("add", "replace")] == [{"": 720}, {"": 210}]


def test_files_of_one_name_are_told_apart_by_their_folders(write, read):
    files = write(export(20), "centre/sales.csv"), write(export(5), "station/sales.csv")
    assert by_store(read(*files, stores_by_file=True)) == {"centre/sales": 510, "station/sales": 210}


def test_a_sheet_for_each_shop(workbook, read):
    path = workbook(
        **{name: [row.split(",") for row in export(units).splitlines()] for name, units in (("N", 20), ("S", 5))}
    )
    with pytest.raises(NeedsOption) as caught:
        read(path)
    assert by_store(read(path, **caught.value.remedy)) == {"N": 510, "S": 210}


@pytest.mark.parametrize(
    ("later", "total"),
    [(export(20).replace("03,Bun,23", "03,Bun,33"), 520), (export(22, 9, 10), 518), (export(40, 10, 13), 450 + 412)],
    ids=["a corrected export", "a patch of two days", "the rest of the last day"],
)
def test_a_correction_still_replaces(later, total, read):
    assert by_store(read(export(20), later)) == {"": total}


def test_a_store_cannot_be_named_over_several(read):
    with pytest.raises(InputError, match="several stores"):
        read("date,shop,item,qty\n2025-01-01,N,Bun,1\n2025-01-01,S,Bun,1\n", store="N")
