"""The step that keeps only the prose of Markdown and HTML.

pulldown-cmark turns Markdown into HTML, and lexbor reads the HTML. Blocks, such as paragraphs, headings, list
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
from fastngram.normalisation.steps import Step, library, with_texts_changed
from fastngram.strings.spans import Spans

_MARKUP_BYTES = b"<&[*_`~|\\/\n"  # a text without these has markup only at its start, if at all
_BLOCK_STARTS = list(f"#>+-{string.digits}".encode())
_PIECE_CHARACTERS = 1 << 14  # the time to parse HTML grows with the square of its depth, which this bounds

_WEB_PAGE = re.compile(WEB_PAGE.decode())
_FRONT_MATTER = re.compile(r"\A---\n[\w-]+:.*\n(?:.*\n){0,200}?---(?:\n|\Z)")
_SPECIAL_WORD = re.compile(r"<(?<!\S<)(?=(?:/?s|unk|UNK)>(?!\w))")
_INDENT_OF_TAG = re.compile(r"\n[ \t]{4,}+(?=</?[A-Za-z])")  # which would make HTML a block of code
# `1984. That was` and `42.` are sentences, though Markdown takes them for the items of a list.
_NUMBER_LIKE_ITEM = re.compile(r"\n(?:\d{3,9}(?=[.)] )|\d{1,9}(?=[.)] *+(?:\n|\Z)))")
_INDENTED_LINE = re.compile(r"\n(?: {4}|\t)[ \t]*+(\S.*)")

_FOOTNOTE_MARK = re.compile(r"\[\^[\w-]++\]:?")

# The content of these elements ends at the next opening tag at the latest, so one that is not closed hides
# nothing. Markdown would end them at a blank line if they are inside another element, so they go first.
_ELEMENT = r"(?P<name>{})(?=[\s>])(?:(?:[^<]++|<(?!/?(?P=name)\b))*+</(?P=name)\s*+>|[^<>]*+>)"
_SCRIPT = re.compile(r"\n[ \t]*+<" + _ELEMENT.format("script|style"), re.IGNORECASE)
_HIDDEN = re.compile(
    rf"""<(?:
        !--(?:(?:[^<-]++|<(?!!--)|-(?!->))*+-->)?
      | pre><code>(?P<code>[^<]*+)</code></pre>
      | {_ELEMENT.format("pre|script|style|title|svg|template|textarea|iframe")}
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_BLOCKS = (
    "p|li|t[dhr]|h[1-6r]|div|[uod]l|d[dt]|table|blockquote|figcaption|caption|section|article|aside|header"
    "|footer|main|nav|details|summary|address|option|button"
)
_BLOCK_TAG = re.compile(rf"<(?=/?+(?:{_BLOCKS}|{_BLOCKS.upper()})[\s/>])")  # IGNORECASE is 1.25 times as slow
_LINE_BREAK = re.compile(r"<br\s*+/?>\n?", re.IGNORECASE)
_URLS = [re.compile(rf"{start}\S*[\w/]") for start in ("https?://", r"www\.")]
_PLAIN_WORD = r"""(&quot;|["'(])?[^\W\d_]+(['-][^\W\d_]+)*(&quot;|[.,;:!?"')])*$"""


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
    html = text if _WEB_PAGE.match(text) else _html_of_markdown(text)
    html = _HIDDEN.sub(partial(_left_of_hidden, set(_INDENTED_LINE.findall(f"\n{text}"))), html)
    html = _LINE_BREAK.sub("\n", _BLOCK_TAG.sub("\n\n<", html))
    parser = library("selectolax.lexbor", "markup").LexborHTMLParser
    prose = "".join(parser(f"<body>{piece}").root.text() for piece in _pieces_of(html))
    for url in _URLS:
        prose = url.sub("", prose)
    return prose


def _html_of_markdown(text: str) -> str:
    pyromark = library("pyromark", "markup")
    if "\n" not in text:
        text = text.strip()  # a sentence alone is no block of code
    text = "\n" + _FRONT_MATTER.sub("", text)
    text = _SCRIPT.sub("\n", text)
    text = _FOOTNOTE_MARK.sub("", text)
    text = _SPECIAL_WORD.sub("&lt;", text)
    text = _INDENT_OF_TAG.sub("\n", text)
    text = _NUMBER_LIKE_ITEM.sub(r"\g<0>\\", text)
    extensions = pyromark.Options
    wanted = (
        extensions.ENABLE_TABLES
        | extensions.ENABLE_STRIKETHROUGH
        | extensions.ENABLE_TASKLISTS
        | extensions.ENABLE_GFM
    )
    return str(pyromark.html(text, options=wanted))


def _left_of_hidden(indented_lines: set[str], element: re.Match[str]) -> str:
    """Return what stays of an element that is not prose. Manuals indent their prose as Markdown does code."""
    code = element["code"]
    if code is None:
        return "\n\n" if element["name"] == "pre" else ""
    words = code.split()
    is_prose = code.rstrip().endswith((".", "!", "?", ":")) and share_matching(_PLAIN_WORD, words) >= 0.8
    is_indented = is_prose and unescape(code.partition("\n")[0].lstrip()) in indented_lines
    return f"<p>{code}</p>" if is_indented else "\n\n"


def _pieces_of(html: str) -> Iterator[str]:
    start = 0
    while (end := html.find("<", start + _PIECE_CHARACTERS)) >= 0:
        yield html[start:end]
        start = end
    yield html[start:]
