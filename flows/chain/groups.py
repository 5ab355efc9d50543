"""Which stores are planned together. It depends on the sales alone, and never on the workers or the files."""

from collections.abc import Mapping

FEWEST_SERIES = 1000  # in a group; with fewer, the baseline's fixed cost for each day would tell
FEWEST_STORES = 8  # an item borrows its weekdays and occasions from the other stores of its group
MOST_SERIES = 5000  # ...but a group is cut short here, to fit in a worker's memory


def _is_enough(series: int, stores: int) -> bool:
    return (series >= FEWEST_SERIES and stores >= FEWEST_STORES) or series >= MOST_SERIES


def grouped(series_by_store: Mapping[str, int]) -> list[list[str]]:
    """Neighbours by name. Stores left over at the end join the last group."""
    groups, waiting, series = list[list[str]](), list[str](), 0
    for store in sorted(series_by_store):
        waiting.append(store)
        series += series_by_store[store]
        if _is_enough(series, len(waiting)):
            groups.append(waiting)
            waiting, series = [], 0
    if not groups:
        return [waiting]
    return [*groups[:-1], groups[-1] + waiting]
