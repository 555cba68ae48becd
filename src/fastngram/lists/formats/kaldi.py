"""Kaldi's nbest-to-linear: files of words, acoustic costs and graph costs, keyed `utterance-rank`."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastngram.base.columns import ACOUSTIC, LM
from fastngram.base.errors import InputError, warn
from fastngram.files.folders import is_words_txt
from fastngram.files.input import Input
from fastngram.lists.formats._keyed import Keyed, KeyedScores, join_by_key
from fastngram.lists.formats.common import ListFiles, ListOptions, mostly, scores
from fastngram.lists.lists import Lists
from fastngram.strings.spans import Spans
from fastngram.text.word_table import WordTable
from fastngram.text.words_txt import SymbolFiles, WordIds

# A file's role is _TEXT if it holds the hypotheses, and otherwise the name of the score column that it holds.
_TEXT = "text"
_NO_LM = "nolm"  # the graph cost without the old LM, beside lmwt.withlm
_ROLES = (_TEXT, ACOUSTIC, LM, _NO_LM)
# The parts of a file's name that indicate its role. The first role that matches wins.
_NAME_PARTS = {
    ACOUSTIC: r"ac|am|acwt|acoustic",
    _NO_LM: r"nolm",
    LM: r"lm|lmwt|graph",
    _TEXT: r"text|trans|transcripts?|tra|words?|hyps?",
}
_BETWEEN_NAME_PARTS = r"[^a-z]+|costs?|scores?"
_UNUSED = r"(ali|key)(\..*)?"  # frame alignments and old keys, in Kaldi's own folder
_LOG10_PER_COST = -1 / math.log(10)


class _Table(NamedTuple):
    path: str
    blocks: list[Spans]


def recognises(source: Input) -> bool:
    return mostly(source.head, rb"^\S+-\d+(\s|$)")


def read_all(files: ListFiles, options: ListOptions) -> Iterator[Lists]:
    symbol_files = SymbolFiles(options.words, options.encoding)
    tables = []
    for source in files:
        if is_words_txt(source) and not recognises(source):  # a file of hypotheses may have that name too
            symbol_files.add_found(source)
        elif not re.fullmatch(_UNUSED, os.path.basename(source.name)):
            tables.append(_Table(source.name, [block.filled() for block in source.blocks()]))
    symbols = symbol_files.for_all_files()

    utterances = WordTable()
    lines_by_role = _lines_by_role(tables, utterances)
    texts = lines_by_role.pop(_TEXT)
    columns = {
        role: KeyedScores(lines, scores(lines.rest, "a key and a cost", _LOG10_PER_COST))
        for role, lines in lines_by_role.items()
    }
    lists = join_by_key(utterances, texts, columns)
    if symbols is not None:
        lists = replace(lists, text=_ids_to_words(lists.text, symbols))
    yield lists


def _lines_by_role(tables: list[_Table], utterances: WordTable) -> dict[str, Keyed]:
    """Return the lines of the tables, concatenated by role. A role that no table has is left out."""
    roles = _roles(tables)
    if None in roles or _TEXT not in roles or ACOUSTIC not in roles:
        paths = ", ".join(table.path for table in tables)
        raise InputError(
            f"{paths}: Kaldi lists need their text, acoustic costs and (if any) LM costs; "
            "give the files in that order, or name them text, ac_cost and lm_cost"
        )
    lines_by_role = {}
    for wanted in _ROLES:
        of_role = [table for table, role in zip(tables, roles, strict=True) if role == wanted]
        if of_role:
            parts = [_keyed(block, utterances) for table in of_role for block in table.blocks]
            lines_by_role[wanted] = Keyed.concatenate(parts)
    return lines_by_role


def _keyed(lines: Spans, utterances: WordTable) -> Keyed:
    """Return the lines with their keys, which they have as a first field of the form `utterance-rank`."""
    keys, rest, _ = lines.cut()
    names, ranks, _ = keys.cut(b"-", last=True)
    return Keyed.of(utterances, names, ranks.numbers(), rest)


def _roles(tables: list[_Table]) -> Sequence[str | None]:
    """Return each table's role, or None where it is unknown.

    The file names decide if they can. Otherwise the order is text, acoustic costs, LM costs.
    """
    roles = [_role_in_name(table.path) for table in tables]
    without_role = [table for table, role in zip(tables, roles, strict=True) if role is None]
    if ACOUSTIC in roles and not any(map(_holds_costs, without_role)):
        return [role or _TEXT for role in roles]

    fits_order = len(tables) in (2, 3) and all(map(_holds_costs, tables[1:])) and LM not in roles[:2]
    if not fits_order:
        return roles
    if len(tables) == 3 and roles[2] != LM:
        warn(
            f"{tables[1].path} was taken for acoustic costs and {tables[2].path} for LM costs, though "
            "nbest-to-linear writes them the other way round; name them ac_cost and lm_cost to be sure"
        )
    return _ROLES[: len(tables)]


def _role_in_name(path: str) -> str | None:
    parts = re.split(_BETWEEN_NAME_PARTS, os.path.basename(path).lower())
    for role, pattern in _NAME_PARTS.items():
        if any(re.fullmatch(pattern, part) for part in parts):
            return role
    return None


def _holds_costs(table: _Table) -> bool:
    """Say whether nearly all of the first lines are a key and one number."""
    if not table.blocks or not len(table.blocks[0]):
        return False
    _, values, _ = table.blocks[0][:100].cut()
    return bool(np.isfinite(values.numbers()).mean() > 0.9)


def _ids_to_words(text: Spans, symbols: WordIds) -> Spans:
    """Return the texts with each word id replaced by its word."""
    ids, offsets = text.words()
    words, is_known = symbols.find(ids.numbers())
    ids.require(is_known, "a word is not an id of the words.txt; leave that out if the lists hold words")
    return words.join(offsets)
