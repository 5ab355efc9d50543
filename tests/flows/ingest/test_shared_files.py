"""Real exports, which are kept outside the project because most have no open licence."""

import csv
from pathlib import Path

import pytest

from flows.ingest.problems import NoDates
from flows.ingest.summary import summarise

SHARED = Path(__file__).resolve().parents[4] / "shared" / "sales"
pytestmark = pytest.mark.skipif(not SHARED.is_dir(), reason="the public sales files in ../shared/sales are absent")


def expectations():
    if not SHARED.is_dir():
        return [{"file": "absent"}]
    return list(csv.DictReader((SHARED / "expected.csv").read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("expected", expectations(), ids=lambda row: row["file"])
def test_the_expected_figures(expected, read):
    flags = expected["flags"].split()
    pairs = list(zip(flags[::2], flags[1::2], strict=True))
    options = {flag[2:].replace("-", "_"): value for flag, value in pairs if flag != "--column"}
    columns = dict(value.split("=") for flag, value in pairs if flag == "--column")
    summary = summarise(read(SHARED / expected["file"], columns=columns, **options))
    keys = ("units", "items", "selling_days", "first_day", "last_day")
    assert [str(summary[key]) for key in keys] == [expected[key] for key in keys]


def test_the_clover_summary_is_explained(read):
    with pytest.raises(NoDates, match=r"no dates.*Clover"):
        read(SHARED / "clover_summary.csv")
