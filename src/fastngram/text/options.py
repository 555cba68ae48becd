"""The options of everything that reads sentences."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

from fastngram import records
from fastngram.base.errors import OptionError
from fastngram.base.options import Form, Options, Section, option, set_field
from fastngram.files.input import File
from fastngram.files.options import InputOptions
from fastngram.normalisation import CASES
from fastngram.strings.spans import Spans
from fastngram.text.pieces import Tokenizer, chosen_units
from fastngram.text.rewriting import with_words_in_case
from fastngram.text.units import NAMES, WORDS, Units

_LINE_FORMATS = ("text", "kaldi")
FORMATS = (*_LINE_FORMATS, *records.FORMATS)


@dataclass(frozen=True, kw_only=True)
class TextOptions(InputOptions):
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
    threads: int | None = 1  # for the tokenizer

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.units, Units):
            set_field(self, "units", chosen_units(self.units, self.tokenizer))
            set_field(self, "tokenizer", None)
        if self.column is not None and self.insists_on_lines:
            raise OptionError(
                f"the format {self.input_format} has no columns; leave out one of the two options"
            )

    def or_units(self, units: Units) -> Self:
        """Return the options with a model's units, unless the user has chosen some."""
        if self.units or units is WORDS:
            return self
        return replace(self, units=units)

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
