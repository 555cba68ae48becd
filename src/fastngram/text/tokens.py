"""The marks with which a tokenizer's vocabulary shows word boundaries, and the text that its tokens spell."""

from __future__ import annotations

from collections.abc import Sequence

WORD_START = "▁"  # SentencePiece's mark before a word, and our character models' token for a space
CONTINUATION = "##"  # WordPiece's mark before a piece that goes on with a word
PIECE_MARKS = (WORD_START, CONTINUATION)
SPACE_TOKENS = (" ", "<space>", "|")  # in a vocabulary of characters; the first that it has is the space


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
