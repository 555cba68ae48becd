"""The options of the report and the output, which `rescore`, `decode` and `tune` share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from fastngram.base.errors import whole_number
from fastngram.base.options import Form, Section, option
from fastngram.parameters.confidences import ConfidenceOptions
from fastngram.rescoring.writers import WRITERS
from fastngram.word_errors.options import ReferenceOptions

if TYPE_CHECKING:
    from fastngram.ctc.labels import LabelSource


@dataclass(frozen=True, kw_only=True)
class ReportOptions(ReferenceOptions):
    """The references, and the report against them."""

    seed: int = option(
        0,
        "The seed of the report's bootstrap interval, and of the directions that tuning tries.",
        check=partial(whole_number, least=0),
        section=Section.RUNNING,
    )


@dataclass(frozen=True, kw_only=True)
class OutputOptions(ConfidenceOptions):
    """How the result is written."""

    output_format: str | None = option(
        None,
        "The 1-best as text or a table; jsonl gives the ranked lists, and ctm the words with times.",
        choices=tuple(WRITERS),
        default_in_words="by the output's name, or else kaldi",
        section=Section.OUTPUT,
    )


@dataclass(frozen=True, kw_only=True)
class TuningOptions(ReportOptions):
    """What is tuned, and on what."""

    fit: str | Sequence[str] | None = option(
        None,
        "Also find the weight of this column, or of `all`. For emissions, `hotwords` finds their weight, "
        "and `search` the beam and the thresholds.",
        form=Form.TEXTS,
        metavar="NAME",
        section=Section.GENERAL,
    )
    labels: LabelSource | None = option(
        None,
        "Tune on CTC emissions, whose columns stand for these labels.",
        details="The emissions and the labels are as for `CTCDecoder`.",
        form=Form.FILE,
        section=Section.GENERAL,
    )
