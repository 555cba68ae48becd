"""The entries of options in docstrings, which are written from their declarations."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Sequence
from typing import TypeVar

from fastngram.base.options import Option, options_of

Class = TypeVar("Class", bound=type)

_WIDTH = 100
_LIST_OF_ARGUMENTS = re.compile(r"^(Args|Attributes):(\n {4}.*)*", re.MULTILINE)
_TYPES_IN_WORDS = {
    " | None": "",
    " | ": " or ",
    "FilterSource": "file or mapping",
    "TranscriptSource": "file, mapping or list",
    "Source": "file or list",
    "PathName": "path",
    "File": "file",
    "Tokenizer": "file or SentencePieceProcessor",
    "Normalizer": "callable",
}


def with_options_explained(docstring: str | None, options: Sequence[Option]) -> str | None:
    """Return the docstring with an entry under `Args` for each option that it does not explain itself."""
    if docstring is None:
        return None
    docstring = inspect.cleandoc(docstring)
    explained = re.findall(r"^ {4}(\w+)(?: \(|:)", docstring, re.MULTILINE)
    entries = "".join(f"\n{_entry(option)}" for option in options if option.name not in explained)
    return _LIST_OF_ARGUMENTS.sub(lambda found: found[0] + entries, docstring, count=1)


def explains_options(cls: Class) -> Class:
    """Return a public class whose docstring also explains its own options, or those of its constructor."""
    options = getattr(vars(cls)["__init__"], "declared_options", None) or options_of(cls)
    cls.__doc__ = with_options_explained(cls.__doc__, options)
    return cls


def _entry(option: Option) -> str:
    declaration = option.declaration
    kind = option.annotation
    for annotation, words in _TYPES_IN_WORDS.items():
        kind = kind.replace(annotation, words)
    sentences = [declaration.help, declaration.details]
    if declaration.choices:
        sentences.append(f"Choose from {', '.join(map(repr, declaration.choices))}.")
    if declaration.default_in_words:
        sentences.append(f"Default: {declaration.default_in_words}.")
    has_plain_default = declaration.default not in (None, {})
    default = f"default {declaration.default!r}" if has_plain_default else "optional"
    text = f"{option.name} ({kind}, {default}): {' '.join(filter(None, sentences))}"
    return textwrap.fill(text, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)
