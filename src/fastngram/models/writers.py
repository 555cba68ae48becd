"""The formats that a model can be written in, and the options that choose among them."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from fastngram.base.errors import OptionError, warn
from fastngram.base.flags import flag
from fastngram.base.options import Form, Options, Section, given_names, option, set_field
from fastngram.files.input import File, PathName
from fastngram.files.output import require_writable, without_compression
from fastngram.models.description import QUANTIZED_BITS
from fastngram.models.id_model import IdModel
from fastngram.normalisation.normaliser import Normaliser
from fastngram.text.symbols import BOS, EOS

if TYPE_CHECKING:
    from fastngram.storage.openfst import Symbols


class ModelWriter(NamedTuple):
    """One format of model files."""

    title: str  # for messages
    suffix: str  # that chooses the format, before any suffix of compression
    write: Callable[[IdModel, PathName, SavingOptions, int | None], None]  # the last is the number of threads
    needs_backoff_form: bool  # if so, a mixture is merged, no model is quantised, and a normaliser is lost

    def warn_of_loss(self, normaliser: Normaliser | None) -> None:
        if normaliser is not None and self.needs_backoff_form:
            warn(
                f"{self.title} cannot keep the model's normalisation ({normaliser}), so that is lost; "
                "normalise the text that it is used on, or write a .fng file"
            )


def _write_arpa(model: IdModel, path: PathName, _: SavingOptions, threads: int | None) -> None:
    from fastngram.storage import arpa_writer

    arpa_writer.write(path, model.arpa_form(threads), threads)


def _write_binary(model: IdModel, path: PathName, _: SavingOptions, threads: int | None) -> None:
    model.save(path)


def _write_fst(model: IdModel, path: PathName, saving: SavingOptions, threads: int | None) -> None:
    from fastngram.models.grammar import write_grammar

    write_grammar(model, path, saving.symbols, saving.backoff_symbol, threads)


ARPA = ModelWriter("an ARPA file", ".arpa", _write_arpa, needs_backoff_form=True)
BINARY = ModelWriter("a binary file", ".fng", _write_binary, needs_backoff_form=False)
FST = ModelWriter("an FST", ".fst", _write_fst, needs_backoff_form=True)
WRITERS = {"arpa": ARPA, "binary": BINARY, "fst": FST}


def _checked_bits(name: str, bits: object) -> object:
    if bits != QUANTIZED_BITS:
        raise OptionError(f"{name} must be {QUANTIZED_BITS}, the bits for each weight, not {bits!r}")
    return bits


def _checked_symbol(name: str, symbol: object) -> object:
    if not isinstance(symbol, str) or symbol != "".join(symbol.split()) or symbol in (BOS, EOS):
        raise OptionError(f"{name} must be one symbol, such as #0, not {symbol!r}")
    return symbol


@dataclass(frozen=True, kw_only=True)
class SavingOptions(Options):
    """How a model is written."""

    _SECTION = Section.OUTPUT

    quantize: int | None = option(
        None,
        "Bits for each weight of a binary model: about half the size, and nearly the same scores.",
        details="Unigrams stay exact. A count-backed model goes through its back-off form.",
        form=Form.INTEGER,
        choices=(QUANTIZED_BITS,),
        check=_checked_bits,
    )
    model_format: str | None = option(
        None, "Write this format.", choices=tuple(WRITERS), default_in_words="by the output's name"
    )
    words: File | None = option(
        None,
        "For an FST, take the ids of this words.txt, or of the table inside this FST.",
        details="Words that it lacks are left out, and the rest is renormalised.",
        form=Form.FILE,
        default_in_words="a new words.txt beside the output",
    )
    backoff_symbol: str = option(
        "#0",
        "For an FST, the input label of back-off arcs. If it is empty, <s> and </s> label arcs too.",
        check=_checked_symbol,
        metavar="SYMBOL",
    )
    symbols: Symbols | None = (
        None  # the table of `words`, which is read at once, since a pipe has one reading
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.words is not None and self.symbols is None:
            from fastngram.models.grammar import backoff_label, read_table

            symbols = read_table(self.words)
            backoff_label(symbols, self.backoff_symbol)  # which refuses a table without it before the work
            set_field(self, "symbols", symbols)

    def writer_for(self, path: PathName) -> ModelWriter:
        """Return the writer for a file. Raises an error if the file cannot be written as the options ask."""
        if self.model_format is not None:
            writer = WRITERS[self.model_format]
        else:
            name = without_compression(path).lower()
            writer = next((writer for writer in WRITERS.values() if name.endswith(writer.suffix)), BINARY)
        if self.quantize and writer.needs_backoff_form:
            raise OptionError(
                f"{writer.title} cannot be quantised; name the output .fng, or leave out {flag('--quantize')}"
            )
        if writer is not FST and (self.words is not None or "backoff_symbol" in given_names(self)):
            raise OptionError(
                f"{flag('--words')} and {flag('--backoff-symbol')} are for an output named .fst"
            )
        require_writable(path)
        return writer


def save_model(model: IdModel, path: PathName, saving: SavingOptions, threads: int | None) -> None:
    """Write a model to a file."""
    writer = saving.writer_for(path)
    if saving.model_format is None and without_compression(path).lower().endswith(".lm"):
        warn(
            f"{os.fspath(path)} is written in our binary format, which other toolkits cannot read; "
            f"give {flag('--model-format', 'arpa')}, or {flag('--model-format', 'binary')} if that is meant"
        )
    writer.warn_of_loss(model.description.normaliser)
    writer.write(model.quantized(threads) if saving.quantize else model, path, saving, threads)
