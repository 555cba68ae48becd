"""How English reads numbers with what surrounds them, and signs. No digit is left afterwards."""

from __future__ import annotations

import re
from typing import NamedTuple

from fastngram.normalisation.spellout import MOST_DIGITS, Speller, speller_of


class _Currency(NamedTuple):
    unit: str
    units: str
    hundredth: str | None = None
    hundredths: str | None = None


_CURRENCIES = {
    "$": _Currency("dollar", "dollars", "cent", "cents"),
    "\u20ac": _Currency("euro", "euros", "cent", "cents"),
    "\u00a3": _Currency("pound", "pounds", "penny", "pence"),
    "\u00a5": _Currency("yen", "yen"),
    "\u20b9": _Currency("rupee", "rupees"),
    "\u00a2": _Currency("cent", "cents"),
}
_SCALES = {"k": "thousand", "m": "million", "bn": "billion", "b": "billion"}
_FRACTIONS = {
    "1/2": "one half",
    "1/3": "one third",
    "2/3": "two thirds",
    "1/4": "one quarter",
    "3/4": "three quarters",
}
_SIGNS = {
    "%": "percent",
    "&": "and",
    "+": "plus",
    "++": "plus plus",
    "=": "equals",
    "@": "at",
    "\u00b0": "degrees",
    "\u00b0C": "degrees celsius",
    "\u00b0F": "degrees fahrenheit",
    "\u2103": "degrees celsius",
    "\u2109": "degrees fahrenheit",
    "\u00b1": "plus or minus",
    "\u00d7": "times",
    "\u00bd": _FRACTIONS["1/2"],
    "\u00bc": _FRACTIONS["1/4"],
    "\u00be": _FRACTIONS["3/4"],
}
_YEARS = range(1100, 2100)

_CURRENCY = f"[{''.join(_CURRENCIES)}]"
_WHOLE = r"(?:\d{1,3}(?:,\d{3})++(?!\d)|\d\d?(?:,\d\d){1,5},\d{3}(?!\d)|\d++)"  # also 1,00,000
_DECIMAL = rf"(?:{_WHOLE}(?:\.\d++)*+|(?<![\w.])\.\d++)"
_SCALE = r"\ (?:thousand|[mb]illion|trillion)\b|(?:[kmb]|bn)\b"
_HALF_DAY = r"\ ?[ap](?:m\b|\.m\b)"

_FIRST_OF_SIGNS = re.escape("".join(sign[0] for sign in [*_SIGNS, *_CURRENCIES]))
# Where an expression may start. Searching for this first is five times as fast as searching for one.
_START = re.compile(rf"[-\u2212#.\d{_FIRST_OF_SIGNS}](?:(?<![-\u2212#.])|(?=[.\d]|{_CURRENCY}))")
_EXPRESSION = re.compile(
    rf"""
    (?: (?P<minus>(?<![^\s(])[-\u2212])?
        (?: (?P<currency>{_CURRENCY})\ ?(?P<debit>-)?(?P<amount>{_DECIMAL})(?P<scale>{_SCALE})?
          | (?P<hour>[01]?\d|2[0-4]) (?::|\.(?=\d\d{_HALF_DAY}))
            (?P<minute>[0-5]\d)(?![:.]?\d) (?P<half>{_HALF_DAY})?
          | (?P<ordinal>{_WHOLE})(?:st|nd|rd|th)\b
          | (?P<decade>\d{{1,3}}0)['\u2019]?s\b
          | (?<![\d/])(?P<fraction>{"|".join(_FRACTIONS)})(?![\d/])(?:(?:rd|th)s?\b)?
          | (?P<number>{_DECIMAL})
            (?: \ ?(?P<currency_after>{_CURRENCY})(?!\ ?\d)
              | (?P<unit>\ ?(?:%|\u00b0(?:\ ?[CF]\b)?))
              | (?P<half_after>{_HALF_DAY})
              | (?P<part>\ (?:{"|".join(_FRACTIONS)})(?![\d/])|\ ?[\u00bc-\u00be])
            )?
        )
        (?P<range>[-\u2013](?<!\b\d{{3}}.(?=\d{{4}}))  # but not 555-1234
                  (?={_CURRENCY}?\d{{1,4}}(?![-\u2013\d])))?
      | (?P<hash>(?<![^\s(])\#(?=\d))
      | (?P<sign>\u00b0[CF]\b|\++|=+|[{re.escape("".join(sign for sign in _SIGNS if len(sign) == 1))}])
    )""",
    re.VERBOSE | re.IGNORECASE,
)


def spoken(lines: str) -> str:
    """Return the lines with their numbers and signs in words."""
    parts = []
    done = 0
    known: dict[str, str] = {}  # by an expression with the character on each side; 1.5 times as fast
    for candidate in _START.finditer(lines):
        if candidate.start() >= done and (expression := _EXPRESSION.match(lines, candidate.start())):
            start, end = expression.span()
            before = lines[start - 1]  # at the very start, that is the last line's end
            in_context = before + lines[start : end + 1]
            if in_context not in known:
                known[in_context] = _replacement(expression, before, after=lines[end])
            parts += [lines[done:start], known[in_context]]
            done = end
    return "".join([*parts, lines[done:]])


def _replacement(expression: re.Match[str], before: str, after: str) -> str:
    """Return an expression in words, with a space on each side where it touches a word."""
    words = _words_of(expression)
    if words is None:
        return expression[0]
    left = "" if before.isspace() or before in '(["' else " "
    right = " " if after.isalnum() and not after.isdigit() else ""
    return f"{left}{words}{right}"


def _words_of(expression: re.Match[str]) -> str | None:
    if expression["sign"]:
        return _SIGNS.get(expression["sign"].upper())  # a row of `=` is a line, and is not read
    if expression["hash"]:
        return "number"
    words = _unsigned_words_of(expression)
    if expression["minus"] or expression["debit"]:
        words = f"minus {words}"
    is_after_hyphen = expression.string[expression.start() - 1] in "-\u2013"  # as in a date or a code
    return f"{words} to" if expression["range"] and not is_after_hyphen else words


def _unsigned_words_of(expression: re.Match[str]) -> str:
    if expression["currency"]:
        return _money(expression["amount"], expression["currency"], expression["scale"])
    if expression["hour"]:
        return _time(expression["hour"], expression["minute"], expression["half"])
    if expression["ordinal"]:
        return _by_rules(expression["ordinal"], "spellout-ordinal")
    if expression["decade"]:
        return re.sub("y$", "ie", _number_or_year(expression["decade"])) + "s"
    if expression["fraction"]:
        return _FRACTIONS[expression["fraction"]]

    number = expression["number"]
    if expression["currency_after"]:
        return _money(number, expression["currency_after"], scale=None)
    if expression["unit"]:
        unit = _SIGNS[expression["unit"].replace(" ", "").upper()]
        return f"{_decimal(number)} {unit.replace('degrees', 'degree') if number == '1' else unit}"
    if expression["half_after"]:
        return f"{_decimal(number)} {_half_day(expression['half_after'])}"
    if expression["part"]:
        part = (_FRACTIONS | _SIGNS)[expression["part"].strip()]
        return f"{_decimal(number)} and {part.replace('one', 'a')}"
    return _decimal(number) if expression["minus"] else _number_or_year(number)


def _speller() -> Speller:
    speller = speller_of("en")
    assert speller is not None
    return speller


def _by_rules(whole: str, rules: str | None = None) -> str:
    """Return a whole number in words, without hyphens. A code, such as 007, is read digit by digit."""
    digits = whole.replace(",", "")
    is_code = len(digits) > MOST_DIGITS or (len(digits) > 1 and int(digits[0]) == 0)
    words = None if is_code else _speller().by_rules(int(digits), rules)
    return (words or _speller().digits(digits)).replace("-", " ")


def _decimal(number: str) -> str:
    """Return a decimal in words. The parts of a version such as 3.11.7 are whole numbers."""
    whole, *fractions = number.split(".")
    if len(fractions) == 1:
        return f"{_by_rules(whole) if whole else ''} point {_speller().digits(fractions[0])}".lstrip()
    return " point ".join(map(_by_rules, (whole, *fractions)))


def _number_or_year(number: str) -> str:
    is_year = len(number) == 4 and number.isdecimal() and int(number) in _YEARS
    return _by_rules(number, "spellout-numbering-year") if is_year else _decimal(number)


def _half_day(written: str) -> str:
    return f"{written.strip()[0].lower()} m"


def _time(hour: str, minute: str, half_day: str | None) -> str:
    words = [_by_rules(str(int(hour)))]
    if int(minute) >= 10:
        words.append(_by_rules(minute))
    elif int(minute):
        words += ["oh", _by_rules(minute[1])]
    elif not half_day:
        words.append("o'clock" if 1 <= int(hour) <= 12 else "hundred")
    if half_day:
        words.append(_half_day(half_day))
    return " ".join(words)


def _money(amount: str, sign: str, scale: str | None) -> str:
    currency = _CURRENCIES[sign]
    if scale:
        scale = scale.strip().lower()
        return f"{_decimal(amount)} {_SCALES.get(scale, scale)} {currency.units}"
    whole, _, fraction = amount.partition(".")
    if fraction and (len(fraction) != 2 or not fraction.isdecimal() or currency.hundredth is None):
        return f"{_decimal(amount)} {currency.units}"
    cents = int(fraction or 0)
    words = []
    if whole.strip("0") or not cents:
        words.append(f"{_by_rules(whole or '0')} {currency.unit if whole == '1' else currency.units}")
    if cents:
        words.append(f"{_by_rules(str(cents))} {currency.hundredth if cents == 1 else currency.hundredths}")
    return " ".join(words)
