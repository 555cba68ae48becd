"""Word error rate."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from fastngram.base import display
from fastngram.base.arrays import I64
from fastngram.base.display import aligned, counted
from fastngram.base.errors import InputError, OptionError, warn
from fastngram.base.keywords import checks_keywords
from fastngram.base.typing import MaybeNone
from fastngram.files.decisions import read_as
from fastngram.files.input import is_file, with_errors
from fastngram.files.skipping import BadRecords
from fastngram.pickles import PickledByName
from fastngram.records import find_field
from fastngram.records.fields import checked_fields
from fastngram.records.frames import column_names
from fastngram.text.rewriting import pieces_joined
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import open_table, words_of
from fastngram.word_errors.alignment import ErrorCounter
from fastngram.word_errors.alternatives import has_alternatives
from fastngram.word_errors.calibration import Calibration, calibration_fields, calibration_of
from fastngram.word_errors.hints import Signs
from fastngram.word_errors.matches import Alignment
from fastngram.word_errors.normalisation import Normalisation
from fastngram.word_errors.pairing import warn_if_ambiguous, warn_if_copies, warn_if_swapped
from fastngram.word_errors.pairs import Pairs, pair_up
from fastngram.word_errors.sides import HYPOTHESES, REFERENCES, TranscriptOptions, Transcripts
from fastngram.word_errors.spelling_filter import FilterSource, read_filter
from fastngram.word_errors.transcripts import TranscriptSource, read_transcripts


@dataclass(frozen=True, repr=False)
class WordErrors(PickledByName):
    """The result of `wer`.

    Attributes:
        wer: Errors per hundred reference words.
        errors: Substitutions, deletions and insertions together.
        words: The number of words in the references.
        substitutions: Reference words that were heard as another.
        deletions: Reference words that were left out.
        insertions: Hypothesis words that stand for none.
        utterances: The number of utterances that were compared.
        alignments: On request, (reference word, hypothesis word) pairs by utterance, with None for a gap.
        unit: "word", or "char" where characters were counted in place of words.
        calibration: How good the hypotheses' confidences are, if they have any.
    """

    wer: float
    errors: int
    words: int
    substitutions: int
    deletions: int
    insertions: int
    utterances: int
    alignments: dict[str, Alignment] | MaybeNone = None
    unit: str = field(default="word", kw_only=True)
    calibration: Calibration | MaybeNone = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return aligned(error_fields(self))


def rate_name(errors: WordErrors) -> str:
    return "CER" if errors.unit == "char" else "WER"


def errors_in_words(rate: float, count: int, words: int | None, unit: str) -> str:
    """Return a rate as a report shows it, with its errors and, if given, the reference words."""
    text = f"{display.percent(rate)}  {counted(count, 'error')}"
    return text if words is None else f"{text} in {counted(words, 'character' if unit == 'char' else 'word')}"


def kinds_of_errors(errors: WordErrors) -> str:
    counts = {
        "substitution": errors.substitutions,
        "deletion": errors.deletions,
        "insertion": errors.insertions,
    }
    return ", ".join(counted(count, kind) for kind, count in counts.items())


def error_fields(errors: WordErrors) -> dict[str, object]:
    """Return the lines of a text report, with the rate first."""
    return {
        rate_name(errors): errors_in_words(errors.wer, errors.errors, errors.words, errors.unit),
        "errors": kinds_of_errors(errors),
        "utterances": errors.utterances,
    } | calibration_fields(errors.calibration)


def percent(errors: int, words: int) -> float:
    """Return the errors per hundred words. With no words, any error makes that infinite."""
    if words:
        return 100 * errors / words
    return math.inf if errors else 0.0


def summarise(edits: I64, unit: str) -> WordErrors:
    """Return the totals of rows that hold an utterance's substitutions, deletions, insertions and words."""
    substitutions, deletions, insertions, words = edits.sum(axis=0).tolist()
    errors = substitutions + deletions + insertions
    return WordErrors(
        wer=percent(errors, words),
        errors=errors,
        words=words,
        substitutions=substitutions,
        deletions=deletions,
        insertions=insertions,
        utterances=len(edits),
        unit=unit,
    )


def _by_fewest_errors(pairs: Pairs, normalisation: Normalisation, with_alignments: bool) -> WordErrors:
    table = open_table()
    hyps = Sentences.encode(table, normalisation.tokens(pairs.hyps), grow=True)
    counter = ErrorCounter(table, pairs.refs, normalisation)
    result = summarise(counter.edits(hyps), normalisation.unit)
    if with_alignments:
        result = replace(result, alignments=dict(zip(pairs.ids, counter.alignments(hyps), strict=True)))
    return result


def _as_sclite(pairs: Pairs, normalisation: Normalisation, with_alignments: bool) -> WordErrors:
    table = open_table()
    matches = ErrorCounter(table, pairs.refs, normalisation).matches(*pairs.hyps.words())
    result = summarise(matches.edits(), normalisation.unit)
    if pairs.confidence is not None:
        result = replace(result, calibration=calibration_of([matches.marked(pairs.confidence)]))
    if with_alignments:
        alignments = matches.alignments(words_of(table).to_list())
        result = replace(result, alignments=dict(zip(pairs.ids, alignments, strict=True)))
    return result


def _are_one_source(refs: TranscriptSource, hyps: TranscriptSource) -> bool:
    if isinstance(refs, (str, os.PathLike)) and isinstance(hyps, (str, os.PathLike)):
        return os.path.exists(refs) and os.path.exists(hyps) and os.path.samefile(refs, hyps)
    return refs is hyps and column_names(refs) is not None


def _require_used(fields: Mapping[str, str], refs: Transcripts, hyps: Transcripts) -> None:
    """Refuse a named field that no side has taken."""
    sides_by_name = {"ref": [refs], "hyp": [hyps], "text": [refs, hyps], "id": [refs, hyps]}
    for name, path in fields.items():
        if name not in sides_by_name:
            raise OptionError(
                f"--field {name} is for N-best lists; transcripts have {', '.join(sides_by_name)}"
            )
        sides = sides_by_name[name]
        used = [side.fields.get("id" if name == "id" else "text", "") for side in sides]
        if path and not find_field(used, [path]):
            names = " or ".join(side.name for side in sides)
            raise InputError(
                f"no field {path!r} was found in {names}; "
                f"check --field {name}, or give --ref-format and --hyp-format"
            )


@checks_keywords()
def wer(
    refs: TranscriptSource,
    hyps: TranscriptSource,
    filter: FilterSource | None = None,
    *,
    alignments: bool = False,
    allow_missing: bool = False,
    ref_format: str | None = None,
    hyp_format: str | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    ignore_case: bool = False,
    ignore_punctuation: bool = False,
    cer: bool = False,
    fields: Mapping[str, str] | None = None,
    join_pieces: bool = False,
    skip_bad: bool = False,
) -> WordErrors:
    """Return the word error rate of hypotheses against references.

    Args:
        refs: A file, a folder, a table, a mapping from id to sentence, or sentences in order.
        hyps: Likewise. The two sides pair up by id if both have ids, and else in order.
        filter: Other spellings of hypothesis words: a file, or a mapping from a word to its spellings.
        alignments: Also give each utterance word by word.
        allow_missing: Leave out, with a warning, an utterance that is on one side only. Else it is an error.
        ref_format: "kaldi" (`id words`), "trn" (`words (id)`), "plain", "csv", "tsv", "jsonl", "parquet",
            "stm" or "ctm"; by default told from the content.
        hyp_format: The same for the hypotheses. A CTM is scored as sclite would.
        encoding: Of files without a byte-order mark; by default UTF-8.
        encoding_errors: "replace" goes on past bytes that are not valid, with a warning.
        ignore_case: Fold the case of both sides.
        ignore_punctuation: Drop punctuation on both sides, but for apostrophes and hyphens inside words.
        cer: Count characters, without white space, in place of words.
        fields: For JSON and tables, where to find "ref", "hyp" or the "text" of both, and the "id".
        join_pieces: Make words of hypotheses in the `▁` pieces of SentencePiece, or the `##` of WordPiece.
        skip_bad: Leave out the records that cannot be read, with one warning. It implies `allow_missing`.
    """
    encoding = with_errors(encoding, encoding_errors)
    normalisation = Normalisation(
        filter=read_filter(filter, encoding),
        ignore_case=bool(ignore_case),
        ignore_punctuation=bool(ignore_punctuation),
        cer=bool(cer),
    )
    of_refs = TranscriptOptions(
        REFERENCES,
        ref_format,
        encoding,
        checked_fields(fields),
        holds_both_sides=_are_one_source(refs, hyps),
        bad_records=BadRecords(bool(skip_bad)),
    )
    references = read_transcripts(refs, of_refs)
    hypotheses = read_transcripts(
        hyps, replace(of_refs, side=HYPOTHESES, format=hyp_format, known_ids=references.ids or ())
    )
    _require_used(of_refs.fields, references, hypotheses)
    if of_refs.bad_records.first and (references.ids is None or hypotheses.ids is None):
        raise InputError(
            f"{of_refs.bad_records.first}. It cannot be skipped, since without ids the sides pair up in order"
        )
    of_refs.bad_records.warn()
    if join_pieces and hypotheses.ctm is not None:
        raise OptionError("--join-pieces cannot go with a CTM, whose times are those of whole words")
    if join_pieces:
        hypotheses = replace(hypotheses, text=pieces_joined(hypotheses.text))
    if is_file(refs) and is_file(hyps):
        warn_if_swapped(references, hypotheses)
        if not ref_format and not hyp_format:
            warn_if_ambiguous(references, hypotheses)
    pairs = pair_up(references, hypotheses, allow_missing or skip_bad, normalisation.ignore_case)
    if hint := Signs.of(pairs.refs, pairs.hyps, normalisation).hint():
        warn(f"{references.name} and {hypotheses.name}: {hint}")
    for name, text in ((references.name, pairs.refs), (hypotheses.name, pairs.hyps)):
        if has_alternatives(text):
            read_as(name, "with sclite's { / } and @")
    count = _by_fewest_errors if hypotheses.ctm is None else _as_sclite
    result = count(pairs, normalisation, alignments)
    if not result.errors:
        warn_if_copies(references, hypotheses, of_refs.holds_both_sides)
    return result
