"""Transcripts with a line for each utterance: Kaldi's `id words`, trn's `words (id)`, or plain words."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fastngram.base.errors import warn
from fastngram.files.decisions import read_as
from fastngram.files.evidence import extension_of, first_lines, share, share_matching
from fastngram.files.input import Input
from fastngram.files.signatures import timed_format, timed_kind
from fastngram.strings.spans import Spans
from fastngram.text.symbols import intern
from fastngram.text.warning_signs import start_with_ids
from fastngram.word_errors import timed_lines
from fastngram.word_errors.sides import TranscriptOptions, Transcripts, checked_ids

_LINES_TO_TELL_FORMAT = 1000
_TRN_ID = r"\(\s*([^%()\s][^()]*?)\s*\)$"  # but not a hesitation, such as (%uh)
_MOST_DISTINCT_BY_CHANCE = 20  # first words of prose
_DESCRIPTIONS = {
    "plain": "lines without ids",
    "kaldi": "first words as ids",
    "trn": "trn, with ids in brackets",
    "ctm": "CTM, with times for each word",
    "stm": "STM, with times for each segment",
}
_TIMED_READERS = {"ctm": timed_lines.read_ctm, "stm": timed_lines.read_stm}


def with_timed_format(source: Input, options: TranscriptOptions) -> TranscriptOptions:
    """Return the options with the format CTM or STM, if none is given and the file shows it."""
    if options.format:
        return options
    lines = [
        line.decode(errors="replace").strip() for line in first_lines(source.head, _LINES_TO_TELL_FORMAT)
    ]
    extension = extension_of(source.name).removeprefix(".")
    format = timed_format([line for line in lines if not line.startswith(";;")], extension)
    return replace(options, format=format)


def read(name: str, lines: Spans, options: TranscriptOptions) -> Transcripts:
    is_comment = lines.strip().starts_with(b";;")
    lines = lines[~is_comment]
    filled = lines.filled()
    format = options.format
    separator = b""  # any white space
    if not format:
        sample = filled[:_LINES_TO_TELL_FORMAT].to_list()
        if kind := timed_kind(sample):
            cure = "write each utterance as one line of `id words`, or give --ref-format and --hyp-format"
            raise filled.error(0, f"this looks like {kind}; {cure}")
        format = guess_format(filled, options.known_ids)
        _warn_if_doubtful(name, format, sample, options)
        separator = _guess_separator(sample)

    read_as(name, _DESCRIPTIONS[format] + (", without ;; comments" if is_comment.any() else ""))
    if format in _TIMED_READERS:
        return _TIMED_READERS[format](name, filled, options.bad_records)
    if format == "plain":
        return Transcripts(name, None, lines)  # here a blank line is an utterance
    if format == "trn":
        ids, text = options.bad_records.parsed(_trn_ids_and_text, filled)
    else:
        ids, text, _ = filled.cut(separator)
    return Transcripts(
        name, checked_ids(ids, f"for lines without ids, give --{options.own_name}-format plain"), text
    )


def _trn_ids_and_text(lines: Spans) -> tuple[Spans, Spans]:
    text, after_bracket, has_bracket = lines.cut(b"(", last=True)
    has_id = has_bracket & after_bracket.ends_with(b")") & (after_bracket.lengths > 1)
    lines.require(has_id, "expected `words (id)`")
    return _without_sphinx_scores(after_bracket.trim(0, 1).strip()), text


def _without_sphinx_scores(ids: Spans) -> Spans:
    """Return the ids alone, if all are Sphinx's `id score` and stay distinct without the score."""
    bare_ids, scores, has_score = ids.cut(last=True)
    if not has_score.all() or not np.isfinite(scores.numbers()).all():
        return ids
    distinct_ids, _ = intern(bare_ids)
    return bare_ids if distinct_ids.size == len(ids) else ids


def guess_format(filled: Spans, known_ids: Collection[str]) -> str:
    """Return the format that most of the first lines bear out. Without evidence of ids, they are plain."""
    sample = filled[:_LINES_TO_TELL_FORMAT]
    lines = sample.to_list()
    first_words, rest, _ = sample.cut()
    trn_matches = [re.search(_TRN_ID, line) for line in lines]
    trn_ids = [match[1] for match in trn_matches if match]
    known = {name.casefold() for name in known_ids}

    def are_known_ids(candidates: list[str]) -> bool:
        """Say whether most lines have one. A repeated word counts once, because an id is not repeated."""
        return 2 * len(known.intersection(map(str.casefold, candidates))) > len(lines)

    if are_known_ids(first_words.to_list()) and not are_known_ids(trn_ids):
        return "kaldi"
    if share(trn_matches) > 0.5:
        return "trn"
    other_words, _ = rest.words()
    return "kaldi" if _are_ids(first_words.to_list(), other_words[: 20 * len(lines)].to_list()) else "plain"


def _shape(word: str) -> str:
    """Return `a99` for `utt17`."""
    return re.sub(r"\d", "9", re.sub(r"[^\W\d_]+", "a", word))


def _are_ids(first_words: list[str], other_words: list[str]) -> bool:
    """Say whether the first words have digits, and are unlike the others. Those of pinyin are not."""
    if share_matching("[0-9_]", first_words) <= 0.5:
        return False
    shapes = set(map(_shape, first_words))
    if share(_shape(word) in shapes for word in other_words) <= 0.5:
        return True
    if all(word.isdigit() for word in first_words) and start_with_ids(first_words):
        return True
    stems = {word.rstrip("0123456789") for word in first_words}
    are_a_series = len(first_words) > 1 and len(stems) == 1 and stems != {""}
    return (are_a_series or _are_many_and_distinct(first_words)) and set(first_words).isdisjoint(other_words)


def _are_many_and_distinct(words: list[str]) -> bool:
    return len(set(words)) == len(words) > _MOST_DISTINCT_BY_CHANCE


def _warn_if_doubtful(name: str, format: str, lines: list[str], options: TranscriptOptions) -> None:
    first_words = [re.split(r"\s", line, maxsplit=1, flags=re.ASCII)[0] for line in lines]
    flag = f"--{options.own_name}-format"
    all_have_hyphens = len(first_words) > 1 and all("-" in word for word in first_words)
    if format == "plain" and (_are_many_and_distinct(first_words) or all_have_hyphens):
        warn(f"{name} was read as plain lines; if each starts with an id, give {flag} kaldi")
    elif format == "kaldi" and not options.known_ids and _could_be_spoken_numbers(first_words):
        warn(
            f"{name}: the number at each line's start was taken for its id; "
            f"if it is a word, give {flag} plain"
        )


def _could_be_spoken_numbers(words: list[str]) -> bool:
    """Say whether all are short numbers, which are too few to rule out chance and do not count up."""
    if not all(re.fullmatch("[1-9][0-9]{0,3}|0", word) for word in words) or _are_many_and_distinct(words):
        return False
    numbers = sorted(map(int, words))
    return numbers[0] > 1 or any(later != earlier + 1 for earlier, later in pairwise(numbers))


def _guess_separator(lines: list[str]) -> bytes:
    """Return the mark that follows the id on every line, or nothing for white space.

    Such a file may not pass for a table, because the text after `a.wav,` often has unquoted commas.
    """
    marks = set()
    for line in lines:
        match = re.match(r"[\w./:-]+([,;|])", line)
        marks.add(match[1] if match else "")
    is_inside_ids = all(re.match(r"[^\s,;|]+[,;|]\S*\d", line) for line in lines)  # as in `spk1|utt1 words`
    if len(marks) != 1 or is_inside_ids:
        return b""
    return marks.pop().encode()
