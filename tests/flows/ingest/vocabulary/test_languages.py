import tomllib
from datetime import date
from pathlib import Path

import pytest
from babel.dates import format_date, get_day_names

from flows.ingest.vocabulary import calendar_names, words

HEADERS = {
    "it": "Data;Prodotto;Quantità;Prezzo unitario;Negozio",
    "pt": "Data;Produto;Qtde;Preço;Loja",
    "nl": "Datum;Artikel;Aantal;Prijs;Winkel",
    "sv": "Datum;Vara;Antal;Pris;Butik",
    "da": "Dato;Varenavn;Mængde;Stykpris;Butik",
    "nb": "Dato;Vare;Antall;Pris;Butikk",
    "fi": "Pvm;Tuote;Määrä;Hinta;Myymälä",
    "is": "Dagsetning;Vara;Magn;Verð;Verslun",
    "pl": "Data;Towar;Ilość;Cena;Sklep",
    "tr": "TARİH;ÜRÜN ADI;Adet;Fiyat;Şube",
    "ru": "Дата;Товар;Кол-во, шт;Цена;Магазин",
    "id": "Tanggal;Nama Barang;Terjual;Harga;Toko",
    "ja": "日付;商品名;数量;単価;店舗",
    "ko": "판매일자;상품명;수량;단가;매장",
    "zh": "日期;商品名称;销量(个);单价;门店",
}
LANGUAGES = {language["locale"]: language for language in words.LANGUAGES}


@pytest.mark.parametrize("locale", HEADERS)
def test_headers_are_known_in_the_languages_own_code_page(locale, read):
    name = HEADERS[locale].split(";")[2]
    sales = read(f"{HEADERS[locale]}\n2025-03-14;{name};3;2;N\n".encode(LANGUAGES[locale]["code_page"]))
    assert sales.lines[["store", "item", "quantity", "price"]].to_numpy().tolist() == [["N", name, 3, 2]]
    assert {each.basis for each in sales.readings[0].evidence} == {"header"}


@pytest.mark.parametrize("locale", LANGUAGES)
def test_every_month_and_weekday_as_the_language_writes_them(locale, read, stamps):
    days = [date(2025, month, 13 + month) for month in range(1, 13)]
    headers = "\t".join(words_for(locale, role) for role in ("date", "item", "quantity"))
    for form in ("medium", "long", "full"):
        rows = "".join(f"{format_date(day, form, locale)}\tBun\t1\n" for day in days)
        assert [day for day, _ in stamps(read(f"{headers}\n{rows}"))] == list(map(str, days)), form


@pytest.mark.parametrize("locale", LANGUAGES)
def test_the_listed_weekdays_and_months_are_up_to_date(locale):
    """If not: python -m flows.ingest.vocabulary.calendar_names"""
    assert calendar_names.are_names({words.fold(name) for name in get_day_names("wide", locale=locale).values()})
    assert all(calendar_names.are_names({name}) for name in calendar_names.months_of(locale))
    assert not calendar_names.are_names({"monday", "baguette"})


def words_for(locale, role):
    ranks = LANGUAGES[locale]["headers"][role]
    return (ranks if isinstance(ranks, str) else ranks[0]).split(",")[0].strip()


@pytest.mark.parametrize(
    "written",
    [
        "2025. 3. 14. 오후 9:05",
        "2025/03/14 午後9:05",
        "2025年3月14日(金) 21時05分",
        "14.03.2025 kl. 21.05",
        "14.03.2025 ÖS 9:05",
    ],
)
def test_times_as_other_languages_write_them(written, read, stamps):
    assert stamps(read(f"date\titem\n{written}\tBun\n")) == [("2025-03-14", 1265)]


def test_no_file_has_a_list_that_nothing_reads():
    source = "".join(path.read_text("utf-8") for path in Path(words.__file__).parents[1].rglob("*.py"))
    for path in Path(words.__file__).with_name("languages").glob("*.toml"):
        tables = tomllib.loads(path.read_text("utf-8"))
        for name in (
            name for table in ("headers", "words", "units", "status", "stock") for name in tables.get(table, ())
        ):
            assert f'"{name}"' in source or f'"{name.removesuffix("_alone")}"' in source, (path.name, name)


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("date", "2025-06-02T02:20:00Z"),
        ("date", "2025-06-02 02:20:00+00:00"),
        ("Date / Time (UTC)", "2025-06-02 02:20"),
        ("timestamp", "1748830800"),
    ],
)
def test_utc_is_converted_where_a_zone_is_set_and_else_warned_of(header, stamp, read, stamps):
    text = f"{header},item,qty\n{stamp},Pie,1\n"
    assert stamps(read(text, timezone="America/New_York")) == [("2025-06-01", 22 * 60 + 20)]
    assert stamps(read(text)) == [("2025-06-02", 140)]
    assert "--timezone" in str(read(text).warnings[0])


@pytest.mark.parametrize(
    ("header", "stamp", "minute"),
    [
        ("date", "2025-06-02T00:00:00Z", -1),
        ("date", "2025-06-02 02:20 +0500", 140),
        ("Date (UTC+7)", "2025-06-02 02:20", 140),
    ],
)
def test_bare_days_and_local_times_are_not_converted(header, stamp, minute, read, stamps):
    assert stamps(read(f"{header},item,qty\n{stamp},Pie,1\n", timezone="America/New_York")) == [("2025-06-02", minute)]
