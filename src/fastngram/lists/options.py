"""The options of reading N-best lists."""

from __future__ import annotations

from dataclasses import dataclass

from fastngram.base.options import Form, Section, option
from fastngram.lists.formats import FORMATS
from fastngram.records.options import FieldOptions
from fastngram.text.options import WordIdOptions


@dataclass(frozen=True, kw_only=True)
class NBestOptions(FieldOptions, WordIdOptions):
    """How to read N-best lists."""

    format: str | None = option(
        None,
        "Read the lists as this.",
        choices=FORMATS,
        metavar="NAME",
        default_in_words="detected from the content",
        section=Section.GENERAL,
    )
    beam_size: int | None = option(
        None, "How many hypotheses each of NeMo's lists has, which its files do not say.", form=Form.INTEGER
    )
