"""Word error rate."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace

from fastngram import signatures
from fastngram.base.errors import InputError, OptionError, warn
from fastngram.base.flags import flag
from fastngram.base.keywords import public
from fastngram.files.decisions import read_as
from fastngram.files.input import is_file
from fastngram.files.skipping import BadRecords
from fastngram.records import find_field
from fastngram.records.fields import named_field_flag
from fastngram.records.frames import column_names
from fastngram.text.rewriting import pieces_joined
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import open_table, words_of
from fastngram.word_errors.alignment import ErrorCounter
from fastngram.word_errors.alternatives import has_alternatives
from fastngram.word_errors.calibration import calibration_of
from fastngram.word_errors.hints import Signs
from fastngram.word_errors.normalisation import Normalisation
from fastngram.word_errors.options import ErrorOptions, WerOptions
from fastngram.word_errors.pairing import warn_if_ambiguous, warn_if_copies, warn_if_swapped
from fastngram.word_errors.pairs import Pairs, pair_up
from fastngram.word_errors.results import WordErrors, summarise
from fastngram.word_errors.sides import (
    BOTH_FORMAT_FLAGS,
    HYPOTHESES,
    REFERENCES,
    TranscriptOptions,
    Transcripts,
)
from fastngram.word_errors.spelling_filter import read_filter
from fastngram.word_errors.transcripts import TranscriptSource, read_transcripts


def _by_fewest_errors(pairs: Pairs, normalisation: Normalisation, with_alignments: bool) -> WordErrors:
    """Return the errors of the alignments with the least edit distance."""
    table = open_table()
    hyps = Sentences.encode(table, normalisation.tokens(pairs.hyps), grow=True)
    counter = ErrorCounter(table, pairs.refs, normalisation)
    result = summarise(counter.edits(hyps), normalisation.unit)
    if with_alignments:
        result = replace(result, alignments=dict(zip(pairs.ids, counter.alignments(hyps), strict=True)))
    return result


def _as_sclite(pairs: Pairs, normalisation: Normalisation, with_alignments: bool) -> WordErrors:
    """Return the errors of sclite's alignments, and the calibration of any confidences."""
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
    """Refuse a field that the user named, but that neither side has."""
    sides_by_name = {"ref": [refs], "hyp": [hyps], "text": [refs, hyps], "id": [refs, hyps]}
    for name, path in fields.items():
        if name not in sides_by_name:
            raise OptionError(
                f"{named_field_flag(name)} is for N-best lists; transcripts have {', '.join(sides_by_name)}"
            )
        sides = sides_by_name[name]
        used = [side.fields.get("id" if name == "id" else "text", "") for side in sides]
        if path and not find_field(used, [path]):
            names = " or ".join(side.name for side in sides)
            raise InputError(
                f"no field {path!r} was found in {names}; "
                f"check {named_field_flag(name)}, or give {BOTH_FORMAT_FLAGS}"
            )


@public(signatures.wer, positional=("refs", "hyps", "filter"))
def wer(
    refs: TranscriptSource, hyps: TranscriptSource, *, errors: ErrorOptions, options: WerOptions
) -> WordErrors:
    """Measure the word error rate of hypotheses against references.

    Args:
        refs (file, mapping or list): A file, a folder, a table, a mapping from id to sentence, or sentences
            in order.
        hyps (file, mapping or list): The hypotheses, in any of the same forms. The two sides pair up by id if
            both have ids, and else in order.
        fields (mapping, optional): For JSON and tables, where to find "ref", "hyp" or the "text" of both, and
            the "id".

    Returns:
        WordErrors: The rate, and the errors of each kind.

    Examples:
        >>> fg.wer(["add the salt now"], ["Add the sauce now"], ignore_case=True).wer
        25.0
    """
    return word_errors_of(refs, hyps, errors, options)


def word_errors_of(
    refs: TranscriptSource, hyps: TranscriptSource, errors: ErrorOptions, options: WerOptions
) -> WordErrors:
    """Return the result of `wer`."""
    rules = read_filter(errors.filter, options.encoding)
    normalisation = Normalisation.of(errors, rules)
    of_refs = TranscriptOptions(
        REFERENCES,
        options.ref_format,
        options.encoding,
        options.fields,
        holds_both_sides=_are_one_source(refs, hyps),
        bad_records=BadRecords(options.skip_bad),
    )
    references = read_transcripts(refs, of_refs)
    hypotheses = read_transcripts(
        hyps, replace(of_refs, side=HYPOTHESES, format=options.hyp_format, known_ids=references.ids or ())
    )
    _require_used(of_refs.fields, references, hypotheses)
    if of_refs.bad_records.first and (references.ids is None or hypotheses.ids is None):
        raise InputError(
            f"{of_refs.bad_records.first}. It cannot be skipped, since without ids the sides pair up in order"
        )
    of_refs.bad_records.warn()
    if options.join_pieces and hypotheses.ctm is not None:
        raise OptionError(
            f"{flag('--join-pieces', True)} cannot go with a CTM, whose times belong to whole words"
        )
    if options.join_pieces:
        hypotheses = replace(hypotheses, text=pieces_joined(hypotheses.text))
    if is_file(refs) and is_file(hyps):
        warn_if_swapped(references, hypotheses)
        if not options.ref_format and not options.hyp_format:
            warn_if_ambiguous(references, hypotheses)
    pairs = pair_up(references, hypotheses, options.allow_missing, normalisation.ignore_case)
    if hint := Signs.of(pairs.refs, pairs.hyps, normalisation).hint():
        warn(f"{references.name} and {hypotheses.name}: {hint}")
    for name, text in ((references.name, pairs.refs), (hypotheses.name, pairs.hyps)):
        if has_alternatives(text):
            read_as(name, "with sclite's { / } and @")
    count = _by_fewest_errors if hypotheses.ctm is None else _as_sclite
    result = count(pairs, normalisation, options.alignments)
    if not result.errors:
        warn_if_copies(references, hypotheses, of_refs.holds_both_sides)
    return result
