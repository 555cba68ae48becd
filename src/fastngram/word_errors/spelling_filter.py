"""Filters, which give other accepted spellings of hypothesis words.

A filter's file is either a word transducer in OpenFst's text form, or lines such as `A => B | C D`.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from fastngram.base.arrays import offsets_of, ranges
from fastngram.base.errors import InputError
from fastngram.files.input import File, read_lines
from fastngram.strings.spans import Spans
from fastngram.text.sentences import Sentences
from fastngram.text.sources import Sentence
from fastngram.text.symbols import intern
from fastngram.text.word_table import WordTable
from fastngram.word_errors._distance import MARKS

FilterSource: TypeAlias = "File | Mapping[str, Sequence[Sentence]]"
Rules: TypeAlias = Mapping[str, Sequence[str]]  # from a word to its spellings
_GivenRules: TypeAlias = Mapping[str, Sequence[Sentence]]  # where a spelling may also be a list of words

_GLM = re.compile(r"^\* +(name|desc|format|case_sensitive)\b|=>.*(\s/\s.*__|\s;;|\{.*/.*\})")
_EPSILON = ("<epsilon>", "<eps>")
_FINAL_STATE_FIELDS = (1, 2)  # without a weight, and with one
_ARC_FIELDS = (4, 5)
_MAX_STEPS = 100_000  # a limit on the total length of all partial paths from one arc
_NO_RULE = -1


class SpellingFilter:
    """A filter that works on word ids. Creating it adds the filter's words to the table."""

    def __init__(self, table: WordTable, rules: Rules) -> None:
        _, word_ids = intern(Spans.from_strings(list(rules)), table)
        self._groups = _groups_of(rules, table)
        self._rule_of_word = np.full(
            table.size + 1, _NO_RULE, np.int64
        )  # the last entry serves all higher ids
        self._rule_of_word[word_ids] = np.arange(len(rules))

    def as_groups(self, hyps: Sentences) -> Sentences:
        """Return the hypotheses with each word that has a rule replaced by the group of its spellings."""
        groups = self._groups
        if not len(groups):
            return hyps
        rule_of_token = self._rule_of_word.take(hyps.ids, mode="clip")
        has_rule = rule_of_token != _NO_RULE
        opener, _, closer = MARKS
        if (hyps.ids == opener).any():  # groups cannot nest, so a word inside one stays as it is
            has_rule &= np.cumsum(hyps.ids == opener) == np.cumsum(hyps.ids == closer)
        group_starts = groups.offsets[rule_of_token]
        group_lengths = groups.offsets[rule_of_token + 1] - group_starts

        # Each token becomes a range of this array: its group, or else itself.
        groups_then_tokens = np.concatenate((groups.ids, hyps.ids))
        token_starts = len(groups.ids) + np.arange(len(hyps.ids))
        starts = np.where(has_rule, group_starts, token_starts)
        lengths = np.where(has_rule, group_lengths, 1)
        return Sentences(groups_then_tokens[ranges(starts, lengths)], offsets_of(lengths)[hyps.offsets])


def _groups_of(rules: Rules, table: WordTable) -> Sentences:
    """Return the ids of `{ A / B C }` for each rule, with the aligner's marks for the braces and slashes."""
    opener, divider, closer = MARKS
    spellings = Spans.from_strings(list(chain.from_iterable(rules.values())))
    words, word_offsets = spellings.words()
    _, word_ids = intern(words, table)
    spellings_per_rule = np.array([len(rule) for rule in rules.values()], np.int64)
    spelling_offsets = offsets_of(spellings_per_rule)  # groups the spellings by rule

    # An opener goes before a rule's first spelling, and a divider before each later spelling.
    marks = np.full(len(spellings), divider, np.uint32)
    marks[spelling_offsets[:-1]] = opener
    unclosed_ids = np.insert(word_ids, word_offsets[:-1], marks)
    unclosed_offsets = word_offsets[spelling_offsets] + spelling_offsets

    # A closer goes after each rule.
    ids = np.insert(unclosed_ids, unclosed_offsets[1:], closer)
    return Sentences(ids, unclosed_offsets + np.arange(len(rules) + 1))


def read_filter(source: FilterSource | None, encoding: str | None = None) -> Rules:
    """Return the spellings that each word may stand for. A word without a rule stands only for itself."""
    if source is None:
        return {}
    given = source if isinstance(source, Mapping) else _read_file(source, encoding)
    for spellings in given.values():
        if isinstance(spellings, str) or not spellings:
            raise InputError("a filter maps each word to a list of one or more spellings")
    return {word: _as_texts(spellings) for word, spellings in given.items()}


def _as_texts(spellings: Sequence[Sentence]) -> list[str]:
    return Spans.from_strings(list(spellings)).strip().to_list()


def _read_file(file: File, encoding: str | None) -> _GivenRules:
    lines = read_lines(file, encoding, "a filter").filled()
    is_comment = lines.starts_with(b"#") | lines.starts_with(b";;")
    lines = lines[~is_comment]
    for row, line in enumerate(lines.to_list()):
        if _GLM.search(line):
            raise lines.error(
                row,
                "this is a NIST GLM file, whose rules have contexts and change both sides; apply it to both "
                "with SCTK's csrfilt.sh, and give those files without a filter",
            )
    first_line_has_arrow = lines[:1].cut(b"=>").found.any()
    if first_line_has_arrow:
        return _arrow_rules(lines)
    return _Transducer(lines).rules()


def _arrow_rules(lines: Spans) -> _GivenRules:
    """Return the rules of `A => B | C D` lines. Several lines may give spellings of the same word."""
    left_sides, right_sides, has_arrow = lines.cut(b"=>")
    is_one_word = (left_sides.lengths > 0) & ~left_sides.cut().found
    lines.require(has_arrow & is_one_word, "expected `WORD => SPELLING | SPELLING`, for one word")
    rules: defaultdict[str, list[str]] = defaultdict(list)
    for word, right_side in zip(left_sides.to_list(), right_sides.to_list(), strict=True):
        rules[word] += right_side.split("|")
    return rules


class _Arc(NamedTuple):
    source: str
    target: str
    input: str
    output: str
    row: int  # the index of its line, for messages


class _Path(NamedTuple):
    state: str  # the state that the partial path has reached
    outputs: list[str]


class _Transducer:
    """A transducer in OpenFst's text form. Only the arcs out of its start state may have an input word."""

    def __init__(self, lines: Spans) -> None:
        self._lines = lines
        self._final_states: set[str] = set()
        self._arcs: list[_Arc] = []
        for row, fields in enumerate(_checked_fields(lines)):
            if len(fields) in _FINAL_STATE_FIELDS:
                self._final_states.add(fields[0])
            else:
                source, target, input_word, output_word = fields[:4]
                self._arcs.append(_Arc(source, target, input_word, output_word, row))

        self._start = self._arcs[0].source if self._arcs else None
        self._epsilon_arcs: defaultdict[str, list[_Arc]] = defaultdict(list)  # by source state
        for arc in self._arcs:
            reads_a_word = arc.input not in _EPSILON
            if reads_a_word != (arc.source == self._start):
                raise lines.error(
                    arc.row, "a filter must read one word from its start state, and <epsilon> from others"
                )
            if not reads_a_word:
                self._epsilon_arcs[arc.source].append(arc)

    def rules(self) -> _GivenRules:
        """Return the spellings of each word, leaving out the words that only map to themselves."""
        rules: defaultdict[str, list[list[str]]] = defaultdict(list)
        for arc in self._arcs:
            if arc.source == self._start:
                known = rules[arc.input]
                known += [spelling for spelling in self._spellings_from(arc) if spelling not in known]
        return {word: spellings for word, spellings in rules.items() if spellings != [[word]]}

    def _spellings_from(self, first_arc: _Arc) -> Iterator[list[str]]:
        """Yield the output words of each path from this arc to the start or a final state, depth first."""
        stack = [_Path(first_arc.target, [first_arc.output])]
        steps = 0
        while stack:
            path = stack.pop()
            steps += len(path.outputs)
            if steps > _MAX_STEPS:
                complaint = "the paths from this arc loop, or are too many; give each word a few spellings"
                raise self._lines.error(first_arc.row, complaint)
            next_arcs = self._epsilon_arcs[path.state]
            if path.state == self._start or path.state in self._final_states:
                yield [word for word in path.outputs if word not in _EPSILON]
            elif not next_arcs:
                complaint = f"this arc leads to state {path.state}, which has no way on; is the file whole?"
                raise self._lines.error(first_arc.row, complaint)
            for arc in reversed(next_arcs):  # so that the first arc is popped first
                stack.append(_Path(arc.target, [*path.outputs, arc.output]))


def _checked_fields(lines: Spans) -> list[list[str]]:
    """Return the fields of each line. Raises InputError for a line that is not an arc or a final state."""
    expected = "expected `from to in out`, a final state alone, or `WORD => SPELLING` on every line"
    fields, offsets = lines.words()
    first_fields = offsets[:-1]
    field_counts = np.diff(offsets)
    has_valid_count = np.isin(field_counts, (*_FINAL_STATE_FIELDS, *_ARC_FIELDS))
    lines.require(has_valid_count & np.isfinite(fields[first_fields].numbers()), expected)
    has_second = field_counts > 1
    second_fields = first_fields[has_second] + 1  # a target state, or a final weight
    lines[has_second].require(np.isfinite(fields[second_fields].numbers()), expected)
    texts = fields.to_list()
    return [texts[start:end] for start, end in pairwise(offsets.tolist())]
