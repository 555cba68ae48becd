"""Numbers in words, from the spell-out rules of Unicode's CLDR as unicode-rbnf has them."""

from __future__ import annotations

from functools import cache, lru_cache
from typing import Any

from fastngram.base.caching import cached_property
from fastngram.normalisation.steps import library

MOST_DIGITS = 15  # a longer number is read digit by digit


class Speller:
    """The rules of one language. The library does 13,000 numbers a second, so its results are kept."""

    def __init__(self, engine: Any) -> None:
        self._engine = engine
        self.by_rules = lru_cache(maxsize=1 << 16)(self._by_rules)
        # For Chinese, the library's own choice of rules has the zero of dates.
        self._cardinal = "spellout-cardinal" if engine.language.startswith("zh") else None

    def _by_rules(self, number: int | str, rules: str | None) -> str | None:
        """Return a number in words under some rules or the usual rules, or None if those give no words."""
        try:
            text = str(self._engine.format_number(number, ruleset_names=rules and [rules]).text)
        except Exception:  # the library raises several kinds of error for a rule that it lacks
            return None
        has_unread_rule = any(character.isdigit() or character in "$=<>" for character in text)
        return None if has_unread_rule else " ".join(text.split()) or None

    def number(self, digits: str, gap: str = " ") -> str | None:
        """Return a whole number in words. A code, such as 007, is read digit by digit."""
        if len(digits) > MOST_DIGITS or (len(digits) > 1 and int(digits[0]) == 0):
            return self.digits(digits, gap)
        return self.by_rules(int(digits), self._cardinal)

    def digits(self, digits: str, gap: str = " ") -> str:
        """Return the name of each digit."""
        return gap.join(self.by_rules(int(digit), self._cardinal) or digit for digit in digits)

    @cached_property
    def minus(self) -> str:
        """Return the word before a negative number, or the sign itself if the language has none there."""
        word, two, _ = (self.by_rules(-2, self._cardinal) or "").rpartition(self.digits("2"))
        return word.strip() if two and word else "-"

    @cached_property
    def decimal_point(self) -> str | None:
        """Return the word before the digits of a decimal, or None if decimals are read otherwise."""
        two = self.digits("2")
        five = self.digits("5")
        text = self.by_rules("2.5", self._cardinal) or ""
        point = text.removeprefix(two).removesuffix(five).strip()
        is_between_them = text.startswith(two) and text.endswith(five)
        return point if is_between_them and point[:1].isalpha() else None


@cache
def speller_of(language: str) -> Speller | None:
    """Return the rules of a language or of its region, or None if there are none."""
    engines = library("unicode_rbnf", "numbers").RbnfEngine
    for name in (language, language.partition("_")[0]):
        if name in engines.get_supported_languages():
            return Speller(engines.for_language(name))
    return None
