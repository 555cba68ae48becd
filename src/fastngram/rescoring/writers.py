"""The table of output formats: the 1-best as text, a table or CTM, or the ranked lists as JSON Lines."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, offsets_of
from fastngram.base.errors import InputError
from fastngram.base.flags import flag
from fastngram.base.limits import PADDING
from fastngram.files.evidence import extension_of
from fastngram.files.input import PathName
from fastngram.files.output import warn_if_misnamed
from fastngram.lists.choosing import ranked_rows
from fastngram.lists.words import BestWords
from fastngram.rescoring.scored_lists import ScoredLists
from fastngram.strings.packed import PackedStrings, spans_of
from fastngram.strings.spans import Spans
from fastngram.text.rewriting import json_escaped

_DEFAULT_FORMAT = "kaldi"
_ID_BYTES = np.frombuffer(bytes.maketrans(b" \t\n\r\v\f", b"______"), np.uint8)  # an id must stay one word


class Ranking(NamedTuple):
    """A batch of lists under its total."""

    scored: ScoredLists
    totals: F64
    best: I64  # the row of each utterance's 1-best
    words: BestWords | None  # of the 1-best, if confidences are wanted

    @property
    def ids(self) -> Sequence[str]:
        return self.scored.pairing.ids

    @property
    def one_best(self) -> Spans:
        return self.scored.hyps.text(self.best)


class Writer(NamedTuple):
    """One output format."""

    format: Callable[[Ranking], bytes]
    extension: str | None = None  # that chooses the format
    header: bytes = b""  # before the first batch
    shows_words: bool = False  # whether it has a place for the times and confidences of words
    needs_words: bool = False


def _kaldi_lines(ranking: Ranking) -> bytes:
    return Spans.paste(_as_words(ranking.ids), " ", ranking.one_best).strip().to_lines()


def _trn_lines(ranking: Ranking) -> bytes:
    return Spans.paste(ranking.one_best, " (", _as_words(ranking.ids), ")").strip().to_lines()


def _plain_lines(ranking: Ranking) -> bytes:
    return ranking.one_best.to_lines()


def _table_rows(ranking: Ranking, separator: str) -> bytes:
    ids = _as_cells(spans_of(ranking.ids), separator)
    return Spans.paste(ids, separator, _as_cells(ranking.one_best, separator)).to_lines()


def _ctm_lines(ranking: Ranking) -> bytes:
    from fastngram.rescoring.word_output import ctm_lines

    assert ranking.words is not None
    return ctm_lines(_as_words(ranking.ids), ranking.words)


def _ranked_lists(ranking: Ranking) -> bytes:
    """Return a line of JSON for each list, with its hypotheses from the best to the worst."""
    scored = ranking.scored
    lists = scored.lists
    order = ranked_rows(ranking.totals, lists.offsets)
    columns = {scored.COLUMN_PREFIX + name: column for name, column in lists.columns.items()}
    columns["first_pass"] = scored.features.first_pass
    columns |= {f"model_{number}": term for number, term in enumerate(scored.features.lm_terms, 1)}
    columns["word_count"] = scored.features.word_count

    text = json_escaped(scored.hyps.text(order))
    parts: list[Spans | str] = ['{"text": "', text, '", "score": ', _numbers(ranking.totals[order])]
    before_key = ', "scores": {'
    for name, column in columns.items():
        parts += [f"{before_key}{_quoted(name)}: ", _numbers(column[order])]
        before_key = ", "
    parts.append("}")
    if ranking.words is not None:
        from fastngram.rescoring.word_output import json_fields

        is_first = np.zeros(len(order), bool)
        is_first[lists.offsets[:-1]] = True
        parts.append(json_fields(ranking.words).spread(is_first, ""))
    hypotheses = Spans.paste(*parts, "}").join(lists.offsets, b", ")

    ids = json_escaped(spans_of(ranking.ids))
    return Spans.paste(
        '{"id": "', ids, '", "hypotheses": [', hypotheses, "]", _ref_members(lists.refs), "}"
    ).to_lines()


def _ref_members(refs: Sequence[str | None]) -> Spans | str:
    """Return what adds each list's own reference to its JSON object, which is nothing for a list without."""
    if isinstance(refs, PackedStrings):
        return Spans.paste(', "ref": "', json_escaped(refs.spans), '"')
    if not refs:
        return ""
    return Spans.from_strings(["" if ref is None else f', "ref": {_quoted(ref)}' for ref in refs])


WRITERS = {
    "kaldi": Writer(_kaldi_lines),
    "trn": Writer(_trn_lines, ".trn"),
    "plain": Writer(_plain_lines),
    "csv": Writer(partial(_table_rows, separator=","), ".csv", header=b"id,text\n"),
    "tsv": Writer(partial(_table_rows, separator="\t"), ".tsv", header=b"id\ttext\n"),
    "jsonl": Writer(_ranked_lists, ".jsonl", shows_words=True),
    "ctm": Writer(_ctm_lines, ".ctm", shows_words=True, needs_words=True),
}


def choose_format(path: PathName, given: str | None) -> str:
    """Return the name of the format that is given, or that the file's extension chooses, or the default."""
    if given:
        return given
    extension = extension_of(os.fspath(path))
    for name, writer in WRITERS.items():
        if writer.extension == extension:
            return name
    warn_if_misnamed(path, _DEFAULT_FORMAT, f"{flag('--output-format')} chooses another format")
    return _DEFAULT_FORMAT


def _as_words(ids: Sequence[str]) -> Spans:
    """Return the ids with underscores for their white space."""
    data, starts, ends = spans_of(ids).compact().arrays
    if not data[:-PADDING].all():
        raise InputError("an utterance id holds a NUL character, which no text file can; rename it")
    return Spans(_ID_BYTES.take(data), starts, ends)


def _as_cells(texts: Spans, separator: str) -> Spans:
    """Return the texts as cells of a table: in quote marks where they need them, with inner ones doubled."""
    special = [mark.encode() for mark in (separator, '"', "\n", "\r")]
    needs_quotes = np.any([texts.cut(mark).found for mark in special], axis=0)
    if not needs_quotes.any():
        return texts
    data, starts, ends = texts.compact().arrays
    copies = 1 + (data == ord('"'))
    new_offsets = offsets_of(copies)
    doubled = Spans(data.repeat(copies), new_offsets[starts], new_offsets[ends])
    marks = Spans.from_strings(["", '"'])[needs_quotes.astype(np.int64)]
    return Spans.paste(marks, doubled, marks)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).encode(errors="backslashreplace").decode()


def _numbers(values: F64) -> Spans:
    """Return the numbers as JSON has them. It has no word for -inf, but -1e999 reads back as that."""
    is_finite = np.isfinite(values)
    if is_finite.all():
        return Spans.from_numbers(values)
    return Spans.from_numbers(values[is_finite]).spread(is_finite, "-1e999")
