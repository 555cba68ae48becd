"""The conventions by which a vocabulary writes bytes and word boundaries, and how to tell them apart."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from fastngram.text.scripts import UNSPACED
from fastngram.text.tokens import CONTINUATION, WORD_START

# In a vocabulary of characters, the first of these that it has is the space.
SPACE_TOKENS = (WORD_START, " ", "<space>", "<SPACE>", "|", "<sp>", "<SP>", "_")

_END_OF_WORD = "</w>"
_GOES_ON = "@@"
_BYTE_PIECE = re.compile(r"<0x([0-9A-Fa-f]{2})>")
_TAG = re.compile(r"<[^<>\s]*[^\W_][^<>\s]*>|\[[^\[\]\s]*[^\W_][^\[\]\s]*\]|⁇")
_LONGEST_TAG = 100
_WHITE_SPACE = re.compile(rb"[\s\0]+")
_UTF8_FRAGMENT = re.compile(rb"[\x80-\xbf]*(?:[\0-\x7f]|[\xc0-\xff][\x80-\xbf]+)*[\xc0-\xff]?")
_ARPABET = re.compile(r"(?i)[a-z]|(a[aehowxy]|e[hry]|i[hxy]|o[wy]|u[hwx])[012]?|[cdjhstz]h|dx|e[lmn]|n[gx]")

# In GPT-2's byte-level BPE a printable byte stands for itself, and the others follow from U+0100.
_PRINTABLE = [*range(33, 127), *range(161, 173), *range(174, 256)]
_UNPRINTABLE = sorted(set(range(256)).difference(_PRINTABLE))
_GPT2_BYTES = {chr(byte): byte for byte in _PRINTABLE} | {chr(256 + i): b for i, b in enumerate(_UNPRINTABLE)}
_GPT2_SPACE = "Ġ"

# In icefall's, the bytes outside printable ASCII follow from U+0100, on the letters that NFKC leaves alone.
_STABLE_LETTERS = [chr(code) for code in range(256, 423) if unicodedata.is_normalized("NFKC", chr(code))]
_ICEFALL_LETTERS = [*_STABLE_LETTERS[:32], WORD_START, *map(chr, range(33, 127)), *_STABLE_LETTERS[32:]]
_ICEFALL_BYTES = {letter: byte for byte, letter in enumerate(_ICEFALL_LETTERS)}


class Convention(NamedTuple):
    """What the tokens are, in words for a report, and the bytes that an ordinary token spells."""

    description: str
    spell: Callable[[str], bytes]
    are_pieces: bool = True


def _utf8(text: str) -> bytes:
    return text.replace(WORD_START, " ").encode(errors="replace")


def _word_piece(token: str) -> bytes:
    return _utf8(token.removeprefix(CONTINUATION) if _is_marked_before(CONTINUATION, token) else f" {token}")


def _underscored(token: str) -> bytes:
    return _utf8(f" {token[1:]}" if token.startswith("_") else token)


def _ending_words(token: str) -> bytes:
    return _utf8(token.replace(_END_OF_WORD, " "))


def _going_on(token: str) -> bytes:
    return _utf8(token.removesuffix(_GOES_ON) if token.endswith(_GOES_ON) else f"{token} ")


def _mapped(byte_of: Mapping[str, int], token: str) -> bytes:
    """Return the bytes that a token's letters stand for. A token that was added as plain text stays so."""
    return bytes(map(byte_of.__getitem__, token)) if byte_of.keys() >= set(token) else _utf8(token)


def _character(space: str | None, token: str) -> bytes:
    return b" " if token == space else _utf8(token)


def _phoneme(space: str | None, token: str) -> bytes:
    return b" " if token == space else _utf8(f" {token} ")


def _is_marked_before(mark: str, token: str) -> bool:
    return token.startswith(mark) and bool(token.strip(mark))


def _is_marked_after(mark: str, token: str) -> bool:
    return token.endswith(mark) and token != mark


SENTENCE_PIECE = Convention(f"pieces with {WORD_START} before a word", _utf8)
WORD_PIECE = Convention(f"pieces with {CONTINUATION} inside a word", _word_piece)
_UNDERSCORED = Convention("pieces with _ before a word", _underscored)
_BYTE_LEVEL = Convention("byte-level pieces", partial(_mapped, _GPT2_BYTES))
_ICEFALL = Convention("icefall's byte-level pieces", partial(_mapped, _ICEFALL_BYTES))

# Each convention of pieces, with the test for a token that bears its mark
_MARKED: dict[Convention, Callable[[str], bool]] = {
    SENTENCE_PIECE: lambda token: _is_marked_before(WORD_START, token) or _is_marked_after(WORD_START, token),
    WORD_PIECE: partial(_is_marked_before, CONTINUATION),
    Convention(f"pieces with {_END_OF_WORD} after a word", _ending_words): partial(
        _is_marked_after, _END_OF_WORD
    ),
    Convention(f"pieces with {_GOES_ON} inside a word", _going_on): partial(_is_marked_after, _GOES_ON),
    _UNDERSCORED: lambda token: _is_marked_before("_", token) and not token.endswith("_"),
}


def is_tag(token: str) -> bool:
    """Say whether a token is one such as `<unk>`, `[laughter]` or `<|en|>`, which spells nothing."""
    if len(token) > _LONGEST_TAG or token in SPACE_TOKENS or _BYTE_PIECE.fullmatch(token):
        return False
    return _TAG.fullmatch(token) is not None


def convention_of(vocabulary: Sequence[str]) -> Convention:
    """Return the convention that most of a vocabulary's tokens speak for."""
    tokens = [
        token for token in vocabulary if token and not is_tag(token) and not _BYTE_PIECE.fullmatch(token)
    ]
    space = next((token for token in SPACE_TOKENS[1:] if token in tokens), None)
    if _is_byte_level(tokens, space):
        return _BYTE_LEVEL
    if _is_icefall(tokens):
        return _ICEFALL
    votes = {convention: sum(map(is_marked, tokens)) for convention, is_marked in _MARKED.items()}
    winner = max(votes, key=votes.__getitem__)
    if votes[winner]:
        return winner

    if space == "_" and WORD_START in tokens:
        space = None
    has_boundary = space is not None or WORD_START in tokens
    if _are_phonemes([token for token in tokens if token not in SPACE_TOKENS], has_boundary):
        return Convention("phonemes, each written as a word", partial(_phoneme, space), are_pieces=False)
    between = f" with {space or WORD_START!r} between words" if has_boundary else " without a space"
    return Convention(f"characters{between}", partial(_character, space), are_pieces=False)


def spelling_of(token: str, convention: Convention) -> bytes:
    """Return the UTF-8 that a token spells, with a space for each word boundary."""
    if not token or is_tag(token):
        return b""
    if token.startswith(WORD_START) and is_tag(token[1:]):
        return b" "
    byte = _BYTE_PIECE.fullmatch(token)
    return _WHITE_SPACE.sub(b" ", bytes.fromhex(byte[1]) if byte else convention.spell(token))


def _is_byte_level(tokens: list[str], space: str | None) -> bool:
    """Say whether the tokens are in GPT-2's alphabet, and either use its space or have nearly all bytes."""
    inside = [token for token in tokens if _GPT2_BYTES.keys() >= set(token)]
    if WORD_START in tokens or 20 * len(inside) < 19 * len(tokens):
        return False
    has_marked_piece = any(_is_marked_before(_GPT2_SPACE, token) for token in inside)
    has_all_bytes = sum(len(token) == 1 for token in inside) >= len(_PRINTABLE) and _GPT2_SPACE in inside
    return has_marked_piece or has_all_bytes or (_GPT2_SPACE in inside and space is None)


def _is_icefall(tokens: list[str]) -> bool:
    """Say whether the tokens are parts of UTF-8 in icefall's alphabet.

    The letters of Croatian or Latvian are in it too, but are few, and never start a character of three bytes.
    """
    letters = set("".join(tokens))
    if WORD_START not in letters or not letters <= _ICEFALL_BYTES.keys():
        return False
    high_bytes = {_ICEFALL_BYTES[letter] for letter in letters}.difference(range(128))
    if len(high_bytes) < 32 and high_bytes.isdisjoint(range(0xE0, 0xF0)):
        return False
    return all(_UTF8_FRAGMENT.fullmatch(_ICEFALL.spell(token)) for token in tokens)


def _are_phonemes(tokens: list[str], has_boundary: bool) -> bool:
    """Say whether many tokens are longer than a letter, and are ARPAbet or have nothing to part words."""
    longer = [token for token in tokens if len(token) > 1 and not UNSPACED.search(token)]
    if not longer or 4 * len(longer) < len(tokens):
        return False
    return not has_boundary or 4 * sum(bool(_ARPABET.fullmatch(token)) for token in longer) > 3 * len(longer)
