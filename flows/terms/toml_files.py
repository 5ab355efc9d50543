"""Reading a TOML file as Windows and Unix editors save it."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from flows.text.errors import InputError


def toml_text(path: Path) -> str:
    raw = path.read_bytes()
    return raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(toml_text(path))
    except OSError as error:
        raise InputError("{path}: {strerror}. Check the path.", path=path, strerror=error.strerror) from None
    except UnicodeDecodeError:
        raise InputError("{path} is not UTF-8 text. Save it again as UTF-8.", path=path) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            "{path} is not valid TOML: {error}. Correct that line; text needs quotes.", path=path, error=error
        ) from None
