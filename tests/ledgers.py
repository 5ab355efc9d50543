"""Short ways into a workspace's ledger, for tests that set it up or look behind the pages."""

from datetime import date

from flows.workspace.ledger.changes import changes_since
from flows.workspace.ledger.database import reading
from flows.workspace.ledger.items import current_rows, laid_over, save_rows
from flows.workspace.ledger.terms import rows_of
from flows.workspace.runs.outcomes import FIGURES, OutcomeTotals
from flows.workspace.week.orders import editing, viewing


def read_changes(workspace):
    """The units, by store, item and day."""
    with reading(workspace) as ledger:
        return {(*name, day): units for (name, day), units in changes_since(ledger, date.min).items()}


def read_terms(workspace):
    with viewing(workspace) as ledger:
        return rows_of(ledger.sheet)


def save_terms(workspace, rows):
    with editing(workspace) as ledger:
        save_rows(ledger, laid_over(current_rows(ledger), rows), [])


def read_outcomes(workspace):
    """Summed by store and day."""
    with reading(workspace) as ledger:
        sums = ", ".join(f"sum({figure})" for figure in FIGURES)
        rows = ledger.execute(f"SELECT store, day, {sums} FROM outcomes GROUP BY store, day")
        return {
            (ledger.stores.by_id[store], date.fromisoformat(day)): OutcomeTotals(*rest) for store, day, *rest in rows
        }
