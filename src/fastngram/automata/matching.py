"""Finding how a model's vocabulary fits a recogniser's tokens: its units, its case and its punctuation."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from fastngram.automata.characters import SIGMA
from fastngram.automata.match import TURKIC_CASE, UNITS_IN_WORDS, Match
from fastngram.base.errors import OptionError, one_of, warn
from fastngram.base.flags import flag
from fastngram.base.limits import NONE
from fastngram.models.id_model import IdModel
from fastngram.normalisation import CASES
from fastngram.normalisation.normaliser import Normaliser
from fastngram.strings.spans import Spans
from fastngram.text.conventions import SPACE_TOKENS, is_tag
from fastngram.text.pieces import Pieces, Tokenizer, chosen_units
from fastngram.text.scripts import is_unspaced
from fastngram.text.tokens import PIECE_MARKS, Tokens
from fastngram.text.units import CHARACTERS

_SAMPLED_WORDS = 1000
_LETTERS_TO_PROBE = 40
_SPECIAL_PIECES = 3  # such as <s> and the blank, which only one side may have
_SMALLEST_ALPHABET = 20  # a model of fewer single letters, and no space, may well be one of words
_BOUNDARY_MARKS = (*PIECE_MARKS, *SPACE_TOKENS)
_LETTERS_OF_MARKS = "▁#|"
_PUNCTUATION = '.,?!;:…"“”„«»()¿¡–—。、，？！；：؟،؛।'  # noqa: RUF001
_SIGMAS = dict.fromkeys("Σσς", SIGMA)

NEEDS_CHARACTER_MODEL = f"train a model of characters ({flag('--units', 'chars')})"


def match_of(
    tokens: Tokens,
    model: IdModel,
    normaliser: Normaliser | None,
    units: str | None = None,
    case: str | None = None,
    tokenizer: Tokenizer | None = None,
) -> Match:
    """Return what a model sees of the tokens. What is not given is detected from the model's vocabulary.

    A model of the tokens themselves gets no normaliser.
    """
    cases: list[str | None] = [None, *CASES] if case is None else [one_of("case", case, CASES)]
    pieces = model.description.units if tokenizer is None else chosen_units(units, tokenizer)
    if isinstance(pieces, Pieces) and units is None:
        return _match_of_pieces(tokens, pieces, cases)
    words = _sample_of_words(model, tokens)
    folding = _best_folding(tokens, words, cases)
    units = one_of("units", units or _detected_units(tokens, model, words, folding), tuple(UNITS_IN_WORDS))
    if units == "nemo":
        return Match(units, None)

    match = replace(folding, units=units)
    _check_fit(tokens, words, match)
    if match.is_over_tokens:
        return match
    if normaliser is not None and normaliser.has("numbers") and any(map(str.isdecimal, tokens.characters)):
        warn(
            "the labels have digits, which the search reads out one by one for this model; "
            "for whole numbers, write lists with -n and rescore them"
        )
    if normaliser is None or not normaliser.has("punctuation"):
        match = replace(match, punctuation=_punctuation_of(tokens, model, words, units))
    return replace(match, normaliser=normaliser)


def _match_of_pieces(tokens: Tokens, pieces: Pieces, cases: list[str | None]) -> Match:
    """Return the match of a SentencePiece model, whose pieces must be the tokens themselves."""
    spellings = set(pieces.spellings.to_list())

    def shared_pieces(match: Match) -> int:
        return len(spellings.intersection(match.model_tokens(tokens)))

    match = max((Match("labels", case) for case in cases), key=shared_pieces)
    if 10 * (shared_pieces(match) + _SPECIAL_PIECES) < 9 * max(len(spellings), len(tokens.names)):
        raise OptionError(
            "the model is over a tokenizer's pieces, and the labels are not those; decode with a model of "
            "words, write lists with -n, and rescore them with this one"
        )
    return match


def _sample_of_words(model: IdModel, tokens: Tokens) -> list[str]:
    """Return some of the model's ordinary words. A model that has only hashes is probed for short words."""
    vocab = model.vocab
    special_ids = (NONE, vocab.unk, vocab.bos, vocab.eos)
    if vocab.table.holds_hashes:
        letters = "".join(tokens.characters.split())[:_LETTERS_TO_PROBE]
        short = [*tokens.names, *letters, *map("".join, product(letters, repeat=2))]
        in_any_case = dict.fromkeys([*short, *map(str.lower, short), *map(str.upper, short)])
        probed = Spans.from_strings(list(in_any_case))
        words = probed[~np.isin(vocab.ids(probed), special_ids)].to_list()
    else:
        ids = np.arange(0, len(vocab), max(len(vocab) // _SAMPLED_WORDS, 1))
        words = vocab.words[ids[~np.isin(ids, special_ids)]].to_list()
    return [word for word in words if not is_tag(word)]


def _spellable_words(tokens: Tokens, words: list[str], match: Match) -> int:
    if not tokens.are_whole_characters:  # then they spell any letter, and only the case can stand in the way
        return sum(match.folded(word) == word for word in words)
    letters = {*match.folded(tokens.characters), *_LETTERS_OF_MARKS}
    if match.letters == _SIGMAS:
        letters.update(_SIGMAS)
    return sum(map(letters.issuperset, words))


def _best_folding(tokens: Tokens, words: list[str], cases: list[str | None]) -> Match:
    """Return the match of a token model in whichever case lets the tokens spell most of the words."""
    foldings = [Match("labels", case, letters=_own_letters(tokens, words, case)) for case in cases]
    best = max(foldings, key=lambda folding: _spellable_words(tokens, words, folding))
    if best.case is not None or not tokens.has_both_cases:
        return best
    # The tokens spell the model's words as they are, but they would also spell them with other capitals.
    with_case = [word for word in words if word.lower() != word.upper()]
    for folding in foldings[1:]:
        if with_case and all(folding.folded(word) == word for word in with_case):
            return folding
    return best


def _own_letters(tokens: Tokens, words: list[str], case: str | None) -> dict[str, str]:
    """Return the letters that Turkish or Greek folds in its own way, if the model is in such a language."""

    def is_common(letter: str) -> bool:
        return 100 * sum(letter in word for word in words) > len(words)

    if case == "lower" and "Σ" in tokens.character_set and is_common("ς"):
        return _SIGMAS
    if case == "lower" and "İ" in tokens.character_set and is_common("ı"):
        return TURKIC_CASE[case]
    if case == "upper" and "ı" in tokens.character_set and is_common("İ"):
        return TURKIC_CASE[case]
    return {}


def _detected_units(tokens: Tokens, model: IdModel, words: list[str], as_tokens: Match) -> str:
    """Return the units of a model, judging by a sample of its words."""
    if model.description.units is CHARACTERS:
        return "chars"
    shared = set(words).intersection(as_tokens.model_tokens(tokens))
    are_tokens = 10 * len(shared) > 9 * len(words)
    # A word model may have only single letters too, but then it has no mark for a word boundary.
    has_marks = any(word.startswith(_BOUNDARY_MARKS) for word in shared) or tokens.are_marked(shared)
    if are_tokens and (has_marks or not tokens.has_word_boundaries):
        return "labels"
    letters = [word for word in words if word not in SPACE_TOKENS]
    if not letters or any(len(word) > 1 for word in letters):
        return "words"

    are_spellable = set(letters) <= set(as_tokens.folded(tokens.characters))
    if set(words) <= set(Match("nemo", None).model_tokens(tokens)) and not are_spellable:
        return "nemo"
    has_space = any(model.vocab.id(space) != NONE for space in SPACE_TOKENS)
    is_alphabet = sum(map(str.isalpha, letters)) >= _SMALLEST_ALPHABET or is_unspaced("".join(letters))
    if is_alphabet and not has_space and not is_unspaced("".join(letters)):
        warn(
            f"the model knows only single letters, such as {letters[0]!r}, and no space, "
            f"so it may do harm; give a model of words, or say which it is with {flag('--units')}"
        )
    return "chars" if has_space or is_alphabet else "words"


def _check_fit(tokens: Tokens, words: list[str], match: Match) -> None:
    """Warn of a model that cannot help, or refuse it if that is certain."""
    if match.units == "words" and not tokens.has_word_boundaries:
        if tokens.are_unspaced:
            raise OptionError(
                "the labels write no spaces, so a whole transcript would be one word to this model of words; "
                + NEEDS_CHARACTER_MODEL
            )
        warn(
            "no label parts words, so a whole transcript is one word to the model; "
            f"give {flag('--units', 'chars')} or labels"
        )
    elif not match.is_over_tokens and 10 * _spellable_words(tokens, words, match) < len(words):
        warn(
            f"the labels cannot spell most words of the model, such as {words[0]!r}; "
            "give a model of their language"
        )


def _punctuation_of(tokens: Tokens, model: IdModel, words: list[str], units: str) -> dict[str, str]:
    """Return what the model should see for each punctuation mark that its words do not carry."""
    longer = "".join(word for word in words if len(word) > 1)
    # Even a clean text has a few abbreviations, while hyphens are either kept or not.
    loose = [mark for mark in _PUNCTUATION if 200 * longer.count(mark) <= len(words)]
    loose += [] if "-" in longer else ["-"]
    seen = {}
    for mark in filter(tokens.character_set.__contains__, loose):
        if model.vocab.id(mark) == NONE:
            seen[mark] = " "
        elif units == "words":
            seen[mark] = f" {mark} "
    return seen
