"""A kept file's first rows, as they stand in it."""

from flows.ingest.formats.opening import check_options, open_source
from flows.terms.settings import Settings
from flows.workspace.folder import Workspace
from flows.workspace.sales.files import SalesFile
from flows.workspace.sales.reading import Options, read_options

ROWS, COLUMNS, LETTERS = 8, 40, 60  # the most that are shown


def first_rows(workspace: Workspace, file: SalesFile, settings: Settings, options: Options) -> list[list[str]]:
    """A file's first rows, as text. Empty if it cannot be opened."""
    try:
        check_options(reading := read_options(file, settings, options))
        grid = next(open_source(workspace.sales / file.stored, file.name, reading, [])[0])
    except Exception:  # reading it meets the same fault, and says what it is
        return []
    rows = [row[:COLUMNS] for row in grid.head if any(row)][:ROWS]
    width = max(map(len, rows), default=0)
    return [[str(cell)[:LETTERS] for cell in row] + [""] * (width - len(row)) for row in rows]
