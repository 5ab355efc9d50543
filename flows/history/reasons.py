"""Why an item's forecast is what it is: its usual demand, what each effect adds, and its drivers."""

import numpy as np

from fitting.baseline.baseline import Baseline
from fitting.baseline.cycles import Driver, Layer
from flows.history.daily import LEAST_PRICE_CHANGE, DailySales
from flows.history.inputs import DriverRow, Reasons
from flows.text.messages import Message, Weight, how_many, say
from flows.text.phrases import amount, quoted

PLANNED_CYCLE = say("the planned cycle")
OPENING_DAYS = "its number of trading days"
PRICE_CUT = np.log(0.9)  # a price's effect is given for a cut of a tenth
ONE_OFFS_LISTED = 10
EXPLAINED = 2  # a peak that is no more than this many times what the calendar now says of it is no one-off


def reasons_for(baseline: Baseline, series: int, cycle: int, like: list[tuple[int, float]]) -> Reasons:
    forecast, cycles = baseline.forecast(cycle), baseline.cycle_sales
    demand, effects = forecast.usual.by_period[series], []
    usual = float(demand.sum())
    factors = [(effect.name, effect.factor[series]) for effect in forecast.effects]
    for name, factor in (*factors, (OPENING_DAYS, cycles.planned[cycles.store[series], cycle])):
        if added := float((demand * (factor - 1)).sum()):
            effects.append((name, added))
            demand = demand * factor
    return Reasons(usual, tuple(effects), tuple(like))


def assumed_price(baseline: Baseline | None, series: int, cycle: int) -> float | None:
    """The price that the forecast takes the item to sell at, where demand follows it and the user has planned none."""
    if baseline is None:
        return None
    for index, driver in baseline.drivers.drivers.items():
        if driver.form == "price" and baseline.drivers.fits.used[index, series]:
            value, missing, _ = baseline.assumed(index, cycle)
            return float(f"{np.exp(value[series]):.5g}") if missing[series] else None
    return None


def driver_rows(baseline: Baseline, daily: DailySales, series: int) -> list[DriverRow]:
    """Effects are the share by which demand changes: for one more of a number, for a yes, or for a tenth off."""
    fits, rows = baseline.drivers.fits, []
    for index, driver in enumerate(baseline.cycle_sales.drivers):
        if fits.tried[index, series]:
            step = PRICE_CUT if driver.form == "price" else 1
            slopes = np.array([each[index, series] for each in (fits.slope, fits.low, fits.high)])
            effect, *ends = (
                None if np.isnan(each) else float(f"{each:.6g}") for each in np.expm1((step * slopes).clip(-50, 50))
            )
            low, high = ends if step > 0 else ends[::-1]
            rows.append(DriverRow(*daily.names[series], driver.name, effect, low, high, bool(fits.used[index, series])))
    return rows


def _value(driver: Driver, value: float) -> str:
    if driver.form == "flag":
        return "no"
    return amount(float(f"{np.exp(value) if driver.form == 'price' else value:.4g}"))


def assumed_values(
    baseline: Baseline, daily: DailySales, cycle: int, members: list[int], when: Message = PLANNED_CYCLE
) -> tuple[list[Message], list[Message]]:
    """The prices that are assumed; and a warning for each driver in use that is missing, or beyond any value seen."""
    prices, said, fits, at = [], [], baseline.drivers.fits, np.array(members, int)
    for index, driver in baseline.drivers.drivers.items():
        value, missing, _ = baseline.assumed(index, cycle)
        used, name = at[fits.used[index, at]], quoted(driver.name)
        if driver.form == "price":
            shown = [f"{daily.names[each][1]} {_value(driver, value[each])}" for each in used if missing[each]]
            if shown:
                prices.append(
                    say(
                        "Demand follows the price, which is taken to be: {shown:first 5}. To plan for another, put it"
                        " in a price column and {pass --drivers}.",
                        shown=list(dict.fromkeys(shown)),
                    )
                )
        elif len(lacking := used[missing[used]]):
            values = sorted({_value(driver, value[each]) for each in lacking})
            stand_in = say("it is taken as") if driver.form == "flag" else say("its recent mean is used:")
            said.append(
                say(
                    "The driver {name} has no value for {when}, for {items}, so {stand_in} {values:first 3}. Add the"
                    " day to the drivers sheet.",
                    name=name,
                    when=when,
                    items=how_many(len(lacking), "item", "items"),
                    stand_in=stand_in,
                    values=values,
                )
            )
        if len(beyond := used[(value[used] < fits.least[index, used]) | (value[used] > fits.most[index, used])]):
            said.append(
                say(
                    "The driver {name} is {value} in {when}, far beyond any value seen, so its effect is carried only"
                    " a little past those. Check it.",
                    name=name,
                    value=_value(driver, value[beyond[0]]),
                    when=when,
                )
            )
    return prices, said


def prices_with_no_effect(
    baseline: Baseline, daily: DailySales, cycle: int, members: list[int], before: int
) -> list[Message]:
    """A warning, if a new price is planned for an item whose sales do not show what that would do."""
    items = []
    for index, driver in enumerate(baseline.cycle_sales.drivers):
        for series in members if driver.form == "price" else ():
            planned = np.exp(driver.stated[driver.row[series], cycle])
            if np.isfinite(planned) and not baseline.drivers.fits.used[index, series]:
                recent = daily.recent_price(series, before)
                items += [daily.names[series][1]] if recent and abs(planned / recent - 1) > LEAST_PRICE_CHANGE else []
    if not items:
        return []
    return [
        say(
            "The new price for {items:listed 5} changes nothing, since past sales do not show what a price does. For"
            " its effect on demand, {pass --calendar} to list it with a factor. For its effect on profit,"
            " {pass --price}.",
            items=dict.fromkeys(items),
        )
    ]


def is_explained(baseline: Baseline, series: np.ndarray | int, cycle: int, within: float = EXPLAINED) -> bool:
    """Whether a peak has since shown itself to be the calendar's doing."""
    return bool(baseline.record.demand[series, cycle].sum() <= within * baseline.in_hindsight(cycle)[series].sum())


def one_off_notes(baseline: Baseline, daily: DailySales, starts: np.ndarray, series: int) -> list[Message]:
    """The cycles that were not believed, each with its sales as the till has them."""
    peaks: dict[bool, list[Message]] = {True: [], False: []}
    for cycle in np.flatnonzero(baseline.record.one_off[series, : baseline.origin]).tolist():
        occasions = baseline.cycle_sales.occasions.get(cycle, ())
        names = [each.name for each in occasions if each.layer == Layer.NAMED_DAY]
        events = [each for each in occasions if each.layer in (Layer.KIND_OF_EVENT, Layer.EVENT)]
        if is_explained(baseline, series, cycle) or any(e.cover is None or e.cover[series].any() for e in events):
            continue
        units = daily.gross[series, max(starts[cycle], 0) : starts[cycle + 1]].sum()
        sold = say("{units:amount} on {day}", units=units, day=daily.date_of(starts[cycle]))
        peaks[bool(names)].append(say("{sold} ({occasion})", sold=sold, occasion=names[0]) if names else sold)

    def latest(shown: list[Message]) -> list[Message]:
        earlier = len(shown) - ONE_OFFS_LISTED
        return shown[-ONE_OFFS_LISTED:] + ([say("and {count} earlier", count=earlier)] if earlier > 0 else [])

    said = []
    if peaks[True]:
        said.append(
            say(
                "Far above the forecast, and believed in full only if other years agree: {sales}.",
                sales=latest(peaks[True]),
            )
        )
    if peaks[False]:
        said.append(say("Left out as a bulk order or mistyped quantity: {sales}.", sales=latest(peaks[False])))
    return [each.weighing(Weight.METHOD) for each in said]
