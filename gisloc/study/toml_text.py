"""Reads a TOML file as editors on any system save it."""

import codecs
import logging
import re
import tomllib
from pathlib import Path
from typing import Any

from gisloc.core.errors import InputError

_HINTS = (
    (r"[\u201c\u201d\u2018\u2019]", 'Use straight quotes ("), not curly ones.'),
    (r'"[^"]*\\', "In a path, write / for \\, or use single quotes."),
    (r"=\s*\d+,\d", "Write decimals with a point."),
    (r"=\s*(True|False|TRUE|FALSE)", "Write true and false in lower case."),
    (r"^\s*\[(plans|periods|sweeps)\]", "Tables that repeat take double brackets, as in [[plans]]."),
    (r"=\s*([A-Za-z]|\d+:)", "Text needs quotes."),
)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        text = _decoded(path.read_bytes(), path)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name, or start one with `gisloc init`.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    text = re.sub(r"\r\n?", "\n", text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:120] if place else ""
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "Mend it and run again.")
        shown = f" The line reads: {line}\n" if line.isprintable() and line else " "
        raise InputError(f"{path} is not valid TOML: {error}.{shown}{hint}") from None


def _decoded(raw: bytes, path: Path) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        logging.getLogger("gisloc").warning("%s is not UTF-8, so it is read as Windows-1252.", path)
        return raw.decode("cp1252", errors="replace")
