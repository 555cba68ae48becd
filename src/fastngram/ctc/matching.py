"""How a model's vocabulary fits the labels: what its tokens are, and in which case."""

from __future__ import annotations

import re
from itertools import product
from typing import NamedTuple

import numpy as np

from fastngram.base.errors import OptionError, one_of, warn
from fastngram.base.limits import NONE
from fastngram.ctc.labels import Labels
from fastngram.models.id_model import IdModel
from fastngram.normalisation.case import CASES
from fastngram.strings.spans import Spans
from fastngram.text.pieces import Pieces, Tokenizer, chosen_units
from fastngram.text.units import CHARACTERS

_DESCRIPTIONS = {"words": "words", "chars": "characters", "labels": "these labels", "nemo": "NeMo's codes"}
UNITS = tuple(_DESCRIPTIONS)
_NEMO_OFFSET = 100  # NeMo's models write a label as the character with this code plus its column
_FIRST_SURROGATE = 0xD800
_SAMPLE = 1000  # words
_LETTERS_TO_PROBE = 40
_SPECIAL_PIECES = 3  # such as <s> and the blank, which only one side may have
_MARK = re.compile(r"▁|##|\||<space>")


class Match(NamedTuple):
    units: str
    case: str | None  # that the labels are folded to, for the model

    @property
    def is_over_labels(self) -> bool:
        return self.units in ("labels", "nemo")

    def folded(self, text: str) -> str:
        """Return the text in the model's case. Each letter is folded alone, as in the search."""
        return text if self.case is None else "".join(map(getattr(str, self.case), text))

    def tokens_of(self, labels: Labels) -> list[str]:
        """Return what a model over the labels calls each."""
        if self.units == "nemo":
            codes = range(_NEMO_OFFSET, _NEMO_OFFSET + len(labels.names))
            return [chr(code) if code < _FIRST_SURROGATE else "" for code in codes]
        return [self.folded(name) for name in labels.names]

    def describe(self) -> str:
        over = f"the model is over {_DESCRIPTIONS[self.units]}"
        return f"{over}, and sees them in {self.case} case" if self.case else over


def match_of(
    labels: Labels, model: IdModel, units: str | None, case: str | None, tokenizer: Tokenizer | None = None
) -> Match:
    """Return what the user has said, and for the rest what the vocabulary shows."""
    pieces = model.description.units if tokenizer is None else chosen_units(units, tokenizer)
    if isinstance(pieces, Pieces) and units is None:
        return _match_of_pieces(labels, pieces, case)
    words = _sample_of(model, labels)
    cases = [None, *CASES] if case is None else [one_of("case", case, CASES)]
    spelled = "".join(labels.texts)

    def spellable(case: str | None) -> int:
        letters = {*Match("words", case).folded(spelled), *"▁#|"}
        return sum(map(letters.issuperset, words))

    case = max(cases, key=spellable)
    units = _units_of(labels, model, words, case) if units is None else one_of("units", units, UNITS)
    if units == "nemo":
        return Match(units, None)
    if units == "words" and not labels.part_words:
        warn(
            "no label parts words, so a whole transcript is one word to the model; "
            "give --units chars or labels"
        )
    elif words and 10 * spellable(case) < len(words):
        warn(
            f"the labels cannot spell most words of the model, such as {words[0]!r}; "
            "give a model of their language"
        )
    return Match(units, case)


def _match_of_pieces(labels: Labels, pieces: Pieces, case: str | None) -> Match:
    """Return the match of a model of pieces. The search can score those only as the labels that they are."""
    spellings = set(pieces.spellings.to_list())
    matches = [
        Match("labels", each) for each in ([None, *CASES] if case is None else [one_of("case", case, CASES)])
    ]
    match = max(matches, key=lambda each: len(spellings.intersection(each.tokens_of(labels))))
    shared = len(spellings.intersection(match.tokens_of(labels)))
    if 10 * (shared + _SPECIAL_PIECES) < 9 * max(len(spellings), len(labels.names)):
        raise OptionError(
            "the model is over a tokenizer's pieces, and the labels are not those; decode with a model of "
            "words, write lists with -n, and rescore them with this one"
        )
    return match


def _sample_of(model: IdModel, labels: Labels) -> list[str]:
    """Return some ordinary words. A model that has only their hashes is asked for short ones."""
    vocab = model.vocab
    if vocab.table.holds_hashes:
        letters = list(dict.fromkeys("".join(labels.texts).replace(" ", "")))[:_LETTERS_TO_PROBE]
        short = [*labels.names, *letters, *map("".join, product(letters, repeat=2))]
        in_any_case = dict.fromkeys([*short, *map(str.lower, short), *map(str.upper, short)])
        tried = Spans.from_strings(list(in_any_case))
        return tried[~np.isin(vocab.ids(tried), (NONE, vocab.unk, vocab.bos, vocab.eos))].to_list()
    ids = np.arange(0, len(vocab), max(len(vocab) // _SAMPLE, 1))
    return vocab.words[ids[~np.isin(ids, (vocab.unk, vocab.bos, vocab.eos))]].to_list()


def _units_of(labels: Labels, model: IdModel, words: list[str], case: str | None) -> str:
    if model.description.units is CHARACTERS:
        return "chars"
    tokens = Match("labels", case).tokens_of(labels)
    are_labels = 10 * len(set(words) & set(tokens)) > 9 * len(words)
    # A model of words may have only single letters too, but then none that marks the edge of a word.
    has_marks = any(_MARK.match(word) for word in set(words) & set(tokens))
    if are_labels and (has_marks or not labels.part_words):
        return "labels"
    if not words or any(len(word) > 1 for word in words):
        return "words"
    if model.vocab.id(CHARACTERS.space) != NONE:
        return "chars"
    is_spellable = set(words) <= set(Match("words", case).folded("".join(labels.texts)))
    are_codes = set(words) <= set(Match("nemo", None).tokens_of(labels))
    return "nemo" if are_codes and not is_spellable else "words"
