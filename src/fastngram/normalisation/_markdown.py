"""Markdown as HTML, through pulldown-cmark.

Much of the text is mail or a plain manual, which was never meant as Markdown. So a few patterns that Markdown
would hide or misread are rewritten first.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from fastngram.normalisation.steps import library

# The pattern of an element, after its `<`. Its content ends before the next opening tag at the latest, so an
# element that is never closed is only its tag, and hides nothing.
ELEMENT = r"(?P<name>{})(?=[\s>])(?:(?:[^<]++|<(?!/?(?P=name)\b))*+</(?P=name)\s*+>|[^<>]*+>)"
BLOCK_ELEMENTS = (
    "p|li|t[dhr]|h[1-6r]|div|[uod]l|d[dt]|table|blockquote|figcaption|caption|section|article|aside|header"
    "|footer|main|nav|details|summary|address|select|option|button"
)
_OTHER_ELEMENTS = (
    "[abiqsu]|abbr|big|body|br|center|cite|code|col|colgroup|del|em|figure|font|form|head|html|iframe|ins|kbd"
    "|label|mark|picture|pre|samp|script|small|span|strike|strong|style|su[bp]|svg|t(?:body|foot|head|itle|t)"
    "|template|textarea|var|video|wbr"
)
_FENCE = re.compile(r"\n[ \t]*+(?:```[^`\n]*+|~~~.*)(?=\n|\Z)")
_TILDE_RULE = re.compile(r"\n[ \t]*+~{4,}+[ \t]*+(?=\n|\Z)")  # or a heading's underline
_FRONT_MATTER = re.compile(r"\A---\n[\w-]+:.*\n(?:(?:[\w-]+:|[ \t#-]).*\n|\n){0,200}?---(?:\n|\Z)")


class _Repair(NamedTuple):
    pattern: re.Pattern[str]
    replacement: str


def _repair(pattern: str, replacement: str) -> _Repair:
    return _Repair(re.compile(pattern, re.IGNORECASE), replacement)


# Each line has a newline before it here, since a search for a first character is fastest.
_REPAIRS = (
    # Markdown would end a script at a blank line, if it is inside another element.
    _repair(r"\n[ \t]*+<" + ELEMENT.format("script|style"), "\n"),
    # The mark of a footnote is not said.
    _repair(r"\[\^[\w-]++\]:?", ""),
    # `<s>` alone is a sentence marker, and `<your name>` is no tag.
    _repair(r"<(?<!\S<)(?=/?s>(?!\w))", "&lt;"),
    _repair(rf"<(?!(?:{BLOCK_ELEMENTS}|{_OTHER_ELEMENTS})[ >])(?=[a-z][\w -]{{0,40}}>)", "&lt;"),
    # Indented HTML is no block of code.
    _repair(r"\n[ \t]{4,}+(?=</?[a-z])", "\n"),
    # `1984. That was` and `42.` are no items of a list.
    _repair(r"\n(?:\d{3,9}(?=[.)] )|\d{1,9}(?=[.)] *+(?:\n|\Z)))", r"\g<0>\\"),
    # `[John]: Hello` defines no link, and `2*3*4` has no emphasis.
    _repair(r"\n\[(?=[^\[\]\n]++\]: ++[^\W\d]++[.!?]?(?:\n|\Z))", r"\n\\["),
    _repair(r"\*(?<=\d\*)(?=\d)", r"\\*"),
)


def html_of(text: str) -> str:
    """Return the HTML of a text."""
    if "\n" not in text:
        text = text.strip()  # a sentence alone is no block of code
    text = _with_fences_paired("\n" + _FRONT_MATTER.sub("", text))
    for pattern, replacement in _REPAIRS:
        text = pattern.sub(replacement, text)
    pyromark = library("pyromark", "markup")
    extensions = pyromark.Options
    wanted = (
        extensions.ENABLE_TABLES
        | extensions.ENABLE_STRIKETHROUGH
        | extensions.ENABLE_TASKLISTS
        | extensions.ENABLE_GFM
    )
    return str(pyromark.html(text, options=wanted))


def _with_fences_paired(text: str) -> str:
    """Return a text without rows of tildes, and without a last fence that would hide all the rest."""
    text = _TILDE_RULE.sub("\n", text)
    fences = list(_FENCE.finditer(text))
    if len(fences) % 2 == 0:
        return text
    return f"{text[: fences[-1].start()]}\n{text[fences[-1].end() :]}"
