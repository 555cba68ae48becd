"""What rescoring writes: the 1-best as text or CTM, or the re-ranked lists as JSON Lines."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Sequence

import numpy as np

from fastngram.base.arrays import F64, I64
from fastngram.base.errors import InputError, one_of
from fastngram.files.evidence import extension_of
from fastngram.files.input import PathName
from fastngram.files.output import warn_if_misnamed
from fastngram.lists.choosing import ranked_rows
from fastngram.lists.words import BestWords
from fastngram.rescoring import word_output
from fastngram.rescoring.scored_lists import ScoredLists
from fastngram.strings.spans import Spans
from fastngram.text.rewriting import json_escaped

FORMATS = ("kaldi", "trn", "plain", "csv", "tsv", "jsonl", "ctm")
WITH_WORDS = ("jsonl", "ctm")
_BY_EXTENSION = ("trn", "csv", "tsv", "jsonl", "ctm")
_SEPARATORS = {"csv": ",", "tsv": "\t"}
_ID_BYTES = bytes.maketrans(b"\0 \t\n\r\v\f", b"\n______")  # an id must stay one word


def choose_format(path: PathName, given: str | None) -> str:
    if given:
        return one_of("output format", given, FORMATS)
    extension = extension_of(os.fspath(path)).removeprefix(".")
    if extension in _BY_EXTENSION:
        return extension
    warn_if_misnamed(path, "kaldi", "--output-format chooses another format")
    return "kaldi"


def header(format: str | None) -> bytes:
    """Return what a file has before its first utterance."""
    return f"id{_SEPARATORS[format]}text\n".encode() if format in _SEPARATORS else b""


def format_batch(batch: ScoredLists, totals: F64, best: I64, words: BestWords | None, format: str) -> bytes:
    if format == "jsonl":
        return _ranked_lists(batch, totals, words)
    if format == "ctm":
        assert words is not None
        return word_output.ctm_lines(_as_words(batch.pairing.ids), words)
    if format in _SEPARATORS:
        return _table_rows(batch.pairing.ids, batch.hyps.text(best), _SEPARATORS[format])
    return _transcript_lines(batch.pairing.ids, batch.hyps.text(best), format)


def _ranked_lists(batch: ScoredLists, totals: F64, words: BestWords | None) -> bytes:
    """Return a line of JSON for each list, with its hypotheses from the best to the worst."""
    lists = batch.lists
    order = ranked_rows(totals, lists.offsets)
    columns = {batch.COLUMN_PREFIX + name: column for name, column in lists.columns.items()}
    columns["first_pass"] = batch.features.first_pass
    columns |= {f"model_{number}": term for number, term in enumerate(batch.features.lm_terms, 1)}
    columns["word_count"] = batch.features.word_count

    text = json_escaped(batch.hyps.text(order))
    pieces: list[Spans | str] = ['{"text": "', text, '", "score": ', _numbers(totals[order])]
    before_key = ', "scores": {'
    for name, column in columns.items():
        pieces += [f"{before_key}{_quoted(name)}: ", _numbers(column[order])]
        before_key = ", "
    pieces.append("}")
    if words is not None:
        is_first = np.zeros(len(order), bool)
        is_first[lists.offsets[:-1]] = True
        pieces.append(word_output.json_fields(words).spread(is_first, ""))
    hypotheses = Spans.paste(*pieces, "}").join(lists.offsets, b", ")

    ids = json_escaped(_printable(batch.pairing.ids))
    ends = ["]}" if ref is None else f'], "ref": {_quoted(ref)}}}' for ref in lists.outline().refs]
    return Spans.paste('{"id": "', ids, '", "hypotheses": [', hypotheses, Spans.from_strings(ends)).to_lines()


def _printable(ids: Sequence[str]) -> Spans:
    """Return the ids. One from a file's name may have a lone surrogate, which is spelled out."""
    try:
        return Spans.from_strings(ids)
    except InputError:
        return Spans.from_strings([name.encode(errors="backslashreplace").decode() for name in ids])


def _table_rows(ids: Sequence[str], text: Spans, separator: str) -> bytes:
    table = io.StringIO()
    rows = zip(_printable(ids).to_list(), text.to_list(), strict=True)
    csv.writer(table, delimiter=separator, lineterminator="\n").writerows(rows)
    return table.getvalue().encode()


def _transcript_lines(ids: Sequence[str], text: Spans, format: str) -> bytes:
    if format == "plain":
        return text.to_lines()
    names = _as_words(ids)
    line = Spans.paste(text, " (", names, ")") if format == "trn" else Spans.paste(names, " ", text)
    return line.strip().to_lines()


def _as_words(ids: Sequence[str]) -> Spans:
    """Return the ids with underscores for their white space."""
    joined = "\0".join([*ids, ""]).encode(errors="backslashreplace")
    if joined.count(b"\0") != len(ids):
        raise InputError("an utterance id holds a NUL character, which no text file can; rename it")
    return Spans.from_lines(joined.translate(_ID_BYTES))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).encode(errors="backslashreplace").decode()


def _numbers(values: F64) -> Spans:
    """Return the numbers as JSON has them. It has no word for -inf, but -1e999 reads back as that."""
    is_finite = np.isfinite(values)
    if is_finite.all():
        return Spans.from_numbers(values)
    return Spans.from_numbers(values[is_finite]).spread(is_finite, "-1e999")
