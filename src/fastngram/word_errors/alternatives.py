"""sclite's groups of alternatives: `{ a / b c / @ }` matches any one of the three, and `@` is no word."""

from __future__ import annotations

import math
import re
from itertools import product

from fastngram.base.errors import InputError
from fastngram.strings.spans import Spans, shorten

# These marks replace the braces and the slash. They are Unicode noncharacters, so no text should have them,
# and normalisation does not change them.
OPENER = "\ufdd0"
DIVIDER = "\ufdd1"
CLOSER = "\ufdd2"
GROUP_MARKS = (OPENER, DIVIDER, CLOSER)
_ANY_MARK = re.compile(f"[{OPENER}{DIVIDER}{CLOSER}]")
_START_OF_ANY_MARK = OPENER.encode()[:2]  # in UTF-8 the three differ only in their last byte
_MARKS_AS_WRITTEN = str.maketrans({OPENER: "{", DIVIDER: "/", CLOSER: "}"})
_REPLACEMENT_CHARACTER = "\ufffd"

_INNERMOST_GROUP = re.compile(
    r"""
    (?<![^\s{/]) \{    # a brace at the start of a word or of an alternative
    ( [^{}\n]* )
    \} (?!\w)
    """,
    re.VERBOSE,
)
_MARKED_GROUP = re.compile(f"{OPENER}(.*?){CLOSER}")
_NO_WORD = re.compile(r"(?<!\S)@(?!\S)")
_MAX_ALTERNATIVES = 10_000  # in one group, after its nested groups have been expanded
_MAX_NESTING = 100


def has_alternatives(texts: Spans) -> bool:
    """Say whether `with_marked_groups` may change any of the texts."""
    if texts.cut(b"{").found.any() or texts.cut(_START_OF_ANY_MARK).found.any():
        return True
    words, _ = texts[texts.cut(b"@").found].words()
    return bool(words.equals(b"@").any())


def with_marked_groups(text: str) -> str:
    """Return the lines with their groups written in GROUP_MARKS, which then occur nowhere else.

    Nested groups are expanded, so that no group is left inside another.
    """
    text = _ANY_MARK.sub(_REPLACEMENT_CHARACTER, text)
    for _ in range(_MAX_NESTING):
        marked = _INNERMOST_GROUP.sub(_marked_group, text)
        if marked == text:
            break
        text = marked
    return _NO_WORD.sub("", text)


def _marked_group(group: re.Match[str]) -> str:
    alternatives = [words for words in group[1].split("/") if words.strip()]
    choices = [choice for words in alternatives for choice in _expansions(words)]
    if not choices:
        return group[0]
    if len(choices) == 1:
        return f" {choices[0]} "
    divided = f" {DIVIDER} ".join(choices)
    return f" {OPENER} {divided} {CLOSER} "


def _expansions(words: str) -> list[str]:
    """Return every word sequence that the words can stand for, given the marked groups among them."""
    alternatives_by_part = [part.split(DIVIDER) for part in _MARKED_GROUP.split(words)]
    if math.prod(map(len, alternatives_by_part)) > _MAX_ALTERNATIVES:
        written = words.translate(_MARKS_AS_WRITTEN)
        raise InputError(f"{shorten(written)} nests too many alternatives; write them as groups in a row")
    return [" ".join(parts) for parts in product(*alternatives_by_part)]
