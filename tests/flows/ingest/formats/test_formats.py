import gzip
import io
import zipfile
from datetime import date

import openpyxl
import pytest

import sellby
from flows.ingest import size_limits
from flows.ingest.problems import NeedsOption
from flows.text.errors import InputError

TEXT = "date,item,qty\n2025-01-14,Crème brûlée,2\n2025-01-15,Bun,3\n"
UNITS = {"Crème brûlée": 2, "Bun": 3}


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding, read, units):
    assert units(read(TEXT.encode(encoding))) == UNITS


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Хлеб пшеничный", "Булочка с маком", "Пирожок с капустой", "Батон нарезной", "Торт медовый"]),
        ("cp932", ["あんぱん", "メロンパン", "食パン", "カレーパン", "クロワッサン"]),
        ("gbk", ["白面包", "牛角包", "鸡蛋三明治", "红豆面包", "大米蛋糕"]),
        ("cp1250", ["Pączek", "Chleb żytni", "Bułka", "Drożdżówka"]),
    ],
)
def test_other_code_pages_are_read_right_or_asked_about(encoding, names, read, units):
    content = ("date,item\n" + "".join(f"2025-01-14,{name}\n" for name in names)).encode(encoding)
    try:
        sales = read(content)
        assert "--encoding" in str(sales.warnings[0])
    except NeedsOption as error:
        assert error.option == "encoding"
        sales = read(content, encoding=encoding)
    assert set(units(sales)) == set(names)


def test_mixed_encodings_are_refused(read):
    with pytest.raises(NeedsOption, match=r"line 4.*--encoding"):
        read(TEXT.encode() + "2025-01-16,Café,1\n".encode("cp1252"))


@pytest.mark.parametrize(
    "text",
    [
        TEXT.replace("\n", "\r"),
        "sep=;\r\n" + TEXT.replace(",", ";"),
        "Sales, January, all tills\n" + TEXT.replace(",", "\t"),
        TEXT.replace(",", ", "),
        TEXT.replace("\n", ",\n") + ",,,\n",
        TEXT.replace("qty", "qty,note").replace("2\n", '2,"two\nlines"\n'),
    ],
)
def test_dialects(text, read, units):
    assert units(read(text)) == UNITS


def test_content_decides_the_format(write, workbook, read, units):
    book = workbook(Sales=[line.split(",") for line in TEXT.split("\n")]).read_bytes()
    archive = zipped(**{"x/a.csv": TEXT, "__MACOSX/x/._a.csv": "junk", "logo.png": "junk"})
    for content in (TEXT, book, gzip.compress(TEXT.encode()), archive, zipped(**{"a.xlsx": book})):
        assert units(read(write(content, "sales.xls"))) == UNITS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"date,item,qty\n", "no sales under them"),
        (b"%PDF-1.7", "a PDF"),
        (bytes(range(1, 256)) * 20, "not a text file"),
        (zipped(**{"a.csv": TEXT})[:-30], "damaged or cut short"),
        (gzip.compress(TEXT.encode())[:-12], "damaged or cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged or cut short"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (TEXT.encode() + b"2025-01-16,Bu", "row 4: .*cut short"),
        (TEXT.encode() + b"2025-0", "row 4: .*cut short"),
        (TEXT.encode() + b'2025-01-16,"Bu', "line 4: .*cut short"),
        (TEXT.encode() + b'2025-01-16,"Bun,1\n2025-01-17,"Rye",1\n', "line 4: a quotation mark"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_get_a_plain_message(content, message, read):
    with pytest.raises(InputError, match=f"sales.csv.*{message}"):
        read(content)


def test_a_locked_archive(read):
    content = bytearray(zipped(**{"a.csv": TEXT}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    with pytest.raises(InputError, match="password"):
        read(bytes(content))


def test_a_missing_file_and_bad_settings(tmp_path, read, write):
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "nope.csv")
    for key, value in {"encoding": "klingon", "date_order": "ydm", "overlap": "x", "column": {"colour": "x"}}.items():
        with pytest.raises(InputError, match=key):
            sellby.read_sales(write(TEXT), **{key: value})


def test_an_error_cell_is_not_a_blank(workbook, read):
    with pytest.raises(InputError, match=r'row 3: under "Rye", quantity "#REF!"'):
        read(workbook(Sales=[["date", "Bun", "Rye"], [date(2025, 1, 14), 1, 2], [date(2025, 1, 15), 1, "#REF!"]]))


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("FILE_BYTES", 20, TEXT),
        ("FILE_BYTES", 2000, gzip.compress(TEXT.encode() * 100)),
        ("FILE_BYTES", 2000, zipped(**{"a.csv": TEXT * 100})),
        ("LINE_BYTES", 100, "x" * 200),
        ("ROWS", 1, TEXT),
        ("COLUMNS", 2, TEXT),
        ("CELLS", 1, "date,Bun,Rye\n2025-01-14,1,2\n"),
        ("SPAN_YEARS", 0, TEXT),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_limits(limit, value, content, monkeypatch, read):
    monkeypatch.setattr(size_limits, limit, value)
    with pytest.raises(InputError, match="limit"):
        read(content)


def test_a_cell_in_the_far_corner_is_refused_before_loading(tmp_path, read):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(tmp_path / "far.xlsx")
    cell = '<table:table-cell table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>'
    ods = f'<table:table><table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row></table:table>'
    for source in (tmp_path / "far.xlsx", zipped(**{"content.xml": ods})):
        with pytest.raises(InputError, match="past the limit"):
            read(source)


def test_blocks_join_up(monkeypatch, read, stamps):
    monkeypatch.setattr("flows.ingest.formats.text_blocks.BLOCK_LETTERS", 90)
    rows = "".join(f"1/{13 + k % 9}/2025 {k % 24}:{k:02},{k % 7:03},1\n" + "\n" * (k == 9) * 8 for k in range(40))
    sales = read("date,item,qty\n" + rows)
    assert stamps(sales) == [(f"2025-01-{13 + k % 9}", k % 24 * 60 + k) for k in range(40)]
    assert sales.lines["item"].tolist() == [f"{k % 7:03}" for k in range(40)]


def test_a_long_name_far_down_the_file_is_whole(read, units):
    name = "Pain de campagne au levain, tranché"
    assert units(read("date,item\n" + "2025-01-14,Bun\n" * 1500 + f'2025-01-14,"{name}"\n')) == {"Bun": 1500, name: 1}


def test_a_very_long_note_beside_a_footer(read, units):
    rows = "2025-01-14,Bun,1,\n" * 1500
    assert units(read(f"date,item,qty,note\n{rows}2025-01-15,Bun,1,{'x' * 200_000}\nTotal\n")) == {"Bun": 1501}


@pytest.mark.parametrize("written", ["utf-8", "cp1252"])
def test_a_code_page_that_was_stated_for_another_file_does_not_garble_utf8(written, read, units):
    assert units(read(TEXT.encode(written), encoding="cp1252")) == UNITS
