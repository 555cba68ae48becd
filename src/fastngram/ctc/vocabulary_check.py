"""The last check of a decoding, whatever may have gone wrong: does the model know what is decoded?"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from fastngram.automata.match import Match
from fastngram.automata.matching import NEEDS_CHARACTER_MODEL
from fastngram.base.errors import some_of, warn
from fastngram.base.flags import flag
from fastngram.base.limits import NONE
from fastngram.ctc.results import Decoded
from fastngram.ctc.search import SearchSpace
from fastngram.models.id_model import IdModel
from fastngram.normalisation import CASES
from fastngram.text.scripts import is_unspaced

_FEWEST_TO_JUDGE = 10  # tokens
_ENOUGH_TO_TRUST = 1000
_TEXTS_TO_SHOW_FROM = 100
_LONGEST_SHOWN = 30  # characters


class VocabularyCheck:
    """Warns once if most of the first decoded tokens are OOVs."""

    def __init__(self, space: SearchSpace) -> None:
        self._space = space
        self._is_done = space.model is None
        self._texts: list[str] = []
        self._tokens = 0
        self._oovs = 0

    def add(self, best: Decoded) -> None:
        """Take the 1-best of one more utterance."""
        if self._is_done or not best.tokens:
            return
        self._tokens += best.tokens
        self._oovs += best.oovs
        if best.oovs:
            self._texts.append(best.text)
        # Without spaces a whole sentence is one word, so there may never be many.
        lacks_spaces = best.oovs and self._space.match.units == "words" and is_unspaced(best.text)
        if 2 * self._oovs > self._tokens and (self._tokens >= _FEWEST_TO_JUDGE or lacks_spaces):
            self._is_done = True
            warn(f"most words that were decoded are unknown to the model, {causes(self._space, self._texts)}")
        self._is_done |= self._tokens >= _ENOUGH_TO_TRUST


def causes(space: SearchSpace, texts: Sequence[str]) -> str:
    """Return some OOVs of the decoded texts, and their likely causes with the way out."""
    model, match = space.model, space.match
    texts = list(texts[:_TEXTS_TO_SHOW_FROM])
    general = (
        f"the likely causes are a model of other units ({flag('--units')}) or of another language, "
        f"text that is written otherwise ({flag('--normalize')}), "
        f"labels in the wrong order, or the wrong blank ({flag('--blank')})"
    )
    if model is None:
        return general
    oovs = _oovs(model, match, texts)
    shown = [repr(oov[:_LONGEST_SHOWN]) for oov, _ in Counter(oovs).most_common(3)]
    examples = f"such as {some_of(shown)}"
    if match.units == "words" and is_unspaced("".join(oovs)):
        return f"{examples}; the text has no spaces, and the model is of words, so {NEEDS_CHARACTER_MODEL}"
    for case in () if match.is_over_tokens else CASES:
        if 2 * len(_oovs(model, replace(match, case=case), texts)) < len(oovs):
            return f"{examples}; {flag('--case', case)} would cure that"
    return f"{examples}; {general}"


def _oovs(model: IdModel, match: Match, texts: list[str]) -> list[str]:
    """Return the words or the characters that the model lacks. Under a model of the labels, all the words."""
    if match.is_over_tokens:
        return " ".join(texts).split()
    words = " ".join(match.seen(texts)).split()
    tokens = list("".join(words)) if match.units == "chars" else words
    unknown = {token for token in set(tokens) if model.vocab.id(token) == NONE}
    return list(filter(unknown.__contains__, tokens))
