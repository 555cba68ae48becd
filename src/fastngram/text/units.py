"""The units that a model predicts: words or characters. `pieces.py` adds SentencePiece's pieces."""

from __future__ import annotations

import abc
import re
from collections.abc import Iterable
from typing import Any, ClassVar

from fastngram import pickles
from fastngram.base.errors import one_of
from fastngram.strings.spans import Spans
from fastngram.text.markers import without_markers
from fastngram.text.sentences import Sentences
from fastngram.text.tokens import WORD_START
from fastngram.text.word_table import WordTable


class Units(abc.ABC):
    """How text becomes a model's tokens, and how tokens become text again."""

    name: ClassVar[str]
    splits_words: ClassVar[bool]  # if false, the tokeniser can read a text without split()
    space: ClassVar[str | None]  # the token that stands between two words, if there is one
    gap: ClassVar[str]  # what is written between two tokens

    @abc.abstractmethod
    def split(self, lines: Spans, threads: int | None = 1) -> Spans:
        """Return the lines with white space between their tokens."""

    def encode(self, table: WordTable, lines: Spans) -> Sentences:
        """Return a sentence of the table's ids for each line."""
        return Sentences.encode(table, self.split(lines))

    @property
    def cuts_words_alone(self) -> bool:
        """Say whether a word has the same tokens in every context, apart from a `space` before it."""
        return True

    @abc.abstractmethod
    def split_context(self, context: str) -> str:
        """Return the start of a sentence with white space between its tokens. `<s>` stays one token."""

    def join(self, tokens: Iterable[str], starts_sentence: bool) -> str:
        """Return the text that the tokens spell."""
        text = self.gap.join(tokens)
        return text if self.space is None else text.replace(self.space, " ")

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("units", self.name)


class _Words(Units):
    name = "words"
    splits_words = False
    space = None
    gap = " "

    def split(self, lines: Spans, threads: int | None = 1) -> Spans:
        return lines

    def split_context(self, context: str) -> str:
        return context


class _Characters(Units):
    name = "chars"
    splits_words = True
    space: ClassVar[str] = WORD_START
    gap = ""

    def split(self, lines: Spans, threads: int | None = 1) -> Spans:
        return without_markers(lines).characters(self.space)

    def split_context(self, context: str) -> str:
        """Return the characters. A trailing space is kept, since it shows that the last word has ended."""
        marked = re.sub(r"\s+", self.space, context.lstrip(), flags=re.ASCII)
        marked = marked.replace(f"<s>{self.space}", "<s>")
        return " ".join(re.findall("<s>|.", marked))


WORDS = _Words()
CHARACTERS = _Characters()
_BY_NAME = {units.name: units for units in (WORDS, CHARACTERS)}
NAMES = tuple(_BY_NAME)


def units_named(name: str) -> Units:
    """Return the units that have this name, which must be one of NAMES."""
    return _BY_NAME[one_of("units", name, NAMES)]
