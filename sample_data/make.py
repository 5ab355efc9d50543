"""Write the synthetic sample files. The seed is fixed: python sample_data/make.py [FOLDER]"""

import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

# item: units on an ordinary day, price, cost, busiest hour
BAKERY = {
    "Baguette": (46, 1.30, 0.45, 11.5),
    "Croissant": (30, 1.40, 0.55, 8.5),
    "Pain au chocolat": (20, 1.60, 0.65, 9.0),
    "Sourdough loaf": (12, 4.80, 1.70, 12.0),
    "Ham sandwich": (11, 5.50, 2.60, 12.5),
    "Cinnamon bun": (8, 2.60, 0.90, 13.5),
    "Éclair": (3, 3.20, 1.30, 14.5),
    "Pumpkin pie": (5, 3.50, 1.40, 13.0),
}
WEEKDAYS = [0, 0.85, 0.9, 0.9, 1.05, 1.5, 1.3]  # closed on Mondays
# item: units on an ordinary day, price, cost, shelf life, lead days, delivery days, pack, newest first, supplier
GROCER = {
    "Milk 1 l": (42, 1.20, 0.80, 5, 2, "mon,wed,fri", 12, 0.4, "Dairy"),
    "Yoghurt": (14, 0.90, 0.50, 10, 2, "wed", 6, 0.2, "Dairy"),
    "Bagged salad": (16, 2.20, 1.10, 3, 1, "mon,tue,thu,fri,sat", 4, 0.5, "Greengrocer"),
    "Strawberries": (7, 3.50, 2.00, 2, 1, "mon,tue,wed,thu,fri,sat", 1, 0.0, "Greengrocer"),
}
GROCER_WEEKDAYS = [0.9, 0.85, 0.9, 1.0, 1.2, 1.45, 0.7]


def bakery(rng: np.random.Generator) -> pd.DataFrame:
    """Sixteen weeks of till lines with a slow rise, busy days, one bulk order and an item that is dropped."""
    days, rows = pd.date_range("2025-09-02", "2025-12-19"), []
    for index, day in enumerate(days):
        busy = WEEKDAYS[day.weekday()] * (1 + 0.15 * index / len(days)) * rng.gamma(80, 1 / 80)
        for item, (units, price, _, peak) in BAKERY.items():
            if item == "Pumpkin pie" and day > pd.Timestamp("2025-11-09"):
                continue
            hours = rng.normal(peak, 2.8, rng.poisson(units * busy / 1.15))
            for hour in hours[(hours >= 7) & (hours < 18)]:
                rows.append((day + pd.Timedelta(minutes=int(hour * 60)), item, 1 + rng.binomial(1, 0.3), price))
    rows.append((pd.Timestamp("2025-11-14 08:05"), "Cinnamon bun", 90, 2.60))
    return pd.DataFrame(sorted(rows), columns=["timestamp", "item", "quantity", "price"])


def bakery_items() -> pd.DataFrame:
    items = pd.DataFrame(
        [(item, *terms[1:3], 2.0) for item, terms in BAKERY.items()], columns=["item", "price", "cost", "order_cost"]
    )
    items["salvage"] = items["item"].map({"Sourdough loaf": 0.8})
    items["case_pack"] = items["item"].map({"Croissant": 6})
    return items


def magazine(rng: np.random.Generator) -> pd.DataFrame:
    """Five years of daily sales. Each month's thirds are drawn as in the paper's scenario 8."""
    rows = []
    for month in pd.period_range("2021-01", "2025-12", freq="M"):
        for first, last, mean, sd in ((1, 10, 30, 10), (11, 20, 30, 10), (21, month.days_in_month, 10, 10 / 6)):
            days = range(first, last + 1)
            sold = rng.multinomial(max(0, round(rng.normal(mean, sd))), [1 / len(days)] * len(days))
            rows += [
                (datetime(month.year, month.month, day).date(), "Magazine", units)
                for day, units in zip(days, sold, strict=True)
            ]
    return pd.DataFrame(rows, columns=["date", "item", "quantity"])


def grocer(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Twenty weeks of daily totals, and the stock record of a shop that orders by eye and counts on Saturdays.

    It ends on a Sunday. Each item's first delivery of the next week has been ordered, if its lead time calls for that.
    """
    days, sales, record = pd.date_range("2025-08-04", "2025-12-21"), [], []
    for item, (units, price, _, life, lead, weekdays, pack, newest_first, _) in GROCER.items():
        shelf = np.zeros(life, int)  # by last day, the soonest first
        for day in pd.date_range(days[0], days[-1] + pd.Timedelta(days=lead)):
            noted = {}
            if day.strftime("%a").lower() in weekdays:
                gap = next(gap for gap in range(1, 8) if f"{day + pd.Timedelta(days=gap):%a}".lower() in weekdays)
                wanted = 1.35 * units * sum(GROCER_WEEKDAYS[(day.weekday() + each) % 7] for each in range(gap))
                shelf[-1] = noted["stocked"] = pack * int(np.ceil(max(wanted - 0.6 * shelf.sum(), 1) / pack))
            if day <= days[-1]:
                on_sale = shelf.sum()
                customers = rng.poisson(units * GROCER_WEEKDAYS[day.weekday()] * rng.gamma(50, 1 / 50))
                for takes_newest in (rng.random(customers) < newest_first)[:on_sale]:
                    shelf[shelf.nonzero()[0][-1 if takes_newest else 0]] -= 1
                sales.append((day, item, on_sale - shelf.sum(), price))
                noted |= {"wasted": shelf[0]} if shelf[0] else {}
                shelf = np.append(shelf[1:], 0)
                noted |= {"left_over": shelf.sum()} if day.weekday() == 5 else {}
            record += [{"date": day, "item": item, **noted}] if noted else []
    counts = dict.fromkeys(("stocked", "left_over", "wasted"), "Int64")
    stock = pd.DataFrame(record, columns=["date", "item", *counts]).astype(counts).sort_values(["date", "item"])
    return pd.DataFrame(sorted(sales), columns=["date", "item", "quantity", "price"]), stock


def grocer_items() -> pd.DataFrame:
    columns = ["cost", "shelf_life", "lead_days", "delivery_days", "case_pack", "newest_first", "supplier"]
    return pd.DataFrame([(item, *terms[2:]) for item, terms in GROCER.items()], columns=["item", *columns])


def _workbook(frame: pd.DataFrame, path: Path) -> None:
    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        frame.to_excel(writer, sheet_name="Synthetic", index=False)
        for column in writer.sheets["Synthetic"].columns:
            writer.sheets["Synthetic"].column_dimensions[column[0].column_letter].width = 17


def main(folder: Path) -> None:
    rng = np.random.default_rng(2019)
    bakery(rng).to_csv(folder / "bakery_sales.csv", index=False, date_format="%Y-%m-%d %H:%M", float_format="%.2f")
    _workbook(bakery_items(), folder / "bakery_items.xlsx")
    _workbook(magazine(rng), folder / "magazine.xlsx")
    for table, name in zip((*grocer(rng), grocer_items()), ("sales", "stock", "items"), strict=True):
        table.to_csv(folder / f"grocer_{name}.csv", index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
