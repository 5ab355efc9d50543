import pytest

from flows.text.errors import InputError

PAGE = """<html><head><style>td {color: red}</style></head><body><h1>Sales</h1>
<table><tr><th colspan=3>January</th></tr><tr><th>Date<th>Item<th>Qty
<tr><td rowspan=2>2025-01-14</td><td><b>Éclair</b>&nbsp;</td><td>2</td></tr>
<tr><td>Fish &amp;<br>chips</td><td>3</td></tr>
<tr><td rowspan=2>2025-01-15</td><td>&Eacute;clair</td><td>4</td></tr>
<tr><td>Fish &amp; chips</td><td>1</td></tr>
<tr><td colspan=2>Total</td><td>10</td></tr></table></body></html>"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_web_page_saved_as_xls(encoding, read, write, units):
    assert units(read(write(PAGE, "sales.xls", encoding))) == {"Éclair": 6, "Fish & chips": 4}


@pytest.mark.parametrize(
    ("page", "cause"), [(PAGE[:300], "cut short"), ("<!DOCTYPE html><p>Please sign in</p>", "web page with no table")]
)
def test_a_page_without_its_whole_table(page, cause, read):
    with pytest.raises(InputError, match=cause):
        read(page)
