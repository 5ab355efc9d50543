"""The units of a recipe. Cups, spoons, pints and gallons are those of the US, by their legal definitions."""

from typing import NamedTuple

from flows.text.names import name_key

WEIGHT, VOLUME, COUNT = "weight", "volume", "count"
POUND, GALLON = 453.59237, 3785.411784  # in grams; in millilitres
# Each size, with its names in the singular.
GRAMS = {
    0.001: "mg",
    1: "g gr gram gramme",
    1000: "kg kilo kilogram",
    POUND / 16: "oz ounce",
    POUND: "lb pound",
}
MILLILITRES = {1: "ml millilitre milliliter", 10: "cl", 100: "dl", 1000: "l litre liter"}
US_MILLILITRES = {
    GALLON / 768: "tsp teaspoon",
    GALLON / 256: "tbsp tablespoon",
    GALLON / 128: "floz fluidounce",
    GALLON / 16: "cup",
    GALLON / 8: "pt pint",
    GALLON / 4: "qt quart",
    GALLON: "gal gallon",
}
PIECES = "each ea piece pc unit x"


class Measure(NamedTuple):
    """What a unit measures, and its size in grams, millilitres or pieces. An unknown one measures only itself."""

    kind: str
    size: float


_MEASURES = {
    name + ending: Measure(kind, size)
    for kind, sizes in ((WEIGHT, GRAMS), (VOLUME, MILLILITRES | US_MILLILITRES), (COUNT, {1: PIECES}))
    for size, names in sizes.items()
    for name in names.split()
    for ending in ("", "s")
} | {"": Measure(COUNT, 1)}


def measure_of(unit: str) -> Measure:
    key = name_key(unit).replace(".", "")
    return _MEASURES.get(key, Measure(key, 1))


def is_us_volume(unit: str) -> bool:
    kind, size = measure_of(unit)
    return kind == VOLUME and size in US_MILLILITRES
