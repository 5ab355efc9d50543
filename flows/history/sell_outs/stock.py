"""The stock record, laid over the sales: on which days the shelf was empty, and on which it was not."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from flows.history.daily import DailySales
from flows.history.keeping.carrying import DUST
from flows.history.sell_outs.marks import AT_CLOSING, NO_MARKS, Marks, Source
from flows.ingest.sales import STOCK_COLUMNS, DatedBatch
from flows.text.messages import Message, say
from flows.text.names import name_key
from flows.text.phrases import counted, in_store

MISCOUNT = 0.05  # sales may pass what was stocked by this share, or by one unit, before the record is doubted


@dataclass(frozen=True, eq=False)
class StockRecord:
    """[series, day], with NaN for unknown. The first fields are those of STOCK_COLUMNS."""

    stocked: np.ndarray
    left_over: np.ndarray
    wasted: np.ndarray
    sold_out: np.ndarray
    empty_at: np.ndarray
    later: pd.DataFrame | None = None  # the rows for days after the sales, with their series and day
    batches: dict[tuple[int, int], tuple[DatedBatch, ...]] = field(default_factory=dict)  # by series and day
    sellable: pd.DataFrame | None = None  # the series and days of counts that leave out what ended that night

    @classmethod
    def blank(cls, daily: DailySales) -> "StockRecord":
        return cls(*np.full((len(STOCK_COLUMNS), len(daily.names), daily.days), np.nan, np.float32))


@dataclass(frozen=True, eq=False)
class Stated:
    """What the shop's own records say. Arrays are [series, day]."""

    marks: Marks
    stocked_at_closing: np.ndarray
    never_out: np.ndarray
    doubted: np.ndarray  # more was sold than the record says was stocked

    @property
    def covered(self) -> np.ndarray:
        """The days on which a record settles whether the item sold out."""
        covered = self.stocked_at_closing | self.never_out
        covered[self.marks.days] = True
        return covered


def _series(daily: DailySales, store: str, item: str, stores_named: int) -> int | None:
    """A record may leave out the item, where the sales have only one."""
    if not item and len(set(daily.keys[:, 1])) == 1:
        item = daily.names[0][1]
    return daily.series_of(daily.store_meant(store, stores_named), item)


def _batches(rows: pd.DataFrame, origin: int) -> dict[tuple[int, int], tuple[DatedBatch, ...]]:
    """The dated batches, by series and day.

    Their last days count from `origin`. A later count of the same day replaces them, with or without dates.
    """
    if "batches" not in rows:
        return {}
    rows = rows[rows["batches"].notna() | rows["left_over"].notna()].drop_duplicates(["series", "day"], keep="last")
    return {
        (series, day): tuple(batch._replace(expires=batch.expires - origin) for batch in batches)
        for series, day, batches in rows.loc[rows["batches"].notna(), ["series", "day", "batches"]].to_numpy()
    }


def match_stock(rows: pd.DataFrame, daily: DailySales, *, any_keep: bool) -> tuple[StockRecord, list[Message]]:
    """Match a stock record to the sales.

    Where rows give the same figure twice, the later wins. Only goods that keep have a use for days to come.
    """
    codes, names = pd.MultiIndex.from_frame(rows[["store", "item"]]).factorize()
    stores_named = len({name_key(store) for store, _ in names})
    found = [_series(daily, store, item, stores_named) for store, item in names]
    series = np.array([-1 if each is None else each for each in found])[codes]
    day = rows["day"].to_numpy().astype("datetime64[D]").astype(int) - daily.origin
    usable = (series >= 0) & (day >= 0) & (day < daily.days)
    record = StockRecord.blank(daily)
    for column in STOCK_COLUMNS:
        values = rows[column].to_numpy(float)
        given = usable & rows["sold_out" if column == "empty_at" else column].notna().to_numpy()
        getattr(record, column)[series[given], day[given]] = values[given]
    matched = rows.assign(series=series, day=day)[series >= 0]
    record = replace(record, later=matched[matched["day"] >= daily.days], batches=_batches(matched, daily.origin))
    if "sellable" in matched:
        record = replace(record, sellable=matched[["series", "day", "sellable"]])

    warnings = []
    unmatched = [
        in_store(store, item or "(no item)") for (store, item), each in zip(names, found, strict=True) if each is None
    ]
    if len(daily.stores) > 1 and not any(store for store, _ in names):
        warnings.append(
            say("The stock record was not used, since the sales have several stores. Give it a store column.")
        )
    elif unmatched:
        which = counted(len(unmatched), "name in the stock record matches", "names in the stock record match")
        several = say(" and their stores") if len(daily.stores) > 1 else ""
        warnings.append(
            say(
                "{which} no sales: {unmatched:listed 10}. Write items{several} as the till does.",
                which=which,
                unmatched=unmatched,
                several=several,
            )
        )
    if not unmatched and not usable.any() and not (any_keep and (day >= 0).any()):
        warnings.append(say("The stock record has no day in common with the sales, so it says nothing of them yet."))
    return record, warnings


def _within_cycle(values: np.ndarray, cycle_starts: np.ndarray) -> np.ndarray:
    """[series, day]: the running sum since each cycle's start."""
    days = np.arange(values.shape[1])
    start = cycle_starts[cycle_starts.searchsorted(days, side="right") - 1].clip(0)
    running = np.pad(values.cumsum(1, dtype=float), ((0, 0), (1, 0)))
    return running[:, days + 1] - running[:, start]


def shelf_at_closing(record: StockRecord, sold: np.ndarray, cycle_starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What was left as the shop closed, or NaN; and where the record cannot be right."""
    wasted = np.nan_to_num(record.wasted)
    stocked = _within_cycle(np.nan_to_num(record.stocked), cycle_starts)
    # The day's own waste was still there to be bought.
    by_sums = stocked - _within_cycle(sold + wasted, cycle_starts) + wasted
    entered = _within_cycle(~np.isnan(record.stocked), cycle_starts) > 0
    doubted = entered & (by_sums < -np.maximum(1, MISCOUNT * stocked))
    left = np.where(entered & ~doubted, by_sums, np.nan)
    if np.diff(cycle_starts).max() == 1:  # all that is left is thrown away, so none wasted is none left
        left = np.where(np.isnan(left), record.wasted, left)
    left = np.where(np.isnan(record.left_over), left, record.left_over)
    return np.where(wasted > 0, wasted, left), doubted & np.isnan(record.left_over) & np.isnan(record.sold_out)


def recorded_waste(record: StockRecord | None, series: int, days: range, sold: float) -> float | None:
    """What one cycle left unsold, of goods that do not carry over. None if the record does not say."""
    if record is None or days.stop > record.stocked.shape[1]:
        return None
    stocked, left, wasted = (
        each[series, days.start : days.stop] for each in (record.stocked, record.left_over, record.wasted)
    )
    if not np.isnan(left[-1]):  # the last day's waste may be those same units
        return float(np.nansum(wasted[:-1]) + np.fmax(left[-1], wasted[-1]))
    if not np.isnan(wasted).all():
        return float(np.nansum(wasted))
    return None if np.isnan(stocked).all() else max(float(np.nansum(stocked)) - sold, 0)


def stated_in_record(record: StockRecord, left: np.ndarray, doubted: np.ndarray) -> Stated:
    """A yes or no wins over the counts. With a time, the counts still say whether the shelf was filled again."""
    timed, never_out = ~np.isnan(record.empty_at), record.sold_out == 0
    closed_empty = ((record.sold_out == 1) & ~timed) | ((left < DUST) & ~never_out)
    at_closing = Marks.of(Source.STOCK, np.nonzero(closed_empty), AT_CLOSING)
    earlier = Marks.of(Source.STOCK, np.nonzero(timed), record.empty_at[timed])
    return Stated(at_closing.plus(earlier), (left >= DUST) & ~closed_empty, never_out, doubted)


def with_sales_column(stated: Stated, daily: DailySales, *, whole_day: bool) -> Stated:
    """Adds the sales' own marks, on days that the record leaves open. A `whole_day` mark is on all its day's lines."""
    if daily.sold_out is None:
        return stated
    open_days = ~stated.covered
    lines = np.flatnonzero(daily.sold_out & open_days[daily.series, daily.day])
    marks = Marks.of(
        Source.SALES, (daily.series[lines], daily.day[lines]), AT_CLOSING if whole_day else daily.minute[lines]
    )
    never_out = open_days.copy()
    if daily.marked is not None:
        never_out &= daily.by_day(daily.marked) > 0
    never_out[marks.days] = False
    return Stated(stated.marks.plus(marks), stated.stocked_at_closing, stated.never_out | never_out, stated.doubted)


def nothing_stated(daily: DailySales) -> Stated:
    unsaid = np.zeros((len(daily.names), daily.days), bool)
    return Stated(NO_MARKS, unsaid, unsaid, unsaid)
