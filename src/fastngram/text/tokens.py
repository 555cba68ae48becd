"""A recogniser's tokens as byte strings, and the marks with which a vocabulary shows word boundaries."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache

from fastngram.base.caching import cached_property

WORD_START = "▁"  # SentencePiece's mark before a word, and our character models' token for a space
CONTINUATION = "##"  # WordPiece's mark before a piece that goes on with a word
PIECE_MARKS = (WORD_START, CONTINUATION)

_SURROGATES = range(0xD800, 0xE000)
_END_OF_ALPHABETS = 0x1F000  # no later code point has a case, or is punctuation


@cache
def _all_alphabets() -> str:
    return "".join(chr(code) for code in range(_END_OF_ALPHABETS) if code not in _SURROGATES)


@dataclass(frozen=True)
class Tokens:
    """The vocabulary of a recogniser, by token id.

    Attributes:
        names: Each token as the vocabulary writes it, such as `▁the`.
        spellings: The UTF-8 of each token, with a space for each word boundary. A special token is empty.
    """

    names: Sequence[str]
    spellings: Sequence[bytes]

    @cached_property
    def are_whole_characters(self) -> bool:
        """Say whether no token has only a part of a character."""
        spelled = b"\n".join(self.spellings)
        return spelled.decode(errors="ignore").encode() == spelled

    @cached_property
    def characters(self) -> str:
        """Return the characters that the tokens spell. If some are single bytes, all alphabets follow."""
        spelled = b"\n".join(self.spellings).decode(errors="ignore").replace("\n", "")
        distinct = "".join(dict.fromkeys(spelled))
        return distinct if self.are_whole_characters else distinct + _all_alphabets()

    @cached_property
    def character_set(self) -> frozenset[str]:
        """Return those characters, and the space."""
        return frozenset(f" {self.characters}")

    @cached_property
    def has_word_boundaries(self) -> bool:
        return any(b" " in spelling for spelling in self.spellings)

    @property
    def has_both_cases(self) -> bool:
        return any(letter.isupper() and letter.lower() in self.character_set for letter in self.characters)

    @cached_property
    def are_unspaced(self) -> bool:
        """Say whether most of the tokens' characters are of scripts that have no spaces."""
        from fastngram.text.scripts import is_unspaced  # scoring text needs only the marks of this module

        return self.are_whole_characters and is_unspaced(self.characters)

    def are_marked(self, names: Collection[str]) -> bool:
        """Say whether any of the named tokens has a mark of a word boundary, or of none, in its name."""
        pairs = zip(self.names, self.spellings, strict=True)
        return any(
            name in names and name != spelled.decode(errors="replace").strip() for name, spelled in pairs
        )
