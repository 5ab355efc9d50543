"""report.html: the order sheet, what needs attention, and each item's details."""

import base64
import zlib
from itertools import groupby
from pathlib import Path

from markupsafe import Markup

from flows.planning.results import PlanResult
from flows.reports.item_details import item_details
from flows.reports.lost_sales import lost_sales, lost_words
from flows.reports.order_sheet import OrderLine, remarks
from flows.reports.pages import render
from flows.text.doors import Door

# Past so many items, details are packed and a script unpacks them when opened: a browser cannot hold a chain's.
UNPACKED = 200


def write_report(path: Path, plan: PlanResult, sheet: dict[str, list[OrderLine]], door: Door) -> None:
    drivers = {name: list(rows) for name, rows in groupby(plan.drivers, lambda row: (row.store, row.item))}

    def details(line: OrderLine, place: int) -> Markup:
        markup = item_details(
            plan.items[line.index], plan.settings.policy, plan.settings.alpha, drivers.get(line.inputs.name, [])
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
        lost=lost,
        lost_words=lost_words(lost),
        details=details,
        unpacked=UNPACKED,
        waste_cost=sum(line.waste * line.inputs.costs.loss for line in lines),
    )
