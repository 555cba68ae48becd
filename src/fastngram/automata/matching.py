"""How a model's vocabulary fits a recogniser's tokens: in which units it is, and in which case."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from fastngram.automata.characters import INNER_APOSTROPHE
from fastngram.base.errors import OptionError, one_of, some_of, warn
from fastngram.base.flags import flag
from fastngram.base.limits import NONE
from fastngram.models.id_model import IdModel
from fastngram.normalisation import CASES
from fastngram.normalisation.normaliser import Normaliser
from fastngram.strings.spans import Spans
from fastngram.text.pieces import Pieces, Tokenizer, chosen_units
from fastngram.text.tokens import PIECE_MARKS, SPACE_TOKENS, WORD_START, Tokens
from fastngram.text.units import CHARACTERS

_DESCRIPTIONS = {"words": "words", "chars": "characters", "labels": "these labels", "nemo": "NeMo's codes"}
_NEMO_OFFSET = 100  # NeMo's models write a token as the character with this code plus its id
_FIRST_SURROGATE = 0xD800
_SAMPLED_WORDS = 1000
_LETTERS_TO_PROBE = 40
_SPECIAL_PIECES = 3  # such as <s> and the blank, which only one side may have
_BOUNDARY_MARKS = (*PIECE_MARKS, *SPACE_TOKENS)
_LETTERS_OF_MARKS = "▁#|"


class Match(NamedTuple):
    """What a model sees of the tokens."""

    units: str  # "words", "chars", "labels" for the tokens themselves, or "nemo" for NeMo's codes of them
    case: str | None  # that the tokens are folded to
    normaliser: Normaliser | None = None  # which comes before that

    @property
    def is_over_tokens(self) -> bool:
        return self.units in ("labels", "nemo")

    def folded(self, text: str) -> str:
        """Return the text in the model's case. Each letter is folded alone, as in the automaton."""
        return _folded(text, self.case)

    def normalised(self, phrases: list[str]) -> list[str]:
        """Return some phrases as the normaliser writes them."""
        return (
            phrases
            if self.normaliser is None
            else self.normaliser.apply(Spans.from_strings(phrases)).to_list()
        )

    def seen_for(self, characters: list[str]) -> list[str]:
        """Return what the model sees for each character inside a word. A space is a word boundary."""
        if self.normaliser is None:
            return list(map(self.folded, characters))
        in_words = self.normalised([f"x{character}x" for character in characters])
        seen = [self.folded(word[1:-1]) for word in in_words]
        is_marked = self.normaliser.has("punctuation")
        return [INNER_APOSTROPHE if is_marked and text == "'" else text for text in seen]

    def model_tokens(self, tokens: Tokens) -> list[str]:
        """Return each token as a token model writes it."""
        if self.units == "nemo":
            codes = range(_NEMO_OFFSET, _NEMO_OFFSET + len(tokens.names))
            return [chr(code) if code < _FIRST_SURROGATE else "" for code in codes]
        return [self.folded(name) for name in tokens.names]

    def describe(self) -> str:
        """Return what a report says of the match."""
        over = f"the model is over {_DESCRIPTIONS[self.units]}"
        if self.normaliser is not None:
            over += f", normalised with {self.normaliser}"
        return f"{over}, and sees them in {self.case} case" if self.case else over


WITHOUT_MODEL = Match("words", None)


def _folded(text: str, case: str | None) -> str:
    return text if case is None else "".join(map(getattr(str, case), text))


def match_of(
    tokens: Tokens,
    model: IdModel,
    normaliser: Normaliser | None,
    units: str | None = None,
    case: str | None = None,
    tokenizer: Tokenizer | None = None,
) -> Match:
    """Return what a model sees of the tokens. A model of the tokens themselves gets no normaliser."""
    match = _units_and_case(tokens, model, units, case, tokenizer)
    if normaliser is None or match.is_over_tokens:
        return match
    if normaliser.has("numbers") and any(map(str.isdecimal, tokens.characters)):
        warn(
            "the labels have digits, which the search reads out one by one for this model; "
            "for whole numbers, write lists with -n and rescore them"
        )
    return match._replace(normaliser=normaliser)


def _units_and_case(
    tokens: Tokens, model: IdModel, units: str | None, case: str | None, tokenizer: Tokenizer | None
) -> Match:
    """Return the units and the case that are given, and detect the others from the model's vocabulary."""
    cases: list[str | None] = [None, *CASES] if case is None else [one_of("case", case, CASES)]
    pieces = model.description.units if tokenizer is None else chosen_units(units, tokenizer)
    if isinstance(pieces, Pieces) and units is None:
        return _match_of_pieces(tokens, pieces, cases)
    words = _sample_of_words(model, tokens)

    def spellable_words(case: str | None) -> int:
        letters = {*_folded(tokens.characters, case), *_LETTERS_OF_MARKS}
        return sum(map(letters.issuperset, words))

    case = max(cases, key=spellable_words)
    if units is None:
        units = _detected_units(tokens, model, words, case)
    if one_of("units", units, tuple(_DESCRIPTIONS)) == "nemo":
        return Match(units, None)
    if units == "words" and not tokens.has_word_boundaries:
        warn(
            "no label parts words, so a whole transcript is one word to the model; "
            f"give {flag('--units', 'chars')} or labels"
        )
    elif words and 10 * spellable_words(case) < len(words):
        warn(
            f"the labels cannot spell most words of the model, such as {words[0]!r}; "
            "give a model of their language"
        )
    return Match(units, case)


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
        letters = tokens.characters.replace(" ", "")[:_LETTERS_TO_PROBE]
        short = [*tokens.names, *letters, *map("".join, product(letters, repeat=2))]
        in_any_case = dict.fromkeys([*short, *map(str.lower, short), *map(str.upper, short)])
        probed = Spans.from_strings(list(in_any_case))
        return probed[~np.isin(vocab.ids(probed), special_ids)].to_list()
    ids = np.arange(0, len(vocab), max(len(vocab) // _SAMPLED_WORDS, 1))
    return vocab.words[ids[~np.isin(ids, special_ids)]].to_list()


def _detected_units(tokens: Tokens, model: IdModel, words: list[str], case: str | None) -> str:
    """Return the units of a model, judging by a sample of its words."""
    if model.description.units is CHARACTERS:
        return "chars"
    shared = set(words).intersection(Match("labels", case).model_tokens(tokens))
    are_tokens = 10 * len(shared) > 9 * len(words)
    # A word model may have only single letters too, but then it has no mark for a word boundary.
    has_marks = any(word.startswith(_BOUNDARY_MARKS) for word in shared)
    if are_tokens and (has_marks or not tokens.has_word_boundaries):
        return "labels"
    if not words or any(len(word) > 1 for word in words):
        return "words"
    if model.vocab.id(WORD_START) != NONE:
        return "chars"
    are_spellable = set(words) <= set(_folded(tokens.characters, case))
    are_codes = set(words) <= set(Match("nemo", None).model_tokens(tokens))
    return "nemo" if are_codes and not are_spellable else "words"


def spellable_hotwords(hotwords: Iterable[str], tokens: Tokens, match: Match) -> list[str]:
    """Return the distinct phrases as the model sees them, in whichever case the tokens can spell them."""
    if isinstance(hotwords, str):
        raise TypeError("hotwords must be a list of words or phrases")
    letters = {" ", *tokens.characters}
    phrases: dict[str, None] = {}
    left_out = []
    written = list(hotwords)
    for given, normalised in zip(written, match.normalised(written), strict=True):
        phrase = " ".join(normalised.split())
        spelled = next(filter(letters.issuperset, (phrase, phrase.lower(), phrase.upper())), None)
        if spelled is None:
            left_out.append(repr(given))
        elif spelled:
            phrases[match.folded(match.normalised([spelled])[0])] = None
    if left_out:
        warn(
            f"the labels cannot spell the hotwords {some_of(left_out, 5)}; "
            "write them as they would be transcribed"
        )
    return list(phrases)
