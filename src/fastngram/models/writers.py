"""The formats that a model can be written in, and the options that choose among them."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from fastngram.base.errors import OptionError, warn
from fastngram.base.flags import flag
from fastngram.base.options import Form, Options, Section, option
from fastngram.files.input import PathName
from fastngram.files.output import require_writable, without_compression
from fastngram.models.description import QUANTIZED_BITS
from fastngram.models.id_model import IdModel


class ModelWriter(NamedTuple):
    """One format of model files."""

    title: str  # for messages
    suffix: str  # that chooses the format, before any suffix of compression
    write: Callable[[IdModel, PathName, int | None], None]  # which also takes the number of threads
    needs_backoff_form: bool  # if so, a mixture is merged and no model is quantised


def _write_arpa(model: IdModel, path: PathName, threads: int | None) -> None:
    from fastngram.storage import arpa_writer

    arpa_writer.write(path, model.arpa_form(threads), threads)


def _write_binary(model: IdModel, path: PathName, threads: int | None) -> None:
    model.save(path)


ARPA = ModelWriter("an ARPA file", ".arpa", _write_arpa, needs_backoff_form=True)
BINARY = ModelWriter("a binary file", ".fng", _write_binary, needs_backoff_form=False)
WRITERS = {"arpa": ARPA, "binary": BINARY}


def _checked_bits(name: str, bits: object) -> object:
    if bits != QUANTIZED_BITS:
        raise OptionError(f"{name} must be {QUANTIZED_BITS}, the bits for each weight, not {bits!r}")
    return bits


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
    writer.write(model.quantized(threads) if saving.quantize else model, path, threads)
