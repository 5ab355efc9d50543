"""What the shop knows, as a few dictionaries. It shares no code with the product.

Stores and items go by the names that the till gives them, and `names` says what they are called now.
"""

from collections import Counter
from datetime import timedelta

STORES, ITEMS = ("North", "South"), ("Bun", "Tart", "Milk")


class Model:
    def __init__(self):
        self.names = {name: name for name in (*STORES, *ITEMS)}
        self.is_merged = self.is_hidden = False  # the tart: into the bun, and from the plan
        self.files = {}  # by name: the store, and its units by day and item; a later file is the truth for its days
        self.withdrawn = set()
        self.closures = []  # of (store, item or None, first day, last day)
        self.preorders = []  # of (store, item, day, units)
        self.changes = {}  # by store, item and day: the units, without the pre-orders
        self.shares = {}  # likewise: what an unchanged item brought to a merge with a changed one
        self.left, self.wasted, self.came = {}, {}, {}  # likewise
        self.receipts = {}  # of milk, by store, the line's day and the day it comes: what is expected, and what came
        self.noted = []  # of (store, item, day, units) thrown away during the day
        self.supply = {}  # by item and day
        self.mails = 0  # the orders that were sent
        self.rounds = {}  # by store and day: the buns left at 10:00
        self.placed = {}  # by store, item and day: the quantity when it was first seen to be placed
        self.never_ordered = set()  # lines whose order day came while they were closed or hidden

    def counts_as(self, item):
        return "Bun" if item == "Tart" and self.is_merged else item

    def named(self, store, item):
        return self.names[store], self.names[self.counts_as(item)]

    def is_closed(self, store, item, day):
        """With no item, whether the whole store is."""
        return any(
            its_store == store
            and first <= day <= last
            and (not its_item or (item and self.counts_as(its_item) == self.counts_as(item)))
            for its_store, its_item, first, last in self.closures
        )

    def has_come(self, key):
        """Whether a line's delivery is on record."""
        store, item, day = key
        return key in self.came or (item == "Milk" and (store, day, day) in self.receipts)

    def is_short(self, key):
        return key[1:] in self.supply

    def milk_delivered(self, store, ordered):
        """By day: each line as it was checked in, or else as it was `ordered`, and the late parts of others."""
        found = Counter({day: units for day, units in ordered.items() if (store, day, day) not in self.receipts})
        for (its, _, day), (expected, came) in self.receipts.items():
            if its == store:
                found[day] += expected if came is None else came
        return found

    def milk_wasted(self):
        found = Counter({key: units for key, units in self.wasted.items() if key[1] == "Milk"})
        for *key, units in self.noted:
            if key[1] == "Milk":
                found[tuple(key)] += units
        return dict(found)

    def preordered(self, store, item, first, last):
        return sum(
            units
            for its_store, its_item, day, units in self.preorders
            if (its_store, self.counts_as(its_item)) == (store, item)
            and first <= day <= last
            and not self.is_closed(store, item, day)
        )

    def merged(self, entries):
        """Entries by the item that they count as."""
        sums = Counter()
        for (store, item, day), units in entries.items():
            sums[store, self.counts_as(item), day] += units
        return dict(sums)

    def put(self, entries, store, item, day, units):
        """A form shows merged items as one, so what is typed there replaces both."""
        for each in ITEMS:
            if self.counts_as(each) == item:
                entries.pop((store, each, day), None)
        if units is not None:
            entries[store, item, day] = units

    def sold(self):
        """By store, item and day."""
        by_day = {}
        for name, (store, sales) in self.files.items():
            for day in {day for day, _ in sales} if name not in self.withdrawn else ():
                by_day[store, day] = {item: sum(units) for (its_day, item), units in sales.items() if its_day == day}
        return {(store, item, day): units for (store, day), items in by_day.items() for item, units in items.items()}

    def milk_on(self, store, morning, deliveries):
        """The last count, plus what came, less what sold or was thrown away. None of it is old enough to expire."""
        sold, day, stock = self.sold(), min(day for _, item, day in self.left if item == "Milk"), 0
        while day < morning:
            key = store, "Milk", day
            stock = max(stock + self.came.get(key, deliveries.get(day, 0)) - sold.get(key, 0), 0)
            stock = self.left.get(key, max(stock - self.milk_wasted().get(key, 0), 0))
            day += timedelta(1)
        if (
            self.is_closed(store, "Milk", day) and (store, "Milk", day) in self.left
        ):  # nothing can sell before that count
            return self.left[store, "Milk", day]
        return max(stock - self.milk_wasted().get((store, "Milk", morning), 0), 0)
