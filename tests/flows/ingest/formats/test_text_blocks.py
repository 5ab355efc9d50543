"""However the text is cut into blocks, and whichever parser takes each, the cells are those of the csv module."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flows.ingest.formats import text_blocks
from flows.ingest.formats.text_blocks import Blocks, CodedStamps, CodedTexts

CELLS = ["", "a", "é식", " b", '12" pie', '"x,y"', ' "x,y"', '"two\nlines"', '"say ""hi"""', '"a"b', "7 "]
rows = st.lists(st.sampled_from(CELLS), min_size=3, max_size=3) | st.lists(st.sampled_from(CELLS), max_size=5)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(rows, min_size=1, max_size=12), st.integers(1, 60), st.sampled_from(["", "\n"]))
def test_cells_are_those_of_the_csv_module(table, letters, ending):
    text = "\n".join(map(",".join, table)) + ending
    gathered = {column: CodedTexts() for column in (0, 2, 3)}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_blocks, "BLOCK_LETTERS", letters)
        for block in Blocks(io.StringIO(text), ",", list(gathered), usual_width=3):
            for column, texts in gathered.items():
                texts.add(block[column])
    wanted = [[*row, "", "", "", ""] for row in csv.reader(io.StringIO(text), skipinitialspace=True)]
    for column, texts in gathered.items():
        found = texts.finish()
        assert [found.values[code] for code in found.codes] == [row[column] for row in wanted]


def test_timestamps_are_cut_before_the_hour_and_lose_their_fractions():
    stamps = CodedStamps()
    text = "2025-01-14T10:15:07.123Z\n2025-01-14T10:15:07.456Z\n2025年1月14日9:05\n2025-01-14\n"
    for block in Blocks(io.StringIO(text), ",", [0], usual_width=1):
        stamps.add(block[0])
    before, after = stamps.finish()
    assert [(before.at(row), after.at(row)) for row in range(4)] == [
        *[("2025-01-14T", "10:15:07Z")] * 2,
        ("2025年1月14", "日9:05"),
        ("2025-01-14", ""),
    ]
