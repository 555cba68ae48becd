"""The token automaton, as a function of the whole text so far. A step is the difference of two values."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from fastngram.reference.model import Model
from fastngram.reference.text import BOS, EOS

_FLOOR = 1e-10
_OOV_PER_WORD = -2
_OOV_PER_LETTER = -1
_MAX_ADVANCE = 4


@dataclass(frozen=True)
class Component:
    """One weighted model, with its word penalty and its hotwords.

    Attributes:
        model: A reference model.
        units: "words", "chars", or "labels" for a model over the tokens' names.
        lm_weight: The weight of the model's log10 probability, which may be negative.
        word_penalty: Added for each word.
        hotwords: Phrases to favour.
        hotword_weight: Added for each word of a phrase that is found.
        normalise: Returns what the model sees for one character.
        is_closed: Whether a word model forbids OOVs.
        own_weights: The weights that some phrases have in place of the hotword weight.
    """

    model: Model
    units: str
    lm_weight: float
    word_penalty: float = 0.0
    hotwords: Sequence[str] = ()
    hotword_weight: float = 0.0
    normalise: Callable[[str], str] = str
    is_closed: bool = False
    own_weights: Mapping[str, float] = field(default_factory=dict)

    def weight_of(self, phrase: str) -> float:
        return self.own_weights.get(phrase, self.hotword_weight)


def text_score(
    components: Sequence[Component], names: Sequence[str], spellings: Sequence[bytes], is_final: bool
) -> float:
    """Return what the steps over some tokens sum to, with final() if `is_final`, and else with look-ahead.

    Args:
        components: The weighted models.
        names: Each token of the text, as its vocabulary writes it.
        spellings: The bytes of each token.
        is_final: Whether the text is complete.
    """
    text = _decoded(b"".join(spellings), is_final)
    spoken = [name for name, spelling in zip(names, spellings, strict=True) if spelling]
    return sum(_component_score(component, text, spoken, is_final) for component in components)


def _decoded(data: bytes, is_final: bool) -> str:
    """Return the characters of some bytes. Until the end, an unfinished last character is left out."""
    if not is_final:
        try:
            data.decode()
        except UnicodeDecodeError:
            for start in range(max(len(data) - 3, 0), len(data)):
                if _is_unfinished_character(data[start:]):
                    return data[:start].decode(errors="replace")
    return data.decode(errors="replace")


def _is_unfinished_character(data: bytes) -> bool:
    for ending in (b"\x80", b"\xbf"):
        for missing in (1, 2, 3):
            completed = (data + ending * missing).decode(errors="replace")
            if len(completed) == 1 and completed.encode() == data + ending * missing:
                return True
    return False


def _component_score(component: Component, text: str, spoken: list[str], is_final: bool) -> float:
    normalised = "".join(map(component.normalise, text))
    words = [word for word in normalised.split(" ") if word]
    has_partial_word = bool(words) and not normalised.endswith(" ") and not is_final
    if component.units == "words":
        lm = _word_model_score(component, words, has_partial_word, is_final)
    elif component.units == "chars":
        lm = _log10_prob(component.model, list("▁".join(words)), is_final)
    else:
        lm = _log10_prob(
            component.model, ["".join(map(component.normalise, name)) for name in spoken], is_final
        )
    if lm == -math.inf:
        return lm

    spaced = " " + "".join(f"{word} " for word in words)
    if has_partial_word:
        spaced = spaced.removesuffix(" ")
    bonus = _bonus_of_hotwords(component, spaced)
    if not is_final:
        bonus += _advance_on_hotwords(component, spaced)
    return component.lm_weight * lm + component.word_penalty * len(words) + bonus


def _log10_prob(model: Model, tokens: list[str], is_final: bool) -> float:
    history = [BOS]
    total = 0.0
    for token in [*tokens, EOS] if is_final else tokens:
        total += math.log10(model.prob(token, history) or _FLOOR)
        history.append(token)
    return total


def _word_model_score(
    component: Component, words: list[str], has_partial_word: bool, is_final: bool
) -> float:
    model = component.model
    lexicon = [word for word in model.vocab if word not in (BOS, EOS, model.vocab.unknown)]
    favoured = [phrase for phrase in component.hotwords if component.weight_of(phrase) >= 0]
    added = " ".join(favoured).split()

    def oov_penalty(word: str) -> float:
        return -math.inf if component.is_closed else _OOV_PER_WORD + _OOV_PER_LETTER * len(word)

    whole_words = words[:-1] if has_partial_word else words
    total = _log10_prob(model, whole_words, is_final)
    total += sum(oov_penalty(word) for word in whole_words if word not in lexicon + added)
    if has_partial_word:
        partial = words[-1]
        completions = sum(model.prob(word) for word in lexicon if word.startswith(partial))
        as_known = math.log10(completions) if completions else -math.inf
        as_oov = math.log10(model.prob(model.vocab.unknown) or _FLOOR)
        if not any(word.startswith(partial) for word in added):
            as_oov += oov_penalty(partial)
        total += max(as_known, as_oov)
    return total


def _bonus_of_hotwords(component: Component, spaced: str) -> float:
    """Return the bonus of all occurrences of the phrases, in a text with a space on both sides of a word."""
    bonus = 0.0
    for phrase in component.hotwords:
        occurrences = sum(spaced.startswith(f" {phrase} ", start) for start in range(len(spaced)))
        bonus += occurrences * len(phrase.split()) * component.weight_of(phrase)
    return bonus


def _advance_on_hotwords(component: Component, spaced: str) -> float:
    """Return the most that a phrase has earned in advance: its bonus, times the share of its bytes so far.

    No more is granted than the phrases would earn at a fixed weight.
    """
    words = [0.0]
    advances = [0.0]
    for phrase in component.hotwords:
        pattern = f"{phrase} ".encode()
        for matched in range(len(pattern)):
            if component.weight_of(phrase) > 0 and spaced.encode().endswith(b" " + pattern[:matched]):
                words.append(len(phrase.split()) * matched / len(pattern))
                advances.append(words[-1] * component.weight_of(phrase))
    return min(max(advances), _MAX_ADVANCE * max(words))
