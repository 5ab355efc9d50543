"""How much the reader takes on. Each limit is far above real use and stops a damaged file from eating the machine."""

from flows.text.errors import InputError

FILE_BYTES = 4 * 10**9  # a text file, as stored or unpacked
WORKBOOK_BYTES = 10**9  # a workbook, as stored or unpacked: it is held in memory whole
PAGE_BYTES = 200 * 10**6  # a web page: every cell of it becomes a Python string
PACKING_RATIO = 300  # real exports pack 5 to 50 times
PACKING_RATIO_FROM_BYTES = 200 * 10**6  # below this, any ratio is harmless
ARCHIVE_FILES = 10_000
LINE_BYTES = 4 * 2**20
ROWS = 50_000_000
COLUMNS = 20_000
CELLS = 50_000_000  # of one sheet, or of the quantities in a table with items or dates across
PARQUET_VALUES = 10 * ROWS  # it is held in memory whole
SPAN_YEARS = 50
QUANTITY = 10**9  # on one line; a barcode scanned into the quantity field is larger


def check(place: str, what: str, found: int, limit: int) -> None:
    """Refuse ``found`` of ``what`` (a plural noun) if it is past the limit."""
    if found > limit:
        raise InputError(
            "{place}: more than {limit:amount} {what}, which is the limit. Check that this is the right file, then"
            " export fewer columns or a shorter period.",
            place=place,
            limit=limit,
            what=what,
        )


def check_unpacked(place: str, stored: int, unpacked: int, limit: int) -> None:
    """Refuse an archive that unpacks to too much, outright or for its size."""
    check(place, "bytes when unpacked", unpacked, min(limit, max(PACKING_RATIO_FROM_BYTES, stored * PACKING_RATIO)))
