import openpyxl
import pytest

from flows.ingest.options import ReadOptions
from flows.ingest.reader import read_sales


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name, and give the path."""

    def save(content, name="sales.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    """Save sheets, each a list of rows, and give the path."""

    def save(name="sales.xlsx", **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / name)
        return tmp_path / name

    return save


@pytest.fixture
def read(write):
    """Read sources, of which any text is first saved as a file, and check that every row is accounted for."""

    def run(*sources, **options):
        names = ["sales.csv", *(f"sales{number}.csv" for number in range(2, len(sources) + 1))]
        paths = [write(s, name) if isinstance(s, str | bytes) else s for s, name in zip(sources, names, strict=True)]
        sales = read_sales(paths, ReadOptions(**options))
        for rows in (reading.rows for reading in sales.readings):
            assert rows.total == rows.used + sum(rows.left_out.values()) + rows.in_error
        return sales

    return run


@pytest.fixture
def units():
    """Net units by item."""
    return lambda sales: sales.lines.groupby("item", observed=True)["quantity"].sum().to_dict()


@pytest.fixture
def stamps():
    """Each line's day and minute."""
    return lambda sales: list(zip(sales.lines["day"].dt.strftime("%Y-%m-%d"), sales.lines["minute"], strict=True))
