"""The stores and items in a workspace's sales. It is remembered, so that no page need read a chain's files."""

import contextlib
import hashlib
import json
from dataclasses import asdict, dataclass

from flows.history.daily import DailySales
from flows.ingest.merge.suggestions import alike, not_goods
from flows.terms.settings import Settings
from flows.workspace.folder import Workspace, write_whole
from flows.workspace.items import Sold, items_sold


@dataclass(frozen=True)
class Catalogue:
    source: str  # see `source_of`
    sold: list[Sold]
    stores: list[str]
    timed: bool
    first_day: str
    last_day: str
    renamed: dict[str, str]
    not_goods: list[str]  # this and the next are suggestions
    alike: dict[str, str]


def source_of(workspace: Workspace, settings: Settings) -> str:
    """It changes whenever the sales might."""
    return hashlib.sha256(workspace.index.read_bytes() + repr(settings.reading).encode()).hexdigest()


def note_catalogue(workspace: Workspace, daily: DailySales, source: str) -> Catalogue:
    sold = items_sold(daily)
    catalogue = Catalogue(
        source=source,
        sold=sold,
        stores=sorted({store for store, _ in daily.names}),
        timed=bool((daily.minute >= 0).any()),
        first_day=str(daily.date_of(0)),
        last_day=str(daily.date_of(daily.last_day)),
        renamed=dict(daily.renamed),
        not_goods=not_goods(item.name for item in sold),
        alike=alike({item.name: item.units for item in sold}),
    )
    with contextlib.suppress(OSError):  # it only saves time
        write_whole(workspace.catalogue, json.dumps(asdict(catalogue)).encode())
    return catalogue


def last_catalogue(workspace: Workspace) -> Catalogue | None:
    try:
        saved = json.loads(workspace.catalogue.read_bytes())
        return Catalogue(**saved | {"sold": [Sold(**each) for each in saved["sold"]]})
    except (OSError, ValueError, KeyError, TypeError):
        return None
