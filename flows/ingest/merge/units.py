"""Sales in several units of measure: grams with kilograms, dozens with units."""

from dataclasses import replace

import numpy as np

from flows.ingest.formats.grid import Column
from flows.ingest.rows.sales_lines import Lines
from flows.ingest.values.measures import conversions, known_unit
from flows.text.messages import Message, say
from flows.text.names import tidy_name


def in_common_units(lines: Lines, warnings: list[Message]) -> Lines:
    """Units of one kind are converted. An item that is still in several, like kg and boxes, becomes one for each."""
    if lines.unit is None or not len(lines.day):
        return lines
    unit = lines.unit.recoded([known_unit(text) or tidy_name(text).casefold() for text in lines.unit.values])
    if changes := conversions(unit.values[code] for code in np.unique(unit.codes)):
        factor = unit.each(lambda name: changes.get(name, ("", 1))[1], float)
        price = None if lines.price is None else (lines.price / factor).astype(np.float32)
        lines = replace(lines, quantity=lines.quantity * factor, price=price)
        unit = unit.recoded([changes.get(name, (name,))[0] for name in unit.values])
        said = ", ".join(f"{name} to {common}" for name, (common, _) in sorted(changes.items()))
        warnings.append(say("The sales are in several units, and were converted: {said}.", said=said))
    pairs, codes = np.unique(lines.item.codes.astype(np.int64) * len(unit.values) + unit.codes, return_inverse=True)
    items, units = np.divmod(pairs, len(unit.values))
    stated = np.array([bool(name) for name in unit.values])[units]
    mixed = (np.bincount(items, stated)[items] > 1) & stated
    if not mixed.any():
        return lines
    names = [lines.item.values[item] for item in items]
    warnings.append(
        say(
            "Some items are sold in units that cannot be added up, so each unit is planned apart: {tolist:listed 5}.",
            tolist=dict.fromkeys(np.array(names)[mixed].tolist()),
        )
    )
    names = [
        f"{name} ({unit.values[own]})" if apart else name for name, own, apart in zip(names, units, mixed, strict=True)
    ]
    in_order = sorted(set(names))
    return replace(lines, item=Column.of(np.searchsorted(in_order, names)[codes], in_order))
