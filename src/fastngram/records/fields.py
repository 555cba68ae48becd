"""The fields that a user names with `--field NAME=PATH`."""

from __future__ import annotations

from collections.abc import Mapping

from fastngram.base.errors import one_of
from fastngram.base.flags import flag, flag_or_keyword

NAMES = ("id", "hypotheses", "text", "score", "ref", "hyp")


def checked_fields(fields: Mapping[str, str] | None) -> dict[str, str]:
    """Return the user's path for each field name, validated. An empty path says there is no such field."""
    if fields is None:
        return {}
    if not isinstance(fields, Mapping) or not all(isinstance(path, str) for path in fields.values()):
        raise TypeError("fields must map names to paths, as {'text': 'transcript'} does")
    return {one_of("field", name, NAMES): path for name, path in fields.items()}


def field_flag(**paths: str) -> str:
    """Return the mention of `--field NAME=PATH` for a message, or of the bare option without any paths."""
    return flag("--field", paths or None, keyword="fields")


def named_field_flag(name: str) -> str:
    """Return the mention of a field that the user has named, as in `check --field id`."""
    return flag_or_keyword(f"--field {name}", f"fields[{name!r}]")
