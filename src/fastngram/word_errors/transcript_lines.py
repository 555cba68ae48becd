"""Transcripts with a line for each utterance: Kaldi's `id words`, trn's `words (id)`, or plain words."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from fastngram.base.errors import warn
from fastngram.files.decisions import read_as
from fastngram.files.evidence import extension_of, first_lines
from fastngram.files.input import Input
from fastngram.files.signatures import timed_format, timed_kind
from fastngram.records import utterance_ids
from fastngram.strings.spans import Spans
from fastngram.text.symbols import intern
from fastngram.word_errors import timed_lines
from fastngram.word_errors.sides import BOTH_FORMAT_FLAGS, TranscriptOptions, Transcripts, checked_ids

_LINES_TO_DETECT_FORMAT = 1000
# Each line's first word may be an id. To judge that, this many later words per line are sampled, on average.
_LATER_WORDS_PER_LINE = 20
_COMMENT_START = ";;"  # sclite's comment lines, which are skipped in every format, even plain lines
_DESCRIPTIONS = {
    "plain": "lines without ids",
    "kaldi": "first words as ids",
    "trn": "trn, with ids in brackets",
    "ctm": "CTM, with times for each word",
    "stm": "STM, with times for each segment",
}
_TIMED_READERS = {"ctm": timed_lines.read_ctm, "stm": timed_lines.read_stm}


def with_timed_format(source: Input, options: TranscriptOptions) -> TranscriptOptions:
    """Return the options with the format set to CTM or STM, if none was given and the file is either."""
    if options.format:
        return options
    head = first_lines(source.head, _LINES_TO_DETECT_FORMAT)
    lines = [line.decode(errors="replace").strip() for line in head]
    extension = extension_of(source.name).removeprefix(".")
    without_comments = [line for line in lines if not line.startswith(_COMMENT_START)]
    return replace(options, format=timed_format(without_comments, extension))


def read(name: str, lines: Spans, options: TranscriptOptions) -> Transcripts:
    """Return the utterances of a file's lines, in the format that is given or else detected."""
    is_comment = lines.strip().starts_with(_COMMENT_START.encode())
    lines = lines[~is_comment]
    non_blank = lines.filled()
    format = options.format
    separator = b""  # any white space
    if not format:
        sample = non_blank[:_LINES_TO_DETECT_FORMAT].to_list()
        # Lines with times that with_timed_format() did not accept, such as subtitles, are refused.
        if description := timed_kind(sample):
            advice = f"write each utterance as one line of `id words`, or give {BOTH_FORMAT_FLAGS}"
            raise non_blank.error(0, f"this looks like {description}; {advice}")
        format = guess_format(non_blank, options.known_ids)
        _warn_if_doubtful(name, format, sample, options)
        # Lines like `a.wav,words` arrive here if unquoted commas in the words kept them from being detected
        # as a table. Their id then ends at the comma (or semicolon or bar), and not at the first space.
        separator = utterance_ids.separator_after_ids(sample).encode()

    read_as(name, _DESCRIPTIONS[format] + (", without ;; comments" if is_comment.any() else ""))
    if format in _TIMED_READERS:
        return _TIMED_READERS[format](name, non_blank, options.bad_records)
    if format == "plain":
        return Transcripts(name, None, lines)  # here a blank line is an utterance
    if format == "trn":
        ids, text = options.bad_records.parsed(_trn_ids_and_text, non_blank)
    else:
        ids, text, _ = non_blank.cut(separator)
    advice = f"for lines without ids, give {options.format_flag('plain')}"
    return Transcripts(name, checked_ids(ids, advice), text)


def _trn_ids_and_text(lines: Spans) -> tuple[Spans, Spans]:
    text, after_bracket, has_bracket = lines.cut(b"(", last=True)
    has_id = has_bracket & after_bracket.ends_with(b")") & (after_bracket.lengths > 1)
    lines.require(has_id, "expected `words (id)`")
    inside_brackets = after_bracket.trim(left=0, right=1)  # drops the closing bracket
    ids = _without_sphinx_scores(inside_brackets.strip())
    return ids, text


def _without_sphinx_scores(ids: Spans) -> Spans:
    """Return the ids without their scores, if all are Sphinx's `id score` and remain distinct."""
    bare_ids, scores, has_score = ids.cut(last=True)
    if not has_score.all() or not np.isfinite(scores.numbers()).all():
        return ids
    distinct_ids, _ = intern(bare_ids)
    return bare_ids if distinct_ids.size == len(ids) else ids


def guess_format(non_blank: Spans, known_ids: Collection[str]) -> str:
    """Return "kaldi", "trn" or "plain", judging by the first lines. The first rule that applies decides:

    1. "kaldi" if most lines start with one of the `known_ids`, unless most also end with one in brackets.
    2. "trn" if most lines end with an id in brackets.
    3. "kaldi" if the lines' first words look like ids, compared with their later words.
    4. "plain" otherwise.
    """
    sample = non_blank[:_LINES_TO_DETECT_FORMAT]
    first_column, rest, _ = sample.cut()
    first_words = first_column.to_list()
    trn_ids = utterance_ids.trn_ids(sample.to_list())

    first_words_are_known = utterance_ids.mostly_known(first_words, known_ids, len(sample))
    if first_words_are_known and not utterance_ids.mostly_known(trn_ids, known_ids, len(sample)):
        return "kaldi"
    if 2 * len(trn_ids) > len(sample):
        return "trn"
    all_later_words, _ = rest.words()
    later_words = all_later_words[: _LATER_WORDS_PER_LINE * len(sample)].to_list()
    return "kaldi" if utterance_ids.first_words_are_ids(first_words, later_words) else "plain"


def _warn_if_doubtful(name: str, format: str, lines: list[str], options: TranscriptOptions) -> None:
    first_words = [re.split(r"\s", line, maxsplit=1, flags=re.ASCII)[0] for line in lines]
    if format == "plain" and utterance_ids.could_be_ids(first_words):
        warn(
            f"{name} was read as plain lines; if each starts with an id, give {options.format_flag('kaldi')}"
        )
    elif format == "kaldi" and not options.known_ids and utterance_ids.could_be_spoken_numbers(first_words):
        warn(
            f"{name}: the number at each line's start was taken for its id; "
            f"if it is a word, give {options.format_flag('plain')}"
        )
