"""The ledger's tables, as the list of migrations that makes them.

Each takes the ledger from its own place in the list to the next version, and a released one is never edited. Days are
ISO dates. A column named `store` or `item` holds an id; where it is null, the row holds for all.
"""

MIGRATIONS = [
    """
    CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);

    -- `is_chosen`: a person gave the name, so the till's spelling does not replace it.
    -- `became`: the item that the till now sells under this one's SKU.
    CREATE TABLE stores (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL, is_chosen INTEGER NOT NULL DEFAULT 0,
        has_sales INTEGER NOT NULL DEFAULT 0, trading TEXT);
    CREATE TABLE items (
        id INTEGER PRIMARY KEY, name TEXT NOT NULL, is_chosen INTEGER NOT NULL DEFAULT 0,
        has_sales INTEGER NOT NULL DEFAULT 0, became INTEGER);
    CREATE TABLE names (kind TEXT, key TEXT, id INTEGER NOT NULL, PRIMARY KEY (kind, key));
    CREATE TABLE terms (store INTEGER, item INTEGER NOT NULL, place TEXT, cells TEXT, settings TEXT, fault TEXT);

    CREATE TABLE sales_files (number INTEGER PRIMARY KEY, sha256 TEXT UNIQUE NOT NULL, record TEXT NOT NULL);
    CREATE TABLE runs (
        number INTEGER PRIMARY KEY, name TEXT UNIQUE NOT NULL, state TEXT NOT NULL, look_at TEXT, record TEXT NOT NULL);

    -- `look` is empty for the shop's real lines, and else the date of a look at other days.
    -- `recommended` includes `preordered`. `placed` is set once the order can no longer be planned again.
    -- `filed` is what a stock record among the sales files says came.
    CREATE TABLE lines (
        look TEXT NOT NULL DEFAULT '', day TEXT NOT NULL, store INTEGER NOT NULL, item INTEGER NOT NULL,
        last_day TEXT NOT NULL, order_day TEXT NOT NULL, lead_days INTEGER NOT NULL DEFAULT 0, shelf_life INTEGER,
        recommended REAL, preordered REAL NOT NULL DEFAULT 0, placed REAL, is_cancelled INTEGER NOT NULL DEFAULT 0,
        filed REAL, advice TEXT, forgone BLOB, rule TEXT, PRIMARY KEY (look, day, store, item));
    CREATE INDEX lines_by_end ON lines (look, last_day, store);
    -- `units` leave out the pre-orders, so that one taken later goes on top.
    -- `is_share`: nobody chose it. It is what was recommended when its item was merged with one that had a change.
    CREATE TABLE changes (
        day TEXT, store INTEGER, item INTEGER, units REAL NOT NULL, is_share INTEGER NOT NULL,
        PRIMARY KEY (day, store, item));

    CREATE TABLE counts (
        day TEXT, store INTEGER, item INTEGER, stocked REAL, left_over REAL, wasted REAL, sold_out REAL,
        empty_at REAL, batches TEXT, at TEXT, PRIMARY KEY (day, store, item));
    CREATE TABLE rounds (
        cycle_start TEXT, store INTEGER, item INTEGER, period INTEGER, day TEXT NOT NULL, minute INTEGER,
        left REAL NOT NULL, baked REAL NOT NULL, is_baked_typed INTEGER NOT NULL, at TEXT,
        PRIMARY KEY (cycle_start, store, item, period));

    CREATE TABLE calendar (
        id INTEGER PRIMARY KEY AUTOINCREMENT, first TEXT NOT NULL, last TEXT NOT NULL, kind TEXT NOT NULL, name TEXT,
        factor REAL, store INTEGER, item INTEGER);
    CREATE TABLE preorders (
        id INTEGER PRIMARY KEY AUTOINCREMENT, first TEXT NOT NULL, last TEXT, store INTEGER, item INTEGER NOT NULL,
        quantity REAL NOT NULL, customer TEXT);
    CREATE TABLE recipes (item INTEGER NOT NULL, ingredient INTEGER NOT NULL, amount REAL NOT NULL, unit TEXT);

    -- A row with no item sums a store's day, as the release before the ledger kept it.
    -- `uncounted_waste` is what the plan says was left, and `loss` is what one wasted unit costs.
    CREATE TABLE outcomes (
        day TEXT NOT NULL, store INTEGER NOT NULL, item INTEGER, last_day TEXT NOT NULL, cycles INTEGER,
        counted INTEGER, sold REAL, wasted REAL, waste_cost REAL, sold_out INTEGER, changes INTEGER, helped INTEGER,
        change_gain REAL, stocked REAL, sold_out_chance REAL, uncounted_waste REAL, loss REAL, keeps INTEGER);
    CREATE INDEX outcomes_by_end ON outcomes (last_day, store, item);
    -- One Parquet table for each store, since a chain has millions of periods, and every night weighs them together.
    CREATE TABLE shelves (store INTEGER PRIMARY KEY, periods BLOB NOT NULL);

    -- Its last id is the ledger's revision.
    CREATE TABLE history (
        id INTEGER PRIMARY KEY AUTOINCREMENT, at TEXT NOT NULL, who TEXT NOT NULL, store INTEGER, item INTEGER,
        day TEXT, what TEXT NOT NULL, before TEXT, after TEXT);
    -- The lines that only a new plan can put right. With `only_kept`, just those of goods that keep.
    CREATE TABLE outdated (
        revision INTEGER NOT NULL, store INTEGER, item INTEGER, first TEXT, last TEXT, only_kept INTEGER NOT NULL)
    """,
    """
    -- What one batch of the recipe makes, on each of its rows.
    ALTER TABLE recipes ADD COLUMN makes REAL;
    ALTER TABLE recipes ADD COLUMN makes_unit TEXT NOT NULL DEFAULT '';
    -- Of a line with top-ups: its profit by the opening order, if it could have none.
    ALTER TABLE lines ADD COLUMN alone BLOB;
    -- Of a line that was placed with a supplier: that supplier, its code and its pack, as they were then.
    ALTER TABLE lines ADD COLUMN article TEXT;
    -- A page of one day or one item finds its lines without reading the others.
    DROP INDEX lines_by_end;
    CREATE INDEX lines_by_end
        ON lines (look, last_day, store, item, day, order_day, shelf_life, lead_days, recommended);

    CREATE TABLE suppliers (store INTEGER, key TEXT NOT NULL, name TEXT NOT NULL, cells TEXT NOT NULL);
    -- Each attempt to place an order. `supplier` is the key of its name, and `units` are what it held, by item.
    CREATE TABLE placings (
        id INTEGER PRIMARY KEY AUTOINCREMENT, store INTEGER NOT NULL, supplier TEXT NOT NULL, order_day TEXT NOT NULL,
        day TEXT NOT NULL, state TEXT NOT NULL, at TEXT NOT NULL, address TEXT NOT NULL, units TEXT NOT NULL,
        was_mailed INTEGER NOT NULL, fault TEXT);
    -- `day` is the line's own. `came` is null for a late part that is still to come.
    CREATE TABLE receipts (
        day TEXT, store INTEGER, item INTEGER, came_on TEXT, expected REAL NOT NULL, came REAL, expires TEXT,
        PRIMARY KEY (day, store, item, came_on));
    CREATE INDEX receipts_by_arrival ON receipts (came_on);
    -- `form` tells one filling-in of the page from another.
    CREATE TABLE waste (
        id INTEGER PRIMARY KEY AUTOINCREMENT, day TEXT NOT NULL, store INTEGER NOT NULL, item INTEGER NOT NULL,
        units REAL NOT NULL, form TEXT NOT NULL, keeps INTEGER NOT NULL, at TEXT NOT NULL);
    CREATE INDEX waste_by_day ON waste (day, store, item);
    -- What the last plan took to be on the shelf on its morning, and to have expired the night before.
    CREATE TABLE stock (store INTEGER, item INTEGER, day TEXT NOT NULL, units REAL, expired REAL NOT NULL);

    -- The most that all stores together can have, and each one's share of that.
    CREATE TABLE supply (day TEXT, item INTEGER, units REAL NOT NULL, PRIMARY KEY (day, item));
    CREATE TABLE shares (day TEXT, store INTEGER, item INTEGER, units REAL NOT NULL, PRIMARY KEY (day, store, item))
    """,
]
# The tables that refer to a store, and the columns that refer to an item.
_SERIES_TABLES = "terms lines changes counts rounds calendar preorders outcomes history receipts waste stock shares"
STORE_TABLES = (*_SERIES_TABLES.split(), "suppliers", "placings")
ITEM_COLUMNS = (
    *((table, "item") for table in (*_SERIES_TABLES.split(), "recipes", "supply")),
    ("recipes", "ingredient"),
)
