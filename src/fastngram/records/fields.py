"""The fields that a user names with `--field NAME=PATH`."""

from __future__ import annotations

from collections.abc import Mapping

from fastngram.base.errors import one_of

NAMES = ("id", "hypotheses", "text", "score", "ref", "hyp")


def checked_fields(fields: Mapping[str, str] | None) -> dict[str, str]:
    """Return the path of each named field. An empty path says that the file has no such field."""
    if fields is None:
        return {}
    if not isinstance(fields, Mapping) or not all(isinstance(path, str) for path in fields.values()):
        raise TypeError("fields must map names to paths, as {'text': 'transcript'} does")
    return {one_of("field", name, NAMES): path for name, path in fields.items()}
