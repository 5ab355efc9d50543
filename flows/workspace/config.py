"""Writing sellby.toml: a commented one for a new workspace, and changes that keep the user's comments."""

import contextlib
import re
from collections.abc import Collection, Mapping
from dataclasses import fields
from datetime import time
from itertools import groupby
from pathlib import Path
from typing import Any

import tomlkit

from flows.terms.settings import FORMAT_VERSION, KEYS, Settings, key_of
from flows.terms.toml_files import toml_text
from flows.text.errors import InputError
from flows.text.names import tidy_name
from flows.workspace.folder import Workspace, write_whole
from flows.workspace.ledger.database import writing
from flows.workspace.ledger.ledger import Ledger

HEAD = f"""\
# The settings of this workspace. To use one, remove its "#" and change the value.
# Each run reads this file anew; after changing how the web app listens, start `sellby serve` again.
format_version = {FORMAT_VERSION}
"""
# For the settings that have no default to show.
EXAMPLES: dict[str, object] = {
    "column": ["item=Article"],
    "sheet": "Sales",
    "date_order": "dmy",
    "decimal": "comma",
    "encoding": "cp1252",
    "cycle_start": "2025-01-06",
    "periods": "10:00,12:00",
    "days": 7,
    "shelf_life": 5,
    "delivery_days": ["mon", "thu"],
    "price": 2.5,
    "typical_price": 2.5,
    "cost": 1.0,
    "cost_ratio": 0.4,
    "currency": "EUR",
    "case_pack": 6,
    "min_order": 12,
    "max_orders": 2,
    "delivery_periods": [1, 3],
    "capacity": 200,
    "top_up_items": 5,
    "budget": 500,
    "space": 300,
    "items": "items.xlsx",
    "preorders": "preorders.csv",
    "recipes": "recipes.csv",
    "suppliers": "suppliers.csv",
    "supply": "supply.csv",
    "item": ["Baguette"],
    "exclude": ["Gift card"],
    "top": 50,
    "country": "FR",
    "calendar": "calendar.csv",
    "drivers": "drivers.csv",
    "stock": ["leftovers.csv"],
    "workers": 2,
    "scheduler": "tcp://127.0.0.1:8786",
    "timezone": "Europe/Paris",
    "notify": ["mailtos://user:password@example.com"],
    "order_name": "Corner Grocer, customer 1042",
    "mail_server": "smtp.example.com:587",
    "mail_from": "shop@example.com",
    "keep_runs": 400,
    "password": "",
    "allowed_hosts": ["orders.example.com"],
}


def _written(value: object) -> object:
    if isinstance(value, time):
        return f"{value:%H:%M}"
    if isinstance(value, Mapping):  # as a TOML table, it would swallow every setting below it
        return [f"{role}={header}" for role, header in value.items()]
    if isinstance(value, tuple):
        return [_written(each) for each in value]
    return str(value) if isinstance(value, Path) else value


def commented() -> str:
    """Every setting, explained and switched off. `for` would hold every run to one day, and feeds are tables."""
    parts = [HEAD]
    declared = [each for each in fields(Settings) if key_of(each) not in ("for", "feed")]
    for group, members in groupby(declared, lambda each: each.metadata["group"]):
        parts.append(f"\n# ---- {group.capitalize()} ----\n")
        for each in members:
            about, shown = each.metadata["about"], each.metadata["shown"]
            choices = f" ({shown.replace('|', ', ')})" if "|" in shown else ""
            value = EXAMPLES.get(each.name, "" if each.default is None else _written(each.default))
            parts.append(f"\n# {about[0].upper()}{about[1:]}{choices}.\n# {tomlkit.dumps({key_of(each): value})}")
    return "".join(parts)


def write_settings(workspace: Workspace, settings: Settings, names: Collection[str]) -> None:
    """Write the named settings; one that is None is removed."""
    text = toml_text(workspace.config)
    if {"cost", "cost_ratio"} & set(names):
        names = {*names, "cost", "cost_ratio"}  # setting one clears the other
    for name in names:
        key, value = key_of(KEYS[name]), getattr(settings, KEYS[name].name)
        document = _parse(workspace, text)
        key = next((spelt for spelt in document if spelt.replace("-", "_") == key), key)
        example = re.search(rf"^# (?={key} = )", text, re.MULTILINE)
        if value is not None and key not in document and example and "\n[" not in text[: example.start()]:
            document = _parse(workspace, text[: example.start()] + text[example.end() :])
        if value is None:
            document = _without(workspace, document, key)
        else:
            document[key] = _written(value)
        text = document.as_string()
    if {"notify", "mail_password"} & set(names):
        _make_private(workspace)
    write_whole(workspace.config, text.encode())


def save_settings(ledger: Ledger, settings: Settings, names: Collection[str]) -> None:
    """Write the named settings, and note the changes in the history. The caller holds the edit lock."""
    for name in names:
        before, after = (_written(getattr(each, KEYS[name].name)) for each in (ledger.settings, settings))
        if before != after:
            ledger.note(
                key_of(KEYS[name]), *((None, "(secret)") if KEYS[name].metadata.get("secret") else (before, after))
            )
    write_settings(ledger.workspace, settings, names)
    ledger.look_again()


def _make_private(workspace: Workspace) -> None:
    """Make sellby.toml private, before a secret goes into it."""
    workspace.config.chmod(workspace.config.stat().st_mode & 0o700)


def save_feed(workspace: Workspace, name: str, values: Mapping[str, object] | None) -> None:
    """Change the keys given, or add the feed, or with no `values` remove it. The caller holds the edit lock."""
    document = _parse(workspace, toml_text(workspace.config))
    if "feed" not in document:
        document["feed"] = tomlkit.aot()
    tables: Any = document["feed"]
    place = next((place for place, table in enumerate(tables) if tidy_name(table["name"]) == name), None)
    if values is None and place is not None:
        del tables[place]
    elif values is not None:
        table = tomlkit.table() if place is None else tables[place]
        for key, value in values.items():
            if value is None:
                table.pop(key, None)
            else:
                table[key] = value
        if place is None:
            tables.append(table)
    with writing(workspace) as ledger:  # the history is shown and exported, so no value goes into it
        ledger.note(f"feed {name}", None, "removed" if values is None else "added" if place is None else "changed")
        _make_private(workspace)
        write_whole(workspace.config, document.as_string().encode())


def _without(workspace: Workspace, document: tomlkit.TOMLDocument, key: str) -> tomlkit.TOMLDocument:
    """The settings without one key. Its line is switched off, so that a comment at its end survives."""
    with contextlib.suppress(InputError):  # it runs over several lines
        document = _parse(workspace, re.sub(rf"(?m)^(?={key}\s*=)", "# ", document.as_string(), count=1))
    document.pop(key, None)
    return document


def _parse(workspace: Workspace, text: str) -> tomlkit.TOMLDocument:
    try:
        return tomlkit.parse(text)
    except ValueError as error:
        raise InputError(
            "{config} is not valid TOML: {error}. Correct that line.", config=workspace.config, error=error
        ) from None
