"""What `sellby check` says about how the sales were read."""

from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from flows.ingest.merge.suggestions import alike, not_goods
from flows.ingest.sales import Finding, Reading, Sales
from flows.text.phrases import counted, first_few, listed, quoted

_ITEMS_SHOWN = 10
_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


def _plain(number: float) -> int | float:
    rounded = round(float(number), 6)
    return int(rounded) if rounded.is_integer() else rounded


def _file(reading: Reading) -> dict[str, Any]:
    record: dict[str, Any] = asdict(reading) | {"headers": list(reading.headers), "sheets": list(reading.sheets)}
    record["evidence"] = [
        each | {"headers": list(each["headers"]), "basis": str(each["basis"])} for each in record["evidence"]
    ]
    record["rows"]["bad_rows"] = [{"row": bad.row, "problem": str(bad.problem)} for bad in reading.rows.bad_rows]
    return record


def _stock(stock: pd.DataFrame | None) -> dict[str, Any] | None:
    if stock is None:
        return None
    return {
        "item_days": len(stock),
        "items": stock["item"].nunique(),
        "first_day": f"{stock['day'].min():%Y-%m-%d}",
        "last_day": f"{stock['day'].max():%Y-%m-%d}",
    }


def summarise(sales: Sales) -> dict[str, Any]:
    """The figures as plain JSON types. Units are net of refunds; a selling day has a positive quantity."""
    lines = sales.lines
    by_item = lines.groupby("item", observed=True)["quantity"].sum().sort_values(ascending=False, kind="stable")
    days = np.sort(pd.unique(lines["day"].to_numpy()[lines["quantity"].to_numpy() > 0])).astype("datetime64[D]")
    counts = [reading.rows for reading in sales.readings]
    return {
        "units": _plain(by_item.sum()),
        "items": len(by_item),
        "selling_days": len(days),
        "first_day": str(days[0]) if len(days) else None,
        "last_day": str(days[-1]) if len(days) else None,
        "units_by_item": {str(item): _plain(units) for item, units in by_item.items()},
        "warnings": list(map(str, sales.warnings)),
        "stores": [store for store in lines["store"].cat.categories if store],
        "timed": bool((lines["minute"] >= 0).any()),
        "rows": {
            "total": sum(count.total for count in counts),
            "used": sum(count.used for count in counts),
            "left_out": dict(sum((Counter(count.left_out) for count in counts), Counter())),
            "in_error": sum(count.in_error for count in counts),
        },
        "stock": _stock(sales.stock),
        "renamed": dict(sales.renamed),
        "suggestions": {"same_as": alike(by_item.to_dict()), "hide": not_goods(by_item.index)},
        "files": [_file(reading) for reading in sales.readings],
    }


def _describe_finding(finding: Finding) -> str:
    return f"    {finding.role or 'not used'} = {listed(finding.headers, 5)}: {finding.why}"


def _describe_suggestions(suggestions: dict[str, Any]) -> list[str]:
    said = []
    if pairs := [f"{quoted(item)} and {quoted(other)}" for item, other in suggestions["same_as"].items()]:
        said.append(
            f"- These may be one item: {first_few(pairs, 20)}. To merge two, fill in same_as in the items sheet."
        )
    if names := suggestions["hide"]:
        said.append(f"- These may be no goods: {listed(names, 20)}. To leave one out, fill in hide in the items sheet.")
    return ["", "Suggestions:", *said] if said else []


def _describe_file(reading: Reading) -> list[str]:
    rows = reading.rows
    kind = [reading.format, reading.encoding, reading.till and f"{reading.till} export", f"shape: {reading.shape}"]
    fates = [f"{rows.used:,} used", *(f"{count:,} left out ({reason})" for reason, count in rows.left_out.items())]
    return [
        f"{reading.place}: {', '.join(filter(None, kind))}",
        "  Columns:",
        *map(_describe_finding, reading.evidence),
        *([f"  Dates: {_ORDERS[reading.date_order]}"] if reading.date_order else []),
        f"  {counted(rows.total, 'row')}: {', '.join(fates)}, {rows.in_error:,} in error",
        *(f"    row {bad.row}: {bad.problem}" for bad in rows.bad_rows),
    ]


def describe(sales: Sales) -> str:
    """The same for a person: each file, the totals, the best sellers and the warnings."""
    summary = summarise(sales)
    text = [line for reading in sales.readings for line in _describe_file(reading)]
    span = f", from {summary['first_day']} to {summary['last_day']}" if summary["selling_days"] else ""
    text += [
        "",
        f"{counted(summary['units'], 'unit')} of {counted(summary['items'], 'item')} on "
        f"{counted(summary['selling_days'], 'selling day')}{span}, "
        f"{'with' if summary['timed'] else 'without'} times of day.",
    ]
    if stock := summary["stock"]:
        counts = f"{counted(stock['item_days'], 'entry', 'entries')} for {counted(stock['items'], 'item')}"
        text.append(f"Stock record, not counted as sales: {counts}, from {stock['first_day']} to {stock['last_day']}.")
        if not summary["selling_days"]:
            text.append("It gives no sales by itself. That needs both what was stocked and what was left or wasted.")
    if summary["stores"]:
        unnamed = ", and one with no name" if (sales.lines["store"] == "").any() else ""
        text.append(f"Stores: {listed(summary['stores'])}{unnamed}")
    best = [(item, f"{units:,}") for item, units in summary["units_by_item"].items()][:_ITEMS_SHOWN]
    width = max((len(units) for _, units in best), default=0)
    text += [f"  {units:>{width}}  {item}" for item, units in best]
    if summary["items"] > len(best):
        text.append(f"  and {summary['items'] - len(best):,} more")
    text += _describe_suggestions(summary["suggestions"])
    if sales.warnings:
        text += ["", "Warnings:", *(f"- {warning}" for warning in sales.warnings)]
    return "\n".join(text)
