import pytest
import xlwt
from odf import opendocument, table, text

from flows.text.errors import InputError

ROWS = [["date", "Bun", "Rye"], ["2025-01-14", 2, 2], ["2025-01-15", 5, "#REF!"], ["2025-01-16", 1, 1]]


def save_xls(path):
    book = xlwt.Workbook()
    book.add_sheet("Notes").write(0, 0, "none")
    sheet = book.add_sheet("Продажи")
    for r, row in enumerate(ROWS):
        for c, value in enumerate(row):
            if value == "#REF!":
                sheet.row(r).set_cell_error(c, 23)
            else:
                sheet.write(r, c, value)
    book.save(path)


def save_ods(path):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Sales")
    for row in ROWS:
        sheet.addElement(line := table.TableRow())
        for value in row:
            if value == "#REF!":
                cell = table.TableCell(valuetype="string", stringvalue="", formula="of:=#REF!")
            elif isinstance(value, int):
                cell = table.TableCell(valuetype="float", value=value)
            else:
                cell = table.TableCell(valuetype="string")
            cell.addElement(text.P(text=str(value)))
            line.addElement(cell)
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


@pytest.mark.parametrize(("save", "name"), [(save_xls, "sales.xls"), (save_ods, "sales.ods")])
def test_an_error_cell_is_not_a_blank(save, name, tmp_path, read, units):
    save(tmp_path / name)
    with pytest.raises(InputError, match='row 3: under "Rye", quantity "#REF!"'):
        read(tmp_path / name)
    assert units(read(tmp_path / name, skip_bad_rows=True)) == {"Bun": 3, "Rye": 3}
