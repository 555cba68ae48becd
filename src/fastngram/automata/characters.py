"""A normalisation as a table, which says what letters and spaces a model sees for each character."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import I64, U32, offsets_of

_ASCII = "".join(map(chr, range(128)))
INNER_APOSTROPHE = "\0"  # as a replacement, it is an apostrophe between two letters, and else a space
SIGMA = "\uffff"  # as a replacement, it is Greek's final sigma after a word's other letters, and else a sigma
_WORD_BOUNDARIES = "\0 \t\n\r\v\f"


class CharacterTable(NamedTuple):
    """characters[i] becomes replacements[offsets[i]:offsets[i + 1]], and any other character stays as it is.

    The characters ascend, and start with all of ASCII. All are packed as in strings/utf8.pxd.
    """

    characters: U32
    offsets: I64
    replacements: U32


def character_table(characters: str, seen_for: Callable[[list[str]], list[str]]) -> CharacterTable:
    """Return the table of a normalisation, for text that has no other characters than these and ASCII."""
    candidates = list(f"{_ASCII}{characters}")
    pairs = zip(candidates, seen_for(candidates), strict=True)
    changed = {character: seen for character, seen in pairs if seen != character}
    changed |= dict.fromkeys(_WORD_BOUNDARIES, " ")
    listed = sorted({*_ASCII, *changed})
    replacements = [changed.get(character, character) for character in listed]
    offsets = offsets_of(np.array([len(text) for text in replacements], np.int64))
    return CharacterTable(_packed(listed), offsets, _packed("".join(replacements)))


def _packed(characters: Iterable[str]) -> U32:
    return np.array([int.from_bytes(character.encode()) for character in characters], np.uint32)
