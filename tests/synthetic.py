"""Small synthetic sales tables for tests."""

import numpy as np
import pandas as pd

TIMES = ("08:00", "11:00", "14:00")
CUTS = "10:00,13:00"
WEEK = np.array([0.8, 0.8, 0.9, 1.0, 1.1, 1.5, 0.9])


def lines(demand, start="2024-01-01", names=None, **columns):
    """Sales lines from an array of [item, day] or [item, day, period]; 2024-01-01 is a Monday."""
    demand = np.asarray(demand, float)
    item, day, *period = (index.ravel() for index in np.indices(demand.shape))
    names = np.array(names or [f"item {index:04}" for index in range(len(demand))], dtype=object)
    when = pd.Timestamp(start) + pd.to_timedelta(day, "D")
    if period:
        when += pd.to_timedelta([f"{time}:00" for time in TIMES])[period[0]]
    more = {name: np.broadcast_to(values, demand.shape).ravel() for name, values in columns.items()}
    return pd.DataFrame({"date": when, "item": names[item], "quantity": demand.ravel(), **more})


def weekly(days):
    return np.resize(WEEK, days)


def first_orders(plan):
    return plan.orders[plan.orders.period == 1].set_index("item").order_up_to


def expected(plan):
    return plan.orders.groupby("item").expected_demand.sum()


def customers(rng, means, days, peak=12, width=3):
    """A line for each customer from 07:00 to 18:00, in time order. `peak` and `width` are hours, for all or by item."""
    count = rng.poisson(np.outer(weekly(days) * rng.gamma(40, 1 / 40, days), means))
    day, item = (index.ravel().repeat(count.ravel()) for index in np.indices(count.shape))
    hour = rng.normal(*(np.broadcast_to(each, len(means))[item] for each in (peak, width)))
    when = pd.Timestamp("2024-01-01") + pd.to_timedelta(24 * day + hour, "h").floor("min")
    frame = pd.DataFrame({"date": when, "item": np.char.mod("item %04d", item), "quantity": 1})
    return frame[(hour >= 7) & (hour < 18)].sort_values("date", kind="stable", ignore_index=True)
