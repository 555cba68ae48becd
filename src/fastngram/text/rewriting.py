"""Rewriting the words of a whole array of lines at once."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from fastngram.base.arrays import F64
from fastngram.strings.spans import Spans
from fastngram.text import _rewriting
from fastngram.text.symbols import intern
from fastngram.text.tokens import CONTINUATION, WORD_START


def without_words(lines: Spans, value_by_word: Mapping[str, float]) -> tuple[Spans, F64]:
    """Return the lines without these words, and each line's sum of the values of its removed words."""
    value_by_word = {word: value for word, value in value_by_word.items() if word}
    if not value_by_word:
        return lines, np.zeros(len(lines))
    words = Spans.from_strings(list(value_by_word))
    table, _ = intern(words)
    values = np.array(list(value_by_word.values()), np.float64)
    first_bytes = words.data[words.starts]
    data, ends, sums = _rewriting.without_words(*lines.arrays, table, first_bytes, values)
    return Spans.from_line_ends(data, ends), sums


def in_case(texts: Spans, case: str | None, keeps_special_words: bool = False) -> Spans:
    """Return the texts in "lower" or "upper" case, or unchanged if `case` is None."""
    if case is None:
        return texts
    from fastngram.normalisation.characters import ChangeCharacters

    return ChangeCharacters(case, keeps_special_words=keeps_special_words).apply(texts)


def with_words_in_case(lines: Spans, case: str | None) -> Spans:
    """Return the lines as `in_case` does, but leave `<s>`, `</s>` and the unknown word unchanged."""
    return in_case(lines, case, keeps_special_words=True)


def pieces_joined(lines: Spans) -> Spans:
    """Return the lines with pieces of SentencePiece (`▁red ▁h um`) or WordPiece (`h ##um`) joined."""
    data, ends = _rewriting.join_pieces(*lines.arrays, WORD_START.encode(), CONTINUATION.encode())
    return Spans.from_line_ends(data, ends)


def single_spaced(lines: Spans) -> Spans:
    """Return the lines with one space between their words, and none around them."""
    return Spans.from_line_ends(*_rewriting.single_spaced(*lines.arrays))


def json_escaped(lines: Spans) -> Spans:
    """Return the lines escaped for use between the quotes of a JSON string."""
    return Spans.from_line_ends(*_rewriting.json_escaped(*lines.arrays))


def without_ids(lines: Spans) -> Spans:
    """Return Kaldi's `id words` lines without their first word."""
    return lines.strip().cut().after
