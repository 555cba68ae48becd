"""The options that say where JSON or a table has its hypotheses and references."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from fastngram.base.options import Form, Options, Section, option
from fastngram.records.fields import NAMES, checked_fields


@dataclass(frozen=True, kw_only=True)
class FieldOptions(Options):
    """How to take the text of hypotheses out of records."""

    _SECTION = Section.INPUT

    fields: Mapping[str, str] = option(
        {},
        f"Where JSON or a table has one of {', '.join(NAMES)}. Dots join a path.",
        form=Form.NAMED_TEXTS,
        check=lambda _, fields: checked_fields(fields),
        flags=["--field"],
        metavar="NAME=PATH",
    )
    join_pieces: bool = option(
        False, "Make words of hypotheses in the ▁ pieces of SentencePiece, or the ## pieces of WordPiece."
    )
