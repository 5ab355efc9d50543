"""The history of one shelf life as it stood on any day, sharing what work it can between days."""

import numpy as np

from flows.history.cycle_history import CycleHistory
from flows.history.judgements import Judgements, judge_before, whole_day_flags
from flows.history.records import ShopRecords
from flows.history.sell_outs.evidence import gather
from flows.history.sell_outs.marks import NO_MARKS
from flows.history.sell_outs.stock import Stated, nothing_stated
from flows.history.sell_outs.times import SilenceFinder
from flows.terms.cycles import ShelfLife
from flows.terms.options import HistoryOptions


class CycleHistories:
    """Inferred sell-outs rest on the days known. With none, the last history serves until the judgements change."""

    def __init__(self, shelf_life: ShelfLife, options: HistoryOptions) -> None:
        self._shelf_life, self._options = shelf_life, options
        self._silences = SilenceFinder() if options.sell_outs == "auto" else None
        self._stated: tuple[ShopRecords, bool, Stated] | None = None
        self._last: CycleHistory | None = None

    def judge(self, records: ShopRecords, before: int) -> Judgements:
        """The judgements that the sales before a day support.

        Raises ValueError where the sales are too coarse for the shelf life.
        """
        marks = self._stated_in(records, before).marks
        return judge_before(records.daily, self._shelf_life, self._options.empty_days, before, marks)

    def build(self, records: ShopRecords, judged: Judgements, before: int, until: int = 0) -> CycleHistory:
        planned = records.planned if self._options.sell_outs == "auto" else NO_MARKS
        cuts = judged.cuts if judged.cycle.days == 1 else None
        stated = self._stated_in(records, before)
        daily = records.daily
        store_open = (daily.store_units > 0) | np.array(judged.thin)[:, None]
        trading = store_open[daily.store] & (np.arange(daily.days) >= daily.first_sale[:, None])
        sell_outs = gather(daily, stated, planned, self._silences, cuts=cuts, trading=trading, before=before)
        return CycleHistory(records, judged, sell_outs, until)

    def as_of(self, records: ShopRecords, day: int, beyond: int = 0) -> CycleHistory:
        """The history as it was known on a day. It reaches `beyond` days past the last sale."""
        judged, last = self.judge(records, day), self._last
        if last is None or last.records is not records or last.judged != judged or self._silences:
            last = self._last = self.build(records, judged, day, records.daily.days - 1 + beyond)
        return last

    def _stated_in(self, records: ShopRecords, before: int) -> Stated:
        cycle = self._shelf_life.cycle
        whole_day = whole_day_flags(records.daily, cycle, before)
        if self._stated is None or self._stated[0] is not records or self._stated[1] != whole_day:
            off = self._options.sell_outs == "off"
            self._stated = records, whole_day, nothing_stated(records.daily) if off else records.stated(cycle, before)
        return self._stated[2]
