"""Why this number: an item's expected demand as its usual demand plus each effect, in a sentence and a chart."""

from typing import NamedTuple

from markupsafe import Markup

from flows.planning.item_plan import ItemPlan
from flows.reports.charts import GREEN, LETTER_WIDTH, ORANGE, PALE, Chart
from flows.terms.cycles import to_date
from flows.text.phrases import amount, short_date

SLIGHT = 0.02  # of expected demand; a smaller effect is not worth a manager's time
WHOLE_FROM = 10  # units; below it, a tenth of a unit matters
MOST_NAMED = 4
LONGEST_LABEL = 34
ROW_HEIGHT = 22
OTHERS = "small effects"


class Why(NamedTuple):
    """An item's expected demand, taken apart.

    `usual` and the effects add up to `expected`, which is that of orders.csv.
    """

    usual: float
    effects: list[tuple[str, float]]
    expected: float


def why(item: ItemPlan) -> Why:
    """The fitted distribution's mean is a little off the baseline's, so all the baseline's figures are scaled to it."""
    reasons, expected = item.inputs.reasons, sum(item.expected_demand)
    if reasons is None or (forecast := reasons.usual + sum(units for _, units in reasons.effects)) <= 0:
        return Why(expected, [], expected)
    scale = expected / forecast
    return Why(reasons.usual * scale, [(name, units * scale) for name, units in reasons.effects], expected)


def _shown(found: Why) -> Why:
    """Rounded so that it still adds up, with only the effects that matter named."""
    digits = 0 if max(found.expected, found.usual) >= WHOLE_FROM else 1
    least = max(SLIGHT * found.expected, 10**-digits / 2)
    largest = sorted(found.effects, key=lambda effect: -abs(effect[1]))[:MOST_NAMED]
    named = [effect for effect in found.effects if effect in largest and abs(effect[1]) > least]
    usual, expected = round(found.usual, digits), round(found.expected, digits)
    effects = [(name, round(units, digits)) for name, units in named]
    if effects and (rest := round(expected - usual - sum(units for _, units in effects), digits)):
        effects.append((OTHERS, rest))
    return Why(usual, effects, expected)


def _cycle_word(item: ItemPlan) -> str:
    cycle = item.inputs.cycle
    if cycle == "day":
        return f"{item.inputs.cycle_start:%A}"
    return cycle if cycle in ("week", "month") else f"{cycle.removesuffix('d')}-day cycle"


def sentence(item: ItemPlan) -> str:
    found, reasons = _shown(why(item)), item.inputs.reasons
    if reasons is None:
        return f"Expect about {amount(found.expected)}, as in the average past cycle: demand is taken never to change."
    said = f"A usual {_cycle_word(item)} now sells about {amount(found.usual)}"
    if reasons.like:
        alike = item.inputs.cycle != "day" or to_date(reasons.like[0][0]).weekday() == item.inputs.cycle_start.weekday()
        latest = "the last sold" if len(reasons.like) == 1 else f"the last {len(reasons.like)} sold"
        sold = ", ".join(amount(round(units, 1)) for _, units in reasons.like)
        said += f" ({latest if alike else 'there has been none yet; the latest days sold'} {sold})"
    if not found.effects and found.expected == found.usual:
        return f"{said}, and nothing sets this one apart."
    if not found.effects:
        return f"{said}; little sets this one apart, so expect about {amount(found.expected)}."
    changes = ", ".join(
        f"{'add' if units > 0 else 'take off'} {amount(abs(units))} for {name}" for name, units in found.effects
    )
    return f"{said}; {changes}, and expect about {amount(found.expected)}."


def chart(item: ItemPlan) -> Markup | None:
    """A bar for each of the last like cycles and for the usual one, then a step for each effect."""
    if (reasons := item.inputs.reasons) is None:
        return None
    found = _shown(why(item))
    rows = [(f"Sold {short_date(to_date(start))}", 0.0, sold, PALE) for start, sold in reasons.like]
    rows.append((f"A usual {_cycle_word(item)}", 0, found.usual, GREEN))
    for name, units in found.effects:
        label = name if len(name) <= LONGEST_LABEL else f"{name[: LONGEST_LABEL - 1]}…"
        rows.append((label, rows[-1][2], rows[-1][2] + units, ORANGE))
    if found.effects or found.expected != found.usual:
        rows.append(("Expected", 0, found.expected, GREEN))
    labels = [(-row, label) for row, (label, *_) in enumerate(rows)]
    drawn = Chart(
        [0, 1.12 * max(end for _, _, end, _ in rows) or 1],
        [0.5, 0.5 - len(rows)],
        size=(520, 30 + ROW_HEIGHT * len(rows)),
        left=20 + LETTER_WIDTH * max(len(label) for _, label in labels),
        top=6,
        y_labels=labels,
    )
    for row, (_, start, end, colour) in enumerate(rows):
        drawn.line([start, end], [-row, -row], colour, 14)
        figure = amount(round(abs(end - start), 1))
        drawn.label_after(
            max(start, end), -row, f"{'+' if end > start else '−'}{figure}" if colour == ORANGE else figure
        )
    return drawn.svg("Why this number")
