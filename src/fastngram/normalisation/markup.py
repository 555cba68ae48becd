"""The step that keeps only the prose of Markdown and HTML.

Markdown becomes HTML first, and lexbor reads that. Blocks, such as paragraphs, headings, list
items and table cells, come out with a blank line between them.
"""

from __future__ import annotations

import re
import string
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from html import unescape

import numpy as np

from fastngram.base.arrays import Bools
from fastngram.files.evidence import share_matching
from fastngram.files.signatures import WEB_PAGE
from fastngram.normalisation._characters import have_any
from fastngram.normalisation._markdown import BLOCK_ELEMENTS, ELEMENT, html_of
from fastngram.normalisation.steps import Step, library, with_texts_changed
from fastngram.strings.spans import Spans

_MARKUP_BYTES = b"<&[*_`~|\\/\n"  # a text without these has markup only at its start, if at all
_BLOCK_STARTS = list(f"#>+-{string.digits}".encode())
_WORDS_OF_PROSE = 8  # the fewest in an indented paragraph without an end mark
_PIECE_CHARACTERS = 1 << 14  # the time to parse HTML grows with the square of its depth, which this bounds

_WEB_PAGE = re.compile(WEB_PAGE.decode())
_INDENTED_LINE = re.compile(r"\n(?: {4}|\t)[ \t]*+(\S.*)")
_HIDDEN = re.compile(
    rf"""<(?:
        !--(?:(?:[^<-]++|<(?!!--)|-(?!->))*+-->)?
      | pre><code>(?P<code>[^<]*+)</code></pre>
      | {ELEMENT.format("pre|script|style|title|svg|template|textarea|iframe")}
    )""",
    re.VERBOSE | re.IGNORECASE,
)
# With IGNORECASE, this is 1.25 times as slow.
_BLOCK_TAG = re.compile(rf"<(?=/?+(?:{BLOCK_ELEMENTS}|{BLOCK_ELEMENTS.upper()})[\s/>])")
_EXPONENT = re.compile(r"<sup>(?=\d)")
_LINE_BREAK = re.compile(r"<br\s*+/?>\n?", re.IGNORECASE)
_URLS = [re.compile(rf"{start}\S*[\w/]") for start in ("https?://", r"www\.")]
_PLAIN_WORD = r"""^(&quot;|["'(])?[^\W\d_]+(['-][^\W\d_]+)*(&quot;|[.,;:!?"')])*$"""


@dataclass(frozen=True)
class RemoveMarkup(Step):
    """Drops tags, blocks of code, images, URLs and front matter. Links and inline code keep their text."""

    works_word_by_word = False

    def apply(self, texts: Spans) -> Spans:
        return with_texts_changed(texts, _may_have_markup(texts), _prose_of)


def _may_have_markup(texts: Spans) -> Bools:
    starts_block = np.isin(texts.data[texts.strip().starts], _BLOCK_STARTS)
    found: Bools = have_any(*texts.arrays, _MARKUP_BYTES) | starts_block | texts.cut(b"www.").found
    return found


def _prose_of(text: str) -> str:
    text = text.replace("\r\n", "\n")
    html = text if _WEB_PAGE.match(text) else html_of(text)
    html = _HIDDEN.sub(partial(_left_of_hidden, set(_INDENTED_LINE.findall(f"\n{text}"))), html)
    html = _LINE_BREAK.sub("\n", _BLOCK_TAG.sub("\n\n<", _EXPONENT.sub(" ", html)))
    parser = library("selectolax.lexbor", "markup").LexborHTMLParser
    prose = "".join(parser(f"<body>{piece}").root.text() for piece in _pieces_of(html))
    for url in _URLS:
        prose = url.sub("", prose)
    return prose


def _left_of_hidden(indented_lines: set[str], element: re.Match[str]) -> str:
    """Return what stays of an element that is not prose. Manuals indent their prose as Markdown does code."""
    code = element["code"]
    if code is None:
        return "\n\n" if element["name"] == "pre" else ""
    if unescape(code.partition("\n")[0].lstrip()) not in indented_lines:  # it was fenced
        return "\n\n"
    prose = "\n\n".join(filter(_is_prose, code.split("\n\n")))
    return f"<p>{prose}</p>"


def _is_prose(paragraph: str) -> bool:
    """Say whether a paragraph is mostly plain words and ends as a sentence does, or is many plain words."""
    words = [word for word in paragraph.split() if "://" not in word]
    plain_share = share_matching(_PLAIN_WORD, words)
    if words and words[-1].endswith((".", "!", "?", ":")):
        return plain_share >= 0.7
    return len(words) >= _WORDS_OF_PROSE and plain_share >= 0.9


def _pieces_of(html: str) -> Iterator[str]:
    start = 0
    while (end := html.find("<", start + _PIECE_CHARACTERS)) >= 0:
        yield html[start:end]
        start = end
    yield html[start:]
