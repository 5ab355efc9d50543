"""Bar and line charts as standalone SVG, for the study and the backtest."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate

from markupsafe import Markup

from flows.reports.pages import template
from flows.reports.words import amount

COLOURS = ("#1f5f4a", "#8fc2aa", "#c2571a", "#f0b48c", "#35599c", "#9db4de")
LEFT, RIGHT, TOP, BOTTOM = 64, 750, 62, 302


def chart(
    title: str, labels: Sequence[str], series: Mapping[str, Sequence[float | None]], *, lines: bool = False
) -> Markup:
    """One group of bars, or one point of each line, for each label."""
    values = [value for each in series.values() for value in each if value is not None]
    low, high = min(0, *values), max(1e-9, *values)
    scale = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(size * scale for size in (1, 2, 5, 10) if size * scale >= (high - low) / 6)
    slot = (RIGHT - LEFT) / len(labels)

    def y(value: float) -> float:
        return round(BOTTOM - (value - low) / (high - low) * (BOTTOM - TOP), 1)

    bars, drawn, size = [], [], slot * 0.8 / len(series)
    for order, (each, colour) in enumerate(zip(series.values(), COLOURS, strict=False)):
        points = [(LEFT + index * slot, value) for index, value in enumerate(each) if value is not None]
        if lines:
            drawn.append((" ".join(f"{x + slot / 2:.1f},{y(value)}" for x, value in points), colour))
            continue
        for x, value in points:
            label = amount(round(value, 0 if high >= 50 else 1))
            bars.append(
                (
                    round(x + slot * 0.1 + order * size, 1),
                    y(max(value, 0)),
                    round(size - 1, 1),
                    round(abs(y(value) - y(0)), 1),
                    colour,
                    label,
                )
            )
    every = math.ceil(len(labels) / 8)
    return Markup(
        template("chart.svg").render(
            title=title,
            legend=list(zip(series, COLOURS, accumulate([8, *(30 + 5.8 * len(name) for name in series)]), strict=False))
            if len(series) > 1
            else [],
            grid=[
                (amount(tick * step), y(tick * step))
                for tick in range(math.ceil(low / step), math.floor(high / step) + 1)
            ],
            labels=[
                (label, round(LEFT + (index + 0.5) * slot, 1))
                for index, label in enumerate(labels)
                if index % every == every // 2
            ],
            bars=bars,
            lines=drawn,
        )
    )
