"""What counts as the same: case, punctuation, characters, other spellings and alternatives."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field

from fastngram.base.errors import OptionError
from fastngram.strings.spans import Spans
from fastngram.word_errors.alternatives import has_alternatives, with_marked_groups
from fastngram.word_errors.spelling_filter import Rules

_SENTENCE_MARKERS = re.compile(r"^[ \t]*<s>(?!\S)|(?<!\S)</s>[ \t]*$", re.MULTILINE)
UNUSUAL_SPACE = re.compile(r"[^\S\n ]")  # such as U+3000, which the tokeniser would keep
_CURLY_APOSTROPHE = "\u2019"
_APOSTROPHES_AND_HYPHENS = f"'{_CURLY_APOSTROPHE}-\u2010\u2011"
# These part two words even without a space. Quotes, brackets and the like do not.
_SEPARATORS = r"\-\u2010-\u2015.,:;!?/\u2026\u3001\u3002\uff01\uff0c\uff1a\uff1b\uff1f\u060c\u0964"


def _is_punctuation(character: str) -> bool:
    return unicodedata.category(character).startswith("P")


def _without_punctuation(text: str) -> str:
    """Return the text without punctuation, but for what belongs inside a word or a number."""
    marks = re.escape("".join(filter(_is_punctuation, set(text))))
    if not marks:
        return text
    letter = rf"[^\s{marks}]"
    rules = rf"""
        (?=[{marks}]) (?:
            (?<=\d) , (?=\d{{3}}\b)                                           # 1,000
          | (?P<kept> (?<=\d) [.,:/] (?=\d)                                    # 3.5
                    | (?<={letter}) [{re.escape(_APOSTROPHES_AND_HYPHENS)}] (?={letter}) )
          | (?<=\b\w) \. (?!\.)                                               # U.S.A.
          | (?P<gap> [{_SEPARATORS}] )
          | .
        )
    """
    return re.sub(rules, lambda mark: mark["kept"] or (" " if mark["gap"] else ""), text, flags=re.VERBOSE)


@dataclass(frozen=True)
class Normalisation:
    """What is done to references and hypotheses before they are aligned."""

    filter: Rules = field(default_factory=dict)
    ignore_case: bool = False
    ignore_punctuation: bool = False
    cer: bool = False

    def __post_init__(self) -> None:
        if self.cer and self.filter:
            raise OptionError("a filter gives the spellings of words, so it cannot go with --cer")

    @property
    def unit(self) -> str:
        """Return what is counted, as `WordErrors.unit` names it."""
        return "char" if self.cer else "word"

    @property
    def changes_text(self) -> bool:
        return self.ignore_case or self.ignore_punctuation or self.cer

    def _folded(self, text: str) -> str:
        text = _SENTENCE_MARKERS.sub("", text)
        if self.ignore_punctuation:
            text = _without_punctuation(text).replace(_CURLY_APOSTROPHE, "'")
        if self.cer or self.ignore_punctuation:
            text = UNUSUAL_SPACE.sub(" ", text)
        if self.ignore_case:
            text = unicodedata.normalize("NFC", text.casefold())
        return text

    def _folded_tokens(self, texts: Spans) -> Spans:
        if not self.changes_text:
            return texts
        texts = texts.rewritten(self._folded)
        return texts.characters() if self.cer else texts

    def tokens(self, texts: Spans) -> Spans:
        """Return the texts as they are compared: tokens between white space, and marks for groups."""
        return self._folded_tokens(texts.rewritten(with_marked_groups) if has_alternatives(texts) else texts)

    def rules(self) -> Rules:
        """Return the filter with its words folded as the texts are. Words that become equal share a rule."""
        if not self.changes_text:
            return self.filter
        rules: dict[str, list[str]] = {}
        for word, spellings in self.filter.items():
            folded_word, *folded_spellings = self._folded_tokens(
                Spans.from_strings([word, *spellings])
            ).to_list()
            if folded_word:  # nothing is left of a word that was all punctuation
                rules.setdefault(folded_word, []).extend(folded_spellings)
        return rules
