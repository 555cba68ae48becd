"""The options of everything that reads sentences."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

from fastngram import records
from fastngram.base.errors import OptionError
from fastngram.base.options import Form, Options, Section, option, set_field
from fastngram.files.evidence import extension_of
from fastngram.files.input import File, Input
from fastngram.files.options import InputOptions
from fastngram.files.signatures import WEB_PAGE
from fastngram.normalisation import CASES
from fastngram.normalisation.normaliser import (
    NO_STEPS,
    NormalisationOptions,
    Normaliser,
    checked_steps,
    chosen_normaliser,
)
from fastngram.strings.spans import Spans
from fastngram.text.pieces import Tokenizer, chosen_units
from fastngram.text.rewriting import with_words_in_case
from fastngram.text.units import NAMES, WORDS, Units

DocumentFunction: TypeAlias = Callable[[str], str]

_LINE_FORMATS = ("text", "kaldi")
_MARKUP_EXTENSIONS = (".md", ".markdown", ".mdx", ".html", ".htm", ".xhtml")
FORMATS = (*_LINE_FORMATS, *records.FORMATS)


@dataclass(frozen=True, kw_only=True)
class TextOptions(NormalisationOptions, InputOptions):
    """How to read a text. None leaves a choice to the content, or to the model."""

    input_format: str | None = option(
        None,
        "Read the text as this. `kaldi` drops the first word of each line.",
        choices=FORMATS,
        default_in_words="detected from the content",
    )
    column: str | None = option(
        None,
        "The field of a table or of JSON that holds the text.",
        metavar="NAME",
        default_in_words="text, sentence or the like",
    )
    units: Units | None = option(
        None,
        "`chars` makes each character a token. A binary model remembers its units.",
        choices=NAMES,
        check=lambda _, units: units,  # chosen_units() checks them together with the tokenizer
        accepts="str | None",
        default_in_words="the model's, or words",
    )
    tokenizer: Tokenizer | None = option(
        None,
        "A SentencePiece model, whose pieces are the tokens. A binary model keeps it.",
        form=Form.FILE,
        default_in_words="the model's",
    )
    case: str | None = None
    threads: int | None = 1  # for the tokenizer and the normaliser
    by_line: bool = False  # whether each line of a file gets a result, and so is normalised alone

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.units, Units):
            set_field(self, "units", chosen_units(self.units, self.tokenizer))
            set_field(self, "tokenizer", None)
        if self.column is not None and self.insists_on_lines:
            raise OptionError(
                f"the format {self.input_format} has no columns; leave out one of the two options"
            )

    def for_model(self, units: Units, normaliser: Normaliser | None) -> Self:
        """Return the options with a model's units and normaliser, where the user has not chosen others."""
        options = self
        if not self.units and units is not WORDS:
            options = replace(options, units=units)
        if normaliser is not None:
            chosen = chosen_normaliser(self, normaliser) or Normaliser(NO_STEPS)
            options = replace(options, normalize=chosen.steps, language=chosen.language)
        return options

    def for_file(self, file: Input) -> Self:
        """Return the options for one file. Markup is text, even where it looks like a table or like JSON."""
        if self.input_format or self.column or not self.reads_markup:
            return self
        is_markup = extension_of(file.name) in _MARKUP_EXTENSIONS or re.match(WEB_PAGE, file.head)
        return replace(self, input_format="text") if is_markup else self

    @property
    def normaliser(self) -> Normaliser | None:
        return chosen_normaliser(self)

    @property
    def reads_markup(self) -> bool:
        return self.normaliser is not None and self.normaliser.has("markup")

    @property
    def units_or_words(self) -> Units:
        return self.units or WORDS

    def tokens_of(self, lines: Spans) -> Spans:
        """Return the lines in their case, with white space between their tokens."""
        return self.units_or_words.split(with_words_in_case(lines, self.case), self.threads)

    @property
    def insists_on_lines(self) -> bool:
        """Say whether the user has stated that the text is plain lines, and not records."""
        return self.input_format in _LINE_FORMATS


@dataclass(frozen=True, kw_only=True)
class ScoredTextOptions(TextOptions):
    """How to read a text that a model scores."""

    case: str | None = option(None, "Lower- or upper-case the text before it is scored.", choices=CASES)


@dataclass(frozen=True, kw_only=True)
class DocumentOptions(ScoredTextOptions):
    """How to read documents. A user's function is kept apart, since it may not be safe on other threads."""

    normalize: str | None = option(
        None,
        "Normalise the documents: `ccnet` as CCNet does, `spoken`, or any of its steps, as for `train`.",
        details="A function from a document to its text will do too.",
        check=lambda name, given: given if callable(given) else checked_steps(name, given),
        accepts="str | DocumentFunction | None",
        metavar="STEP,STEP",
        default_in_words="the model's, or none",
    )
    function: DocumentFunction | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        given: object = self.normalize
        if callable(given):
            set_field(self, "function", given)
            set_field(self, "normalize", None)

    def after_function(self, texts: Spans) -> Spans:
        """Return the documents as the user's function has rewritten them, if there is a function."""
        if self.function is None:
            return texts
        results = list(map(self.function, texts.to_list()))
        if not all(isinstance(result, str) for result in results):
            raise TypeError("a function for `normalize` must return a string")
        return Spans.from_strings(results)


@dataclass(frozen=True, kw_only=True)
class UnknownWordOptions(Options):
    """How a text or an ARPA file spells the unknown word."""

    _SECTION = Section.VOCABULARY

    unk: str | None = option(
        None, "The spelling of the unknown word.", metavar="WORD", default_in_words="<unk>, or <UNK>"
    )


@dataclass(frozen=True, kw_only=True)
class WordIdOptions(InputOptions):
    """How to read lists or lattices, whose words may be ids."""

    words: File | None = option(
        None, "The words.txt of Kaldi lists or lattices that hold word ids.", form=Form.FILE
    )
