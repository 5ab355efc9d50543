"""Suppliers' terms. Those typed for a supplier take the place of its row in the suppliers sheet."""

import json

from flows.terms.suppliers import Supplier
from flows.text.names import name_key
from flows.workspace.ledger.ledger import Ledger

NEED_NO_PLAN = ("email", "cutoff")


def save_supplier(ledger: Ledger, supplier: Supplier) -> int:
    """Store one supplier's terms, for its store or for all. Gives the number of terms that changed."""
    known = ledger.suppliers.rows.get(supplier.key)
    before, after, changed = known.cells if known else {}, supplier.cells, 0
    if before == after and not (known and known.fault):
        return 0
    store, key = ledger.stores.id_of(supplier.store) if supplier.store else None, name_key(supplier.name)
    ledger.execute("DELETE FROM suppliers WHERE store IS ? AND key = ?", [store, key])
    ledger.execute("INSERT INTO suppliers VALUES (?, ?, ?, ?)", [store, key, supplier.name, json.dumps(after)])
    terms = [term for term in dict.fromkeys([*before, *after]) if before.get(term) != after.get(term)]
    for term in terms:
        ledger.note(f"{term} of {supplier.name}", before.get(term), after.get(term), supplier.store)
        changed += 1
    if set(terms) - set(NEED_NO_PLAN) or (known and known.fault):
        for item in {row.item for row in ledger.sheet.rows if name_key(str(row.cells.get("supplier") or "")) == key}:
            ledger.outdate(supplier.store, item)
    ledger.look_again()
    return changed
