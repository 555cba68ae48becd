"""Hotwords: from the phrases that a user gives to the patterns that an automaton finds."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from fastngram.automata._hotwords import HotwordAutomaton
from fastngram.automata.match import Match
from fastngram.automata.weights import LARGEST_WEIGHT, checked_weight
from fastngram.base.errors import some_of, warn
from fastngram.files.input import File, is_file, read_lines
from fastngram.strings.spans import Spans
from fastngram.text.scripts import UNSPACED
from fastngram.text.tokens import Tokens

_SPACE_BESIDE_UNSPACED = re.compile(f"(?<={UNSPACED.pattern}) | (?={UNSPACED.pattern})")

Phrases = dict[str, float | None]  # each with its own weight, if it has one


class Hotwords(NamedTuple):
    """Phrases that are ready to be found.

    If no phrase has a weight of its own, the automaton counts the words that it finds, and `weight` is the
    hotword weight. Otherwise the automaton sums their weights, and `weight` is 1.
    """

    automaton: HotwordAutomaton
    weight: float
    are_any: bool


NO_HOTWORDS = HotwordAutomaton(*Spans.from_strings([]).arrays, np.zeros(0), np.zeros(0))


def phrases_of(
    given: Iterable[str] | Mapping[str, float | None] | File | None, encoding: str | None = None
) -> Phrases:
    """Return the phrases of a file, a list or a mapping, as the user wrote them."""
    if given is None:
        return {}
    if is_file(given):
        return _read_phrases(given, encoding)
    phrases: Phrases = dict.fromkeys(given)
    if not all(isinstance(phrase, str) for phrase in phrases):
        raise TypeError("hotwords must be a list of words or phrases, or a mapping from them to weights")
    if isinstance(given, Mapping):
        for phrase, weight in given.items():
            phrases[phrase] = None if weight is None else checked_weight(f"the weight of {phrase!r}", weight)
    return phrases


def _read_phrases(file: File, encoding: str | None) -> Phrases:
    """Return the phrases of a file whose lines are `phrase` or `phrase<TAB>weight`."""
    lines = read_lines(file, encoding, "hotwords").filled()
    texts, weights, has_weight = lines.cut(b"\t", last=True)
    weights = weights[has_weight]
    numbers = weights.require_numbers("a weight after the tab")
    weights.require(np.abs(numbers) <= LARGEST_WEIGHT, "the weight is too large; give one of about -10 to 10")
    weighted = dict(zip(texts[has_weight].to_list(), numbers.tolist(), strict=True))
    return dict.fromkeys(lines[~has_weight].to_list()) | weighted


def hotwords_of(phrases: Phrases, hotword_weight: float, tokens: Tokens, match: Match) -> Hotwords:
    """Return the hotwords that the tokens can spell, and warn of the others."""
    seen = _as_seen(phrases, tokens, match)
    has_own_weights = any(weight is not None for weight in seen.values())
    bonuses: dict[str, float] = {}
    word_counts: dict[str, int] = {}
    words: dict[str, None] = {}
    for phrase, own_weight in seen.items():
        weight = hotword_weight if own_weight is None else own_weight
        its_words = phrase.split(" ")
        for pattern in _patterns_of(phrase, tokens):
            bonuses[pattern] = len(its_words) * (weight if has_own_weights else 1)
            word_counts[pattern] = len(its_words)
        if weight >= 0:  # to lift the OOV penalty would favour a word that is to be discouraged
            words |= dict.fromkeys(its_words)
    patterns = Spans.from_strings([*bonuses, *(f" {word} " for word in words)])
    for_words = np.zeros(len(words))
    automaton = HotwordAutomaton(
        *patterns.arrays,
        np.append([*bonuses.values()], for_words),
        np.append([*word_counts.values()], for_words),
    )
    return Hotwords(automaton, 1.0 if has_own_weights else hotword_weight, bool(seen))


def _as_seen(phrases: Phrases, tokens: Tokens, match: Match) -> Phrases:
    """Return the phrases as the model sees them, in whichever case the tokens can spell them."""
    can_spell = tokens.character_set.issuperset
    spellable: Phrases = {}
    left_out = []
    for given, phrase in zip(phrases, match.normalised(list(phrases)), strict=True):
        spelled = next(filter(can_spell, match.in_each_case(" ".join(phrase.split()))), None)
        if spelled is None:
            left_out.append(repr(given))
        else:
            spellable[spelled] = phrases[given]
    if left_out:
        warn(
            f"the labels cannot spell the hotwords {some_of(left_out, 5)}; "
            "write them as they would be transcribed"
        )
    seen = dict(zip(match.seen(list(spellable)), spellable.values(), strict=True))
    seen.pop("", None)
    return seen


def _patterns_of(phrase: str, tokens: Tokens) -> list[str]:
    """Return the ways in which a phrase stands in a text. Where a script has spaces, it is whole words."""
    if not tokens.has_word_boundaries:
        return [phrase.replace(" ", "")]
    if phrase.isascii() or not UNSPACED.search(phrase):
        return [phrase if tokens.are_unspaced else f" {phrase} "]
    # Some recognisers write such scripts with spaces between the words, or between all characters.
    joined = _SPACE_BESIDE_UNSPACED.sub("", phrase)
    parted = " ".join(UNSPACED.sub(r" \g<0> ", phrase).split())
    return [phrase, joined, parted]
