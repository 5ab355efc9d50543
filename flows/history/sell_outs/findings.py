"""What a plan reports of sell-outs: the days on which they happened, and signs of some that no evidence pins down."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from fitting.baseline.baseline import Baseline
from fitting.samples import resolution_of
from fitting.sell_outs.ceiling import WINDOWS, chances_of_top, hit_ceilings, same_top
from flows.history.cycle_history import CycleHistory
from flows.history.inputs import SoldOutDay
from flows.history.sell_outs.advice import ceiling_warnings
from flows.history.sell_outs.marks import Source
from flows.history.sell_outs.times import WINDOW
from flows.text.messages import Message, Weight, how_many, joined, say
from flows.text.names import Name

LONGEST_LOOK = 182  # cycles that show how an item's sales used to scatter
LATELY = 20  # cycles
EXPLAINED = 0.2  # where evidence marks this share of the latest cycles as sold out, a ceiling is no news
RECORDED = 0.7  # ...and likewise where a record speaks for this share of the latest days
SOURCE_WORDS = {
    Source.STOCK: say("the stock record"),
    Source.SALES: say("the sales' own column"),
    Source.PLAN: say("sales that stopped at what a plan recommended"),
    Source.TIMES: say("the times of sales"),
}


class _Top(NamedTuple):
    """An item's highest sales: how likely demand alone is to give them, and what is odd about them if it is not."""

    chance: float
    sign: Message


@dataclass
class Findings:
    """Gathers over a plan's shelf lives."""

    days: list[SoldOutDay] = field(default_factory=list)
    doubted: int = 0
    _tops: dict[Name, _Top] = field(default_factory=dict)

    def add(self, history: CycleHistory, baseline: Baseline | None, members: list[int], before: int) -> None:
        """The last weeks of `members`, up to the day `before`."""
        daily, found = history.daily, history.sell_outs
        first = max(min(before, daily.last_recorded + 1) - WINDOW, 0)
        self.doubted += int(found.doubted[members, first:before].sum())
        rows, days = np.nonzero(found.chance[members, first:before] > 0.5)
        if not len(rows):
            return
        series, days = np.array(members)[rows], days + first
        sold = daily.by_day(np.nan_to_num(daily.quantity))[series, days].clip(0).round(6)
        missed = history.missed_by_day(baseline, slice(first, min(before, daily.days)))
        demand = (sold + missed[series, days]).round(2).clip(sold)
        dates = {day: daily.date_of(day) for day in range(first, min(before, daily.days))}
        sources = {source.value: source.name.lower() for source in Source}
        columns = series, days, found.source[series, days], found.chance[series, days], sold, demand
        self.days += [
            SoldOutDay._make((*daily.names[each], dates[day], sources[source], min(round(chance, 4), 1.0), *units))
            for each, day, source, chance, *units in zip(*(column.tolist() for column in columns), strict=True)
        ]

    def look_for_ceilings(
        self, history: CycleHistory, baseline: Baseline | None, members: list[int], cycle: int
    ) -> None:
        """Look for a ceiling in the sales of those series whose sell-outs no evidence speaks for."""
        tested, (sales, forecast) = [], np.full((2, len(members), LONGEST_LOOK), np.nan)
        for row, series in enumerate(members):
            past = history.cycles.observed[series, :cycle].nonzero()[0][-LONGEST_LOOK:]
            if _is_explained(history, series, past[-LATELY:]):
                continue
            name, latest = history.daily.names[series], history.totals[series].take(past[-WINDOWS[-1] :])
            if count := same_top(latest):
                sign = say(
                    "sales stopped at exactly {latest:g} in {count} of the last {cycles} cycles",
                    latest=latest.max(),
                    count=count,
                    cycles=len(latest),
                )
                self._tops[name] = _Top(0, sign)
                continue
            if baseline is not None:
                past = past[baseline.record.usable[series].take(past)]
            cells = row, slice(LONGEST_LOOK - len(past), None)
            sales[cells] = history.totals[series].take(past)
            forecast[cells] = latest.mean() if baseline is None else history.forecasts(baseline, series, past)
            tested.append((row, name))
        chances = chances_of_top(sales, forecast, resolution_of(np.nan_to_num(sales))).tolist()
        for row, name in tested:
            self._tops[name] = _Top(chances[row], say("its best days are closer together than chance allows"))

    @property
    def capped(self) -> list[Name]:
        by_store = defaultdict(list)
        for name in sorted(self._tops):
            by_store[name[0]].append(name)
        capped: list[Name] = []
        for names in by_store.values():
            capped += compress(names, hit_ceilings(np.array([self._tops[name].chance for name in names])))
        return capped

    @property
    def notes(self) -> list[Message]:
        return [
            say("Seems limited by supply: {sign}. If so the order is too low.", sign=self._tops[name].sign)
            .weighing(Weight.METHOD)
            .about(name)
            for name in self.capped
        ]

    @property
    def warnings(self) -> list[Message]:
        said = ceiling_warnings(self.capped)
        if self.doubted:
            said.append(
                say(
                    "On {item_days}, more was sold than the stock record says was stocked, so the record was not used"
                    " there. Count top-ups in what was stocked.",
                    item_days=how_many(self.doubted, "item-day", "item-days"),
                )
            )
        return said

    @property
    def assumptions(self) -> list[Message]:
        sources = {day.source for day in self.days}
        used = [words for source, words in SOURCE_WORDS.items() if source.name.lower() in sources]
        if not used:
            return []
        return [
            say(
                "Where an item sold out, its demand is estimated. Sell-outs were found from: {used}.",
                used=joined(used, "; "),
            )
        ]


def _is_explained(history: CycleHistory, series: int, latest: np.ndarray) -> bool:
    marked = np.count_nonzero(history.sold_out[series].take(latest) > 0.5)
    recorded = np.count_nonzero(history.sell_outs.settled[series].take(np.maximum(history.starts[latest], 0)))
    return bool(marked / len(latest) >= EXPLAINED or recorded / len(latest) >= RECORDED)
