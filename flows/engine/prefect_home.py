"""The folder of a Prefect server that sellby starts: its own database, and its own password."""

import os
import re
import secrets
from importlib.metadata import version
from pathlib import Path


def _numbers(release: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", release)[:3]]


def remove_database(home: Path) -> None:
    """Delete the server's database. It holds only the record of past flow runs."""
    for path in (*home.glob("prefect.db*"), home / "memo_store.toml", home / "version", home / "ready"):
        path.unlink(missing_ok=True)


def note_ready(home: Path) -> None:
    """Record that a server has started on the database, which is therefore as this Prefect needs it."""
    (home / "ready").touch()


def password_file(home: Path) -> Path:
    return home / "password"


def own_settings(home: Path) -> dict[str, str]:
    """The settings of the server and its clients. A database that a newer Prefect made is started afresh."""
    home.mkdir(parents=True, exist_ok=True)
    home.chmod(0o700)
    made_by, installed = home / "version", version("prefect")
    if made_by.exists() and _numbers(made_by.read_text()) > _numbers(installed):
        remove_database(home)
    if not made_by.exists() or made_by.read_text() != installed or not (home / "prefect.db").exists():
        (home / "ready").unlink(missing_ok=True)
    made_by.write_text(installed)
    if not (path := password_file(home)).exists() or not path.read_text().strip():
        with open(path, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(f"sellby:{secrets.token_urlsafe(24)}\n")
    password = path.read_text().strip()
    return {
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home / 'prefect.db'}",
        # Each of these two takes seconds at every start, and sellby uses no blocks.
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": str(not (home / "ready").exists()),
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "False",
        "PREFECT_SERVER_MEMO_STORE_PATH": str(home / "memo_store.toml"),
        "PREFECT_SERVER_API_AUTH_STRING": password,
        "PREFECT_API_AUTH_STRING": password,
    }
