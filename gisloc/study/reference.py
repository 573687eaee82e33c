"""Descriptions of settings, drawn from their classes, for `gisloc models` and the manual."""

import inspect
import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel

from gisloc.core.settings import tables_in


class Setting(NamedTuple):
    key: str
    default: str
    """As in TOML; "required"; or empty where the setting is simply absent."""
    meaning: str


def summary_of(documented: Any) -> str:
    """The first paragraph of a docstring, on one line."""
    return " ".join((inspect.getdoc(documented) or "").partition("\n\n")[0].split())


def settings_of(table: type[BaseModel], prefix: str = "") -> Iterator[Setting]:
    """A table's keys: the required ones, its own, then inherited ones; each followed by any nested in it."""

    def rank(key: str) -> tuple[bool, int]:
        depth = next(n for n, kind in enumerate(table.__mro__) if key in inspect.get_annotations(kind))
        return not table.model_fields[key].is_required(), depth

    for key in sorted(table.model_fields, key=rank):
        field = table.model_fields[key]
        default = (
            "required" if field.is_required() else _as_toml(field.get_default(call_default_factory=True))
        )
        yield Setting(prefix + key, default, " ".join((field.description or "").split()))
        for inner in dict.fromkeys(tables_in(field.annotation)):
            yield from settings_of(inner, f"{prefix}{key}.")


def _as_toml(value: Any) -> str:
    if value is None or isinstance(value, BaseModel) or value in ((), {}):
        return ""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_as_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, tuple):
        return "" if isinstance(value[0], BaseModel) else f"[{', '.join(map(_as_toml, value))}]"
    return f"{value:g}" if isinstance(value, float) else json.dumps(value)
