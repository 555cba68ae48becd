"""The evidence that some strings are utterance ids, and not words.

The tests differ in strictness, because their callers differ in what else they know, and in what a wrong
guess costs.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from itertools import pairwise

from fastngram.files.evidence import share, share_matching

AUDIO_PATH = re.compile(r".*\.(wav|flac|mp3|ogg|opus|m4a|sph)")

_ID_IN_CELL = re.compile(rf"(?=.*[\d_./-])[\w./:-]+|{AUDIO_PATH.pattern}", re.ASCII)  # not an ordinary word
_ID_IN_TEXT = re.compile(r"(?=.*\d)(?=.*[A-Za-z_-])[\w.:/-]+", re.ASCII)  # a digit, but not only digits
_WHOLE_NUMBER = re.compile("[0-9]{1,18}")
_SHORT_NUMBER = re.compile("[1-9][0-9]{0,3}|0")
_TRN_ID_IN_TEXT = re.compile(r"\s\((?=\S*\d)[\w.:/-]*[A-Za-z_][\w.:/-]*\)\s*$")  # a digit and a letter
_TRN_ID_IN_TRANSCRIPT = re.compile(r"\(\s*([^%()\s][^()]*?)\s*\)$")  # anything but a hesitation like (%uh)
_MAX_DISTINCT_BY_CHANCE = 20  # among more lines of prose than this, some first word repeats


def mostly_known(candidates: list[str], known_ids: Collection[str], line_count: int) -> bool:
    """Say whether most lines have a known id, in any case. Ids do not repeat, so a repeat counts once."""
    known = set(map(str.casefold, known_ids))
    return 2 * len(known.intersection(map(str.casefold, candidates))) > line_count


# In tables and JSON


def is_id_cell(cell: str) -> bool:
    """Say whether a table's cell is an audio file's path, or a single token that is not an ordinary word."""
    return _ID_IN_CELL.fullmatch(cell) is not None


def has_letter_then_digit(cell: str) -> bool:
    """Say whether a cell is like `utt1`, which prose is less likely to start with than a number."""
    return re.search(r"[A-Za-z].*\d", cell) is not None


def is_split_inside_id(row: list[str]) -> bool:
    """Say whether a row comes from a line like `spk1|utt1 words`, whose separator is inside the id."""
    return len(row) == 2 and re.match(r"[^\s\d]+\d\S* ", row[1]) is not None


def keys_are_ids(keys: list[str], known_ids: Collection[str]) -> bool:
    """Say whether the keys of a record are ids: the first is a known id, or nearly all have digits."""
    return keys[0] in known_ids or share_matching(r"\d", keys) > 0.9


# In a text, where ids are unexpected, so that every line must have one


def start_with_ids(lines: list[str]) -> bool:
    """Say whether the lines' first words are distinct and have digits. Plain numbers must also count up."""
    first_words = [line.split()[0] for line in lines]
    if not _are_several_and_distinct(first_words):
        return False
    if all(map(_WHOLE_NUMBER.fullmatch, first_words)):
        return len(first_words) > 2 and _count_up(list(map(int, first_words)))
    return all(map(_ID_IN_TEXT.fullmatch, first_words))


def end_with_ids(lines: list[str]) -> bool:
    """Say whether each line ends with a different id in brackets, as in NIST's trn format."""
    if not all(map(_TRN_ID_IN_TEXT.search, lines)):
        return False
    return _are_several_and_distinct([line.split()[-1] for line in lines])


def _are_several_and_distinct(words: list[str]) -> bool:
    return len(words) > 1 and len(set(words)) == len(words)


def _count_up(numbers: list[int]) -> bool:
    return all(later == earlier + 1 for earlier, later in pairwise(numbers))


# In transcripts, where ids are expected


def trn_ids(lines: list[str]) -> list[str]:
    """Return the bracketed id at the end of each line, leaving out the lines that have none."""
    matches = map(_TRN_ID_IN_TRANSCRIPT.search, lines)
    return [match[1] for match in matches if match]


def first_words_are_ids(first_words: list[str], other_words: list[str]) -> bool:
    """Say whether the first column holds utterance ids. Digits are not enough, since pinyin has `ni3`."""
    if share_matching("[0-9_]", first_words) <= 0.5:
        return False
    shapes = set(map(_shape, first_words))
    if share(_shape(word) in shapes for word in other_words) <= 0.5:
        return True

    # The other words look like the first words, so ids must show in how the first words differ.
    if all(word.isdigit() for word in first_words) and start_with_ids(first_words):
        return True
    stems = {word.rstrip("0123456789") for word in first_words}
    are_a_series = len(first_words) > 1 and len(stems) == 1 and stems != {""}
    return (are_a_series or _are_many_and_distinct(first_words)) and set(first_words).isdisjoint(other_words)


def _shape(word: str) -> str:
    """Return the word with `a` for each run of letters and `9` for each digit, so `a99` for `utt17`."""
    return re.sub(r"\d", "9", re.sub(r"[^\W\d_]+", "a", word))


def _are_many_and_distinct(words: list[str]) -> bool:
    return len(set(words)) == len(words) > _MAX_DISTINCT_BY_CHANCE


def could_be_ids(first_words: list[str]) -> bool:
    """Say whether there is weak evidence of ids: many first words and no repeat, or a hyphen in each."""
    all_have_hyphens = len(first_words) > 1 and all("-" in word for word in first_words)
    return _are_many_and_distinct(first_words) or all_have_hyphens


def could_be_spoken_numbers(first_words: list[str]) -> bool:
    """Say whether apparent ids could be words: a few short numbers that do not count up from 0 or 1."""
    if not all(map(_SHORT_NUMBER.fullmatch, first_words)) or _are_many_and_distinct(first_words):
        return False
    numbers = sorted(map(int, first_words))
    return numbers[0] > 1 or not _count_up(numbers)


def separator_after_ids(lines: list[str]) -> str:
    """Return the comma, semicolon or bar that follows the id on every line, or "" if there is none."""
    separators = set()
    for line in lines:
        match = re.match(r"[\w./:-]+([,;|])", line)
        separators.add(match[1] if match else "")
    is_inside_ids = all(re.match(r"[^\s,;|]+[,;|]\S*\d", line) for line in lines)  # as in `spk1|utt1 words`
    if len(separators) != 1 or is_inside_ids:
        return ""
    return separators.pop()
