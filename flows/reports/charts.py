"""Every chart, drawn as SVG that stands by itself: in a page with no script, or as a file."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from html import escape
from math import ceil, floor, log10

from markupsafe import Markup

from flows.text.phrases import amount

GREEN, PALE, ORANGE = "#1f5f4a", "#a9cbbb", "#c2571a"
COLOURS = (GREEN, "#8fc2aa", ORANGE, "#f0b48c", "#35599c", "#9db4de")  # in pairs, for ours beside another's
INK, SOFT, GRID = "#1d2421", "#59635e", "#e4e9e6"
LETTER_WIDTH = 6  # pixels, about, at the size of the labels
RIGHT_MARGIN, BOTTOM_MARGIN = 22, 22
MOST_X_LABELS = 8

Labels = Sequence[tuple[float, str]]


_escaped = lru_cache(maxsize=1024)(escape)  # a report repeats a few labels thousands of times


def _extent(values: Sequence[float]) -> tuple[float, float]:
    low, high = min(values), max(values)
    return (low, high) if low < high else (low - 1, high + 1)


@lru_cache(maxsize=1024)
def _multiples(step: float, first: int, last: int) -> Labels:
    return tuple((at * step, amount(at * step)) for at in range(first, last + 1))


def round_labels(low: float, high: float, most: int) -> Labels:
    """Multiples of 1, 2 or 5 times a power of ten."""
    rough = (high - low) / most
    power = 10 ** floor(log10(rough))
    step = next(size * power for size in (1, 2, 5, 10, 20) if size * power >= rough)
    return _multiples(step, ceil(low / step), floor(high / step))


def spaced(labels: Labels) -> Labels:
    """Few enough of them to fit along the bottom."""
    every = ceil(len(labels) / MOST_X_LABELS)
    return labels[every // 2 :: every]


class Chart:
    """Axes that span the values `xs` and `ys`. Marks are placed in those values, and drawn in the order given."""

    def __init__(
        self,
        xs: Sequence[float],
        ys: Sequence[float],
        *,
        size: tuple[int, int] = (520, 190),
        left: int = 58,
        top: int = 12,
        x_labels: Labels | None = None,
        y_labels: Labels | None = None,
    ) -> None:
        (x_low, x_high), (y_low, y_high) = _extent(xs), _extent(ys)
        self._size, right, bottom = size, size[0] - RIGHT_MARGIN, size[1] - BOTTOM_MARGIN
        self.x_scale, self._y_scale = (right - left) / (x_high - x_low), (top - bottom) / (y_high - y_low)
        self._x_zero, self._y_zero = left - x_low * self.x_scale, bottom - y_low * self._y_scale
        rows = [(self._y(at), text) for at, text in y_labels or round_labels(y_low, y_high, (bottom - top) // 35)]
        columns = [(self._x(at), text) for at, text in x_labels or round_labels(x_low, x_high, MOST_X_LABELS - 1)]
        grid = "".join([f"M{left - 6} {y}H{right + 8}" for y, _ in rows])
        self._marks = [f'<path d="{grid}" stroke="{GRID}"/>']
        self._texts([(left - 12, y + 4, text) for y, text in rows], "end")
        self._texts([(x, size[1] - 6, text) for x, text in columns], "middle")

    def _x(self, value: float) -> int:
        return floor(self._x_zero + 0.5 + value * self.x_scale)

    def _y(self, value: float) -> int:
        return floor(self._y_zero + 0.5 + value * self._y_scale)

    def _points(self, xs: Iterable[float], ys: Iterable[float]) -> list[tuple[int, int]]:
        left, across, bottom, up = self._x_zero + 0.5, self.x_scale, self._y_zero + 0.5, self._y_scale
        return [(floor(left + x * across), floor(bottom + y * up)) for x, y in zip(xs, ys, strict=True)]

    def _texts(self, texts: Iterable[tuple[int, int, str]], anchor: str) -> None:
        written = "".join([f'<text x="{x}" y="{y}">{_escaped(text)}</text>' for x, y, text in texts])
        self._marks.append(f'<g text-anchor="{anchor}">{written}</g>')

    def bars(self, xs: Iterable[float], ys: Iterable[float], width: float, colour: str) -> None:
        """Draw bars from zero to each y, centred on its x."""
        zero, thick = self._y(0), max(width * self.x_scale, 1)
        path = "".join([f"M{x} {zero}V{y}" for x, y in self._points(xs, ys)])
        self._marks.append(f'<path d="{path}" stroke="{colour}" stroke-width="{thick:.1f}"/>')

    def caps(self, xs: Iterable[float], ys: Iterable[float], width: float, colour: str) -> None:
        """A lid on each of some bars."""
        across = max(round(width * self.x_scale), 2)
        path = "".join([f"M{x - across / 2:g} {y}h{across}" for x, y in self._points(xs, ys)])
        self._marks.append(f'<path class="caps" d="{path}" stroke="{colour}" stroke-width="4"/>')

    def line(self, xs: Iterable[float], ys: Iterable[float], colour: str, thick: int = 2) -> None:
        points = " ".join([f"{x},{y}" for x, y in self._points(xs, ys)])
        self._marks.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{thick}"/>')

    def dots(self, xs: Iterable[float], ys: Iterable[float], colour: str, across: int = 10) -> None:
        path = "".join([f"M{x} {y}h0" for x, y in self._points(xs, ys)])
        self._marks.append(f'<path d="{path}" stroke="{colour}" stroke-width="{across}" stroke-linecap="round"/>')

    def label_above(self, x: float, y: float, text: str) -> None:
        self._texts([(self._x(x), self._y(y) - 4, text)], "middle")

    def label_after(self, x: float, y: float, text: str) -> None:
        self._texts([(self._x(x) + 5, self._y(y) + 4, text)], "start")

    def heading(self, title: str, legend: Mapping[str, str]) -> None:
        """Draw a title and a legend in the top margin. `legend` has the colour of each name."""
        self._marks.append(f'<text x="8" y="18" font-size="14" font-weight="600" fill="{INK}">{escape(title)}</text>')
        left = 8
        for name, colour in legend.items():
            self._marks.append(f'<rect x="{left}" y="31" width="10" height="10" fill="{colour}"/>')
            self._texts([(left + 14, 40, name)], "start")
            left += 28 + LETTER_WIDTH * len(name)

    def svg(self, description: str) -> Markup:
        width, height = self._size
        return Markup(
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" role="img"'
            f' aria-label="{_escaped(description)}" font-family="system-ui, sans-serif" font-size="11" fill="{SOFT}">'
            f'<rect width="{width}" height="{height}" fill="#fff"/>{"".join(self._marks)}</svg>'
        )


def comparison(
    title: str, labels: Sequence[str], series: Mapping[str, Sequence[float | None]], *, lines: bool = False
) -> Markup:
    """One group of bars, or one point of each line, for each label."""
    values = [value for each in series.values() for value in each if value is not None]
    across = spaced(list(enumerate(labels)))
    chart = Chart([-0.5, len(labels) - 0.5], [0, 1e-9, *values], size=(760, 330), left=70, top=62, x_labels=across)
    colours, width = dict(zip(series, COLOURS, strict=False)), 0.8 / len(series)
    chart.heading(title, colours if len(series) > 1 else {})
    for order, (name, each) in enumerate(series.items()):
        places = [index for index, value in enumerate(each) if value is not None]
        heights = [value for value in each if value is not None]
        if lines:
            (chart.line if len(places) > 1 else chart.dots)(places, heights, colours[name])
            continue
        centres = [place - 0.4 + (order + 0.5) * width for place in places]
        chart.bars(centres, heights, 0.96 * width, colours[name])
        for centre, height in zip(centres, heights, strict=True):
            figure = amount(round(height, 0 if max(values) >= 50 else 1))
            if width * chart.x_scale > LETTER_WIDTH * len(figure):
                chart.label_above(centre, max(height, 0), figure)
    return chart.svg(title)
