"""A recogniser's tokens as byte strings, and the marks with which a vocabulary shows word boundaries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from fastngram.base.caching import cached_property

WORD_START = "▁"  # SentencePiece's mark before a word, and our character models' token for a space
CONTINUATION = "##"  # WordPiece's mark before a piece that goes on with a word
PIECE_MARKS = (WORD_START, CONTINUATION)
SPACE_TOKENS = (" ", "<space>", "|")  # in a vocabulary of characters; the first that it has is the space

_SURROGATES = range(0xD800, 0xE000)
_END_OF_ALPHABETS = 0x1F000  # no later code point has a case, or is punctuation


@dataclass(frozen=True)
class Tokens:
    """The vocabulary of a recogniser, by token id.

    Attributes:
        names: Each token as the vocabulary writes it, such as `▁the`.
        spellings: The UTF-8 of each token, with a space for each word boundary. A special token is empty.
    """

    names: Sequence[str]
    spellings: Sequence[bytes]

    @staticmethod
    def of_texts(names: Sequence[str], texts: Sequence[str]) -> Tokens:
        """Return tokens that each spell whole characters."""
        return Tokens(names, [text.encode(errors="replace") for text in texts])

    @cached_property
    def characters(self) -> str:
        """Return the distinct characters that the tokens spell. Single bytes can spell any alphabet."""
        try:
            spelled = "".join(spelling.decode() for spelling in self.spellings)
        except UnicodeDecodeError:
            return "".join(chr(code) for code in range(_END_OF_ALPHABETS) if code not in _SURROGATES)
        return "".join(dict.fromkeys(spelled))

    @property
    def has_word_boundaries(self) -> bool:
        return any(b" " in spelling for spelling in self.spellings)


def is_marked_piece(token: str) -> bool:
    """Say whether a token is a piece mark with some text after it."""
    return any(token.startswith(mark) and token != mark for mark in PIECE_MARKS)


def texts_of(tokens: Sequence[str]) -> list[str]:
    """Return the text of each token of a vocabulary, with a space for each word boundary.

    The whole vocabulary shows which convention it follows. An empty token stays empty.
    """
    if any(token.startswith(WORD_START) for token in tokens):
        return [token.replace(WORD_START, " ") for token in tokens]
    if any(map(is_marked_piece, tokens)):
        return [_text_of_word_piece(token) for token in tokens]
    space = next((token for token in SPACE_TOKENS if token in tokens), None)
    return [" " if token == space else token for token in tokens]


def _text_of_word_piece(token: str) -> str:
    if not token or token.startswith(CONTINUATION):
        return token.removeprefix(CONTINUATION)
    return f" {token}"
