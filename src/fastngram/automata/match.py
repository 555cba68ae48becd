"""What a model sees of a recogniser's tokens."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from fastngram.automata.characters import INNER_APOSTROPHE, SIGMA
from fastngram.base.caching import cached_property
from fastngram.normalisation.normaliser import Normaliser
from fastngram.strings.spans import Spans
from fastngram.text.tokens import Tokens

UNITS_IN_WORDS = {"words": "words", "chars": "characters", "labels": "these labels", "nemo": "NeMo's codes"}
TURKIC_CASE = {"lower": {"I": "ı", "İ": "i"}, "upper": {"i": "İ"}}

_NEMO_OFFSET = 100  # NeMo's models write a token as the character with this code plus its id
_FIRST_SURROGATE = 0xD800
_NO_CHARACTER = chr(_FIRST_SURROGATE)
_FINAL_SIGMA = re.compile(f"(?<=[^ ]){SIGMA}(?![^ ])")


@dataclass(frozen=True)
class Match:
    """How the tokens' text becomes the model's.

    Attributes:
        units: "words", "chars", "labels" for the tokens themselves, or "nemo" for NeMo's codes of them.
        case: The case that the text is folded to.
        normaliser: What comes before the folding.
        letters: The letters that the model's language folds in its own way, with what they become.
        punctuation: The marks that the model never has inside a word. Each becomes a space, or a word.
    """

    units: str
    case: str | None
    normaliser: Normaliser | None = None
    letters: Mapping[str, str] = field(default_factory=dict)
    punctuation: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_over_tokens(self) -> bool:
        return self.units in ("labels", "nemo")

    @cached_property
    def _replacements(self) -> dict[int, str]:
        return str.maketrans({**self.letters, **self.punctuation})

    def _by_character(self, text: str) -> str:
        """Return the text with each character folded alone, as in the automaton."""
        if self._replacements:
            text = text.translate(self._replacements)
        if self.case == "lower":
            return text.replace("Σ", "σ").lower()
        return text.upper() if self.case else text

    def folded(self, text: str) -> str:
        """Return the text in the model's case, and with its punctuation."""
        text = self._by_character(text)
        if SIGMA in text:
            return _FINAL_SIGMA.sub("ς", text).replace(SIGMA, "σ")
        return text

    def in_each_case(self, text: str) -> Iterator[str]:
        """Yield a text as it is, and then in lower and upper case, by the rules of the model's language."""
        yield text
        for case, turkic in TURKIC_CASE.items():
            if self.letters in TURKIC_CASE.values():
                yield getattr(text.translate(str.maketrans(turkic)), case)()
            yield getattr(text, case)()

    def normalised(self, phrases: list[str]) -> list[str]:
        """Return some phrases as the normaliser writes them."""
        if self.normaliser is None:
            return phrases
        return self.normaliser.apply(Spans.from_strings(phrases)).to_list()

    def seen(self, phrases: list[str]) -> list[str]:
        """Return some phrases as the model sees them, with single spaces between their words."""
        return [" ".join(self.folded(phrase).split()) for phrase in self.normalised(phrases)]

    def seen_for(self, characters: list[str]) -> list[str]:
        """Return what the model sees for each character inside a word. A space is a word boundary."""
        if self.normaliser is None:
            return self._by_character(_NO_CHARACTER.join(characters)).split(_NO_CHARACTER)
        in_words = self.normalised([f"x{character}x" for character in characters])
        seen = [self._by_character(word[1:-1]) for word in in_words]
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
        said = f"the model is over {UNITS_IN_WORDS[self.units]}"
        if self.normaliser is not None:
            said += f", normalised with {self.normaliser}"
        if self.case:
            language = " Turkish" if self.letters in TURKIC_CASE.values() else ""
            said += f", and sees them in{language} {self.case} case"
        if ignored := "".join(mark for mark, seen in self.punctuation.items() if seen == " "):
            said += f", without the punctuation {ignored}"
        if as_words := "".join(mark for mark, seen in self.punctuation.items() if seen != " "):
            said += f", with each of {as_words} as a word"
        return said


WITHOUT_MODEL = Match("words", None)
