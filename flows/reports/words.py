"""Order rules in a shop manager's words."""

import unicodedata
from collections.abc import Sequence
from datetime import date

from flows.text.phrases import amount, counted, printable, short_date
from planner.rule import Band, Rule

POLICY_WORDS = {
    "single": "One order",
    "sellout": "Reorder when sold out",
    "optimal": "Best schedule",
    "paper": "The paper's method",
    "last4": "Mean of the last four",
    "hindsight": "Perfect hindsight",
}


def moments(period_starts: Sequence[str]) -> list[str]:
    """When each period starts, to open a sentence."""
    days = [None if ":" in start else date.fromisoformat(start) for start in period_starts]
    return [f"On {short_date(day)}" if day else f"At {start}" for start, day in zip(period_starts, days, strict=True)]


def mid_sentence(moment: str) -> str:
    return moment[0].lower() + moment[1:]


def _band(band: Band, step: float) -> str:
    if band.high == 0:
        return f"if sold out, order {amount(band.amount)}"
    if band.up_to and band.low == 0 and band.amount - band.high < 1.5 * step:
        return f"top up to {amount(band.amount)}"
    if band.low == band.high:
        return f"with {amount(band.low)} left, order {amount(band.amount - band.low if band.up_to else band.amount)}"
    left = f"{amount(band.high)} or fewer" if band.low == 0 else f"{amount(band.low)} to {amount(band.high)}"
    return f"with {left} left, {'top up to' if band.up_to else 'order'} {amount(band.amount)}"


def _after(top_ups: int) -> str:
    return f"after {counted(top_ups, 'top-up')}, " if top_ups > 0 else "with no top-up so far, "


def top_up_cases(rule: Rule, when: Sequence[str]) -> dict[int, list[str]]:
    """For each period in which an order may be placed during the cycle, what to do in each case."""
    said: dict[int, list[str]] = {}
    for period, lag in enumerate(rule.constraints.lags(len(when)), 1):
        if period == 1 and not lag:
            continue
        cases = rule.cases(period)
        alike = len(set(cases.values())) == 1
        for placed, bands in list(cases.items())[: 1 if alike else None]:
            if bands:
                so_far = "" if alike else _after(placed - (rule.first_order > 0))
                arrives = f" It arrives {mid_sentence(when[period])}." if lag else ""
                rules = "; ".join(_band(band, rule.step) for band in bands)
                said.setdefault(period, []).append(f"{so_far}{rules}.{arrives}")
    return said


def top_ups(rule: Rule, when: Sequence[str]) -> dict[int, list[str]]:
    """The same as whole sentences, each starting with its time."""
    cases = top_up_cases(rule, when)
    return {period: [f"{when[period - 1]}, {case}" for case in its] for period, its in cases.items()}


def columns(rows: Sequence[Sequence[str]], *, left: Sequence[int] = (0,)) -> str:
    """A table for the terminal, with control characters in users' text made harmless."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*cells, strict=True)]

    def pad(cell: str, index: int) -> str:
        gap = " " * (widths[index] - width(cell))
        return cell + gap if index in left else gap + cell

    return "\n".join("  ".join(pad(cell, index) for index, cell in enumerate(row)).rstrip() for row in cells)


def width(text: str) -> int:
    """A text's width, in character cells; Chinese, Japanese and Korean letters take two."""
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)
