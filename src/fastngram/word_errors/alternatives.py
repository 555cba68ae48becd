"""sclite's alternatives: `{ a / b c / @ }` stands for any one of them, and `@` for no word."""

from __future__ import annotations

import math
import re
from itertools import product

from fastngram.base.errors import InputError
from fastngram.strings.spans import Spans, shorten

# These stand for the braces and the slash. As noncharacters they belong in no text, and no folding changes
# them.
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
_MOST_CHOICES = 10_000  # in a group, once those inside it are multiplied out
_DEEPEST = 100


def has_alternatives(texts: Spans) -> bool:
    """Say whether `with_marked_groups` may change any of the texts."""
    if texts.cut(b"{").found.any() or texts.cut(_START_OF_ANY_MARK).found.any():
        return True
    words, _ = texts[texts.cut(b"@").found].words()
    return bool(words.equals(b"@").any())


def with_marked_groups(text: str) -> str:
    """Return the lines with GROUP_MARKS for their groups, and nowhere else.

    No group is left inside another.
    """
    text = _ANY_MARK.sub(_REPLACEMENT_CHARACTER, text)
    for _ in range(_DEEPEST):
        marked = _INNERMOST_GROUP.sub(_marked_group, text)
        if marked == text:
            break
        text = marked
    return _NO_WORD.sub("", text)


def _marked_group(group: re.Match[str]) -> str:
    alternatives = [words for words in group[1].split("/") if words.strip()]
    choices = [choice for words in alternatives for choice in _choices(words)]
    if len(choices) < 2:
        return f" {choices[0]} " if choices else group[0]
    divided = f" {DIVIDER} ".join(choices)
    return f" {OPENER} {divided} {CLOSER} "


def _choices(words: str) -> list[str]:
    """Return every way to read some words, among which may be groups that are marked already."""
    options = [part.split(DIVIDER) for part in _MARKED_GROUP.split(words)]
    if math.prod(map(len, options)) > _MOST_CHOICES:
        written = words.translate(_MARKS_AS_WRITTEN)
        raise InputError(f"{shorten(written)} nests too many alternatives; write them as groups in a row")
    return [" ".join(parts) for parts in product(*options)]
