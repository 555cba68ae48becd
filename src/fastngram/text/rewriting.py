"""Changes to the words of whole arrays of lines."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from fastngram.base.arrays import F64
from fastngram.strings.spans import Spans
from fastngram.text import _rewriting
from fastngram.text.symbols import intern

CASES = ("lower", "upper")
_SPECIAL_WORD = re.compile(r"(</?s>|<unk>|<UNK>)")


def without_words(lines: Spans, value_by_word: Mapping[str, float]) -> tuple[Spans, F64]:
    """Return the lines without some words, and for each line the sum of the values of those that it had."""
    value_by_word = {word: value for word, value in value_by_word.items() if word}
    if not value_by_word:
        return lines, np.zeros(len(lines))
    words = Spans.from_strings(list(value_by_word))
    table, _ = intern(words)
    values = np.array(list(value_by_word.values()), np.float64)
    data, ends, sums = _rewriting.without_words(*lines.arrays, table, words.data[words.starts], values)
    return Spans.from_line_ends(data, ends), sums


def in_case(texts: Spans, case: str | None) -> Spans:
    """Return the texts in one of the CASES, or as they are."""
    return texts.rewritten(getattr(str, case)) if case else texts


def with_words_in_case(lines: Spans, case: str | None) -> Spans:
    """Return the same, but for the sentence markers and the unknown word, which stay as they are."""
    if case is None:
        return lines

    def folded(text: str) -> str:
        parts = _SPECIAL_WORD.split(text)
        parts[::2] = map(getattr(str, case), parts[::2])
        return "".join(parts)

    return lines.rewritten(folded)


def pieces_joined(lines: Spans) -> Spans:
    """Return the lines with the pieces of SentencePiece (`▁red ▁h um`) or WordPiece (`h ##um`) as words."""
    return Spans.from_line_ends(*_rewriting.join_pieces(*lines.arrays))


def single_spaced(lines: Spans) -> Spans:
    """Return the lines with one space between their words, and none around them."""
    return Spans.from_line_ends(*_rewriting.single_spaced(*lines.arrays))


def json_escaped(lines: Spans) -> Spans:
    """Return the lines as they stand between the quotes of JSON strings."""
    return Spans.from_line_ends(*_rewriting.json_escaped(*lines.arrays))
