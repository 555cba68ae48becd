"""The options of counting word errors. This module imports no kernel, so that commands start sooner."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from fastngram import records
from fastngram.base.options import Form, Options, Section, option, set_field
from fastngram.files.options import InputOptions
from fastngram.normalisation.normaliser import NormalisationOptions
from fastngram.records.options import FieldOptions

if TYPE_CHECKING:
    from fastngram.word_errors.spelling_filter import FilterSource
    from fastngram.word_errors.transcripts import TranscriptSource

FORMATS = ("kaldi", "trn", "plain", *records.FORMATS, "ctm", "stm")


@dataclass(frozen=True)
class ErrorOptions(NormalisationOptions):
    """What counts as an error. These options are saved, and `Parameters` takes them by position too."""

    _SECTION = Section.WORD_ERRORS

    filter: FilterSource = option(
        {},
        "Other spellings of hypothesis words, which also count as right.",
        details="A mapping gives each word a list of its spellings.",
        form=Form.FILE,
    )
    ignore_case: bool = option(False, "Count words that differ only in case as the same.")
    ignore_punctuation: bool = option(
        False,
        "Drop punctuation on both sides, in counting errors.",
        details="Apostrophes and hyphens inside words stay.",
    )
    cer: bool = option(False, "Count errors in characters, without white space.")


@dataclass(frozen=True, kw_only=True)
class PairingOptions(InputOptions):
    """How to read references, and to pair them with hypotheses."""

    _SECTION = Section.WORD_ERRORS

    ref_format: str | None = option(
        None,
        "The format of the references.",
        details="`kaldi` is `id words`, and `trn` is `words (id)`.",
        choices=FORMATS,
        default_in_words="detected from the content",
    )
    allow_missing: bool = option(
        False, "Skip, with a warning, utterances that lack a reference or a hypothesis."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.skip_bad:  # a record that is skipped leaves its partner without a pair
            set_field(self, "allow_missing", True)


@dataclass(frozen=True, kw_only=True)
class _References(Options):
    _SECTION = Section.WORD_ERRORS

    refs: TranscriptSource | None = option(
        None,
        "Report the WER against these transcripts.",
        details="A mapping gives each id its sentence, and a list has the sentences in order.",
        form=Form.FILE,
        flags=["--ref"],
        default_in_words="the lists' own, if they have any",
    )


@dataclass(frozen=True, kw_only=True)
class ReferenceOptions(PairingOptions, _References):
    """The references of a rescoring or a decoding. The options of the last base class are listed first."""


@dataclass(frozen=True, kw_only=True)
class WerOptions(PairingOptions, FieldOptions):
    """How to read both sides of `wer`, and what to give besides the rate."""

    hyp_format: str | None = option(
        None,
        "The format of the hypotheses.",
        details="A CTM is scored as sclite would score it.",
        choices=FORMATS,
        default_in_words="detected from the content",
    )
    alignments: bool = option(
        False,
        "Also give each utterance word by word.",
        flags=["--alignments", "--align"],
        section=Section.GENERAL,
    )
