"""How long each page takes with 35 shops of 200 items, from a real `sellby serve`."""

import os
import re
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from statistics import median

import httpx
from measure import SELLBY, run, write_chain

from flows.terms.suppliers import Supplier
from flows.workspace.folder import Workspace
from flows.workspace.ledger.changes import store_change
from flows.workspace.ledger.counts import Count, save_count
from flows.workspace.ledger.database import writing
from flows.workspace.ledger.items import save_rows
from flows.workspace.ledger.suppliers import save_supplier
from flows.workspace.sales.files import sales_files
from flows.workspace.week.orders import editing
from flows.workspace.week.shortages import set_supply

STORES, ITEMS, DAYS = 35, 200, 120
PLANNED = date(2026, 1, 1)
BOUGHT = {"supplier": "Dairy", "shelf_life": 4, "case_pack": 6}
TARGET = 0.5  # seconds
PAGES = (
    *("/", "/?kitchen=1", "/?store=store 7&find=item 1", "/item?store=store 7&item=item 150", "/counter", "/close"),
    *("/items", "/items/edit?item=item 3", "/costs", "/calendar", "/savings", "/settings", "/setup", "/sales", "/runs"),
    *("/today", "/make", "/orders", "/delivery?supplier=Dairy", "/waste", "/kitchen", "/kitchen/packing", "/suppliers"),
    *("/print?day=all", "/print?show=kitchen", "/print?show=all"),
)


def make_workspace(folder: Path) -> None:
    """With a row for each item, two months of counts, and a change to every tenth item.

    One item in twenty keeps, and comes from a supplier with a minimum. One is short.
    """
    sales = write_chain(folder.with_suffix(".csv"), STORES * ITEMS, DAYS, ITEMS)
    run(SELLBY, "init", folder, sales, "--price", 2, "--cost-ratio", 0.4, "--country", "FR", "--cron", "0 3 29 2 *")
    workspace, items = Workspace(folder), [f"item {number}" for number in range(ITEMS)]
    with writing(workspace) as ledger:
        save_rows(
            ledger,
            {
                ("", item.replace(" ", "")): {"item": item, "cost": 0.7} | (BOUGHT if item in items[7::20] else {})
                for item in items
            },
            [],
        )
        save_supplier(ledger, Supplier("Dairy", lead_days=1, min_value=100))
        for store in (f"store {number}" for number in range(STORES)):
            for item in items[::10]:
                store_change(ledger, (store, item), PLANNED + timedelta(2), 30)
            for item, back in ((item, back) for item in items for back in range(1, 61)):
                save_count(ledger, (store, item), PLANNED - timedelta(back), Count(), Count(left_over=2))
    run(SELLBY, "plan", folder, "--direct")
    with editing(workspace) as ledger:
        set_supply(ledger, "item 3", PLANNED, 10 * STORES)


def main() -> int:
    os.environ["SELLBY_NOW"] = f"{PLANNED}T05:00"
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(sys.argv[1] if sys.argv[1:] else Path(temporary, "chain"))
        if not folder.exists():
            make_workspace(folder)
        command, slowest = [SELLBY, "serve", folder, "--port", "0"], 0.0
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as server:
            url = next(found[1] for line in server.stdout if (found := re.match(r"Open (\S+)", line)))
            next(line for line in server.stdout if "dashboard" in line)
            time.sleep(15)  # for the schedule's process to start
            print("| Page | First | Median of five more |\n|---|---|---|")
            with httpx.Client(base_url=url, trust_env=False, timeout=60) as web:
                for path in (*PAGES, f"/sales/{sales_files(Workspace(folder))[0].id}"):
                    first, *later = (web.get(path).raise_for_status().elapsed.total_seconds() for _ in range(6))
                    print(f"| {path} | {first:.2f} s | {median(later):.2f} s |")
                    slowest = max(slowest, first, median(later))
            server.terminate()
    return int(slowest > TARGET)


if __name__ == "__main__":
    sys.exit(main())
