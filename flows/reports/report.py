"""report.html: the order sheet, what needs attention, and each item's details."""

import base64
import mmap
import zlib
from itertools import groupby
from pathlib import Path

from markupsafe import Markup

from flows.planning.results import PlanResult
from flows.reports.files import Table
from flows.reports.item.details import item_details
from flows.reports.lost_sales import lost_sales, lost_words
from flows.reports.order_sheet import OrderLine, main_days, net_of_rounds, remarks
from flows.reports.pages import render
from flows.reports.top_up_gains import top_up_remarks
from flows.reports.week import grids
from flows.reports.week.schedule import has_stores
from flows.text.doors import Door

# Past so many items, details are packed and a script unpacks them when opened: a browser cannot hold a chain's.
UNPACKED = 200
END_OF_ITEM = "<!--item-->"


def _grids(plan: PlanResult) -> list[tuple[str, str, Table, str]]:
    """Each with its title, a word on it, and the file that has it in full."""
    found = [("The days ahead", grids.ESTIMATES, grids.week(plan), "schedule.csv")] if grids.has_week(plan) else []
    if has_stores(plan):
        found.append(
            ("All stores together", "The opening orders, for a central kitchen.", grids.kitchen(plan), "totals.csv")
        )
    if (needed := grids.ingredients_by_day(plan)).rows:
        about = f"{grids.WITH_TOP_UPS} One with its own recipe is listed beside its parts."
        found.append(("Ingredients", about, needed, "ingredients.csv"))
    return found


def write_report(path: Path, plan: PlanResult, sheet: dict[str, list[OrderLine]], door: Door) -> None:
    drivers = {name: list(rows) for name, rows in groupby(plan.drivers, lambda row: (row.store, row.item))}
    sell_outs = {name: list(days) for name, days in groupby(plan.sell_outs, lambda day: (day.store, day.item))}

    def details(line: OrderLine, place: int) -> Markup:
        markup = item_details(
            line.item, plan.settings, drivers.get(line.inputs.name, []), sell_outs.get(line.inputs.name, [])
        )
        if place < UNPACKED:
            return markup
        return Markup(f"<template>{base64.b64encode(zlib.compress(markup.encode(), 3)).decode()}</template>")

    lines = [line for group in sheet.values() for line in group]
    lost = lost_sales(plan)
    render(
        path,
        "report.html",
        plan=plan.worded(door),
        sheet=sheet,
        lines=lines,
        remarks=remarks(plan, door),
        first_day=main_days(lines)[0],
        profit=net_of_rounds(plan, (line.profit for line in lines)),
        gain=net_of_rounds(plan, (line.gain for line in lines)),
        top_up_words=[*map(door.worded, top_up_remarks(plan))],
        grids=_grids(plan),
        shown=grids.shown,
        lost=lost,
        lost_words=lost_words(lost, plan.settings.currency),
        currency=plan.settings.currency,
        end_of_item=Markup(END_OF_ITEM),
        details=details,
        unpacked=UNPACKED,
        waste_cost=sum(line.waste * line.inputs.costs.loss for line in lines),
    )


def read_details(path: Path, index: int) -> Markup | None:
    """What a report shows of the item at that place in its plan. None if an earlier release wrote it."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as report:
        opening = report.find(f'<details class="item" id="item-{index}"'.encode())
        if opening < 0 or (end := report.find(END_OF_ITEM.encode(), opening)) < 0:
            return None
        markup = report[opening:end].partition(b"</summary>")[2]
    if markup.startswith(b"<template>"):
        markup = zlib.decompress(base64.b64decode(markup.removeprefix(b"<template>").removesuffix(b"</template>")))
    return Markup(markup.decode())
