"""The options of choosing documents."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from fastngram.base.errors import real_number
from fastngram.base.options import Form, Section, option
from fastngram.text.options import DocumentOptions


def _checked_share(name: str, share: object) -> float:
    return real_number(f"{name} (a share, such as 0.5 for half)", share, 0, 1, above=True)


@dataclass(frozen=True, kw_only=True)
class SelectionOptions(DocumentOptions):
    """How documents are read, which of them are kept, and how they are written."""

    below: float | None = option(
        None,
        "Keep only the documents whose value is under this.",
        form=Form.NUMBER,
        check=partial(real_number, least=0, above=True),
        metavar="X",
        section=Section.GENERAL,
    )
    best: float | None = option(
        None,
        "Keep only this share of the documents, with the lowest values.",
        details="The files are then read twice.",
        form=Form.NUMBER,
        check=_checked_share,
        metavar="FRACTION",
        section=Section.GENERAL,
    )
    output_field: str | None = option(
        None,
        "The name of the field that is added to each record.",
        metavar="NAME",
        default_in_words="perplexity or perplexity_ratio",
        section=Section.OUTPUT,
    )
