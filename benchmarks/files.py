"""A night's run and an `add`, with the same synthetic sales in 1,000 daily files and in one."""

import io
import os
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from measure import SELLBY, chain_sales, run

from flows.terms.settings import Settings
from flows.workspace.create import create
from flows.workspace.sales.intake import keep

FILES, ITEMS, NIGHTS = 1000, 30, 5
TARGET = 1.3
FIRST_DAY = date(2023, 1, 1)
HEADER = "date,time,item,sku,quantity,price\n"
SETTINGS = {"cost_ratio": 0.4, "timezone": "UTC"}


def daily_exports() -> list[str]:
    """Each day's lines, without the header."""
    return [
        "".join(
            f"{FIRST_DAY + timedelta(day)},{clock},item {item},A{item},{units},2.00\n"
            for clock, by_item in zip(("08:30", "11:30", "15:30"), by_period.tolist(), strict=True)
            for item, units in enumerate(by_item)
        )
        for day, by_period in enumerate(chain_sales(ITEMS, FILES + NIGHTS + 1))
    ]


def make_workspace(folder: Path, exports: list[str]) -> Path:
    workspace = create(folder, Settings().changed(SETTINGS), SETTINGS)
    for day, lines in enumerate(exports):
        name = f"sales {FIRST_DAY + timedelta(day)}.csv"
        keep(workspace, io.BytesIO((HEADER + lines).encode()), name, workspace.settings())
    return folder


def main() -> int:
    exports = daily_exports()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        folders = {
            "one file": make_workspace(scratch / "one", ["".join(exports[:FILES])]),
            f"{FILES:,} files": make_workspace(scratch / "many", exports[:FILES]),
        }
        seconds: dict[str, dict[str, list[float]]] = {work: {name: [] for name in folders} for work in ("add", "run")}
        for day in range(FILES, FILES + NIGHTS + 1):  # in turn, so that a busy machine slows both alike
            (path := scratch / f"sales {FIRST_DAY + timedelta(day)}.csv").write_text(HEADER + exports[day])
            os.environ["SELLBY_NOW"] = f"{FIRST_DAY + timedelta(day + 1)}T03:00"
            for name, folder in folders.items():
                seconds["add"][name].append(run(SELLBY, "add", folder, path, watch=False).seconds)
                seconds["run"][name].append(run(SELLBY, "plan", folder, "--direct", watch=False).seconds)
    ratios = []
    for work, by_name in seconds.items():
        one, many = (median(each[1:]) for each in by_name.values())  # the first night has no earlier plan to score
        ratios.append(many / one)
        print(
            f"{work}: {one:.2f} s with one file, {many:.2f} s with {FILES:,}; {many / one:.2f} times (target {TARGET})"
        )
    return int(max(ratios) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
