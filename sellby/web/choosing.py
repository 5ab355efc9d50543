"""Which shop a page is about. A browser remembers the last one chosen, so that a shop's phone stays on its own."""

from collections.abc import Collection

from fastapi import HTTPException, Request, Response

from flows.text.messages import say
from flows.workspace.ledger.ledger import Ledger
from sellby.web.forms import field_of, name_in

REMEMBERED_FOR = 400 * 86400  # seconds; browsers keep no cookie longer


def _cookie(request: Request) -> str:
    return f"sellby-store-{request.app.state.shop.serving.port}"


def chosen_store(request: Request, ledger: Ledger, stores: Collection[str]) -> str:
    """The store to show: that in the address, or else the last one chosen, or else the first.

    An earlier name will do.
    """
    by_field, asked = {field_of(store): store for store in stores}, request.query_params.get("store")
    if asked is not None and (field := field_of(ledger.stores.current(asked))) in by_field:
        return by_field[field]
    if asked:
        raise HTTPException(404)
    last = ledger.stores.current(name_in(request.cookies.get(_cookie(request), "")))
    return by_field.get(field_of(last), min(stores, default=""))


def posted_store(typed: dict[str, str], ledger: Ledger, stores: Collection[str]) -> str:
    """The one that a form's fields belong to. Its `store` is only where to go next."""
    by_field = {field_of(store): store for store in stores}
    if "of" not in typed and len(stores) == 1:
        return min(stores)
    if (store := by_field.get(field_of(ledger.stores.current(typed.get("of", ""))))) is None:
        raise HTTPException(
            409, say("That shop is no longer in the plan, so nothing was saved. Go back to see what you typed.")
        )
    return store


def remembering(store: str, request: Request, response: Response) -> Response:
    response.set_cookie(_cookie(request), field_of(store), REMEMBERED_FOR, httponly=True, samesite="lax")
    return response
