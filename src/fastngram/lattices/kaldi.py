"""Kaldi's archives of lattices: binary or text, compact or plain."""

from __future__ import annotations

from collections.abc import Iterator

from fastngram.files.input import Input
from fastngram.lattices import _kaldi_binary, _kaldi_text
from fastngram.lattices.detection import is_kaldi_binary
from fastngram.lattices.graph import Unparsed
from fastngram.text.words_txt import WordIds


def read(file: Input, symbols: WordIds | None) -> Iterator[Unparsed]:
    """Yield the archive's lattices. Both readers list a state's final weight after that state's arcs."""
    if is_kaldi_binary(file):
        file.read_as("Kaldi's binary lattices")
        return _kaldi_binary.read(file, symbols)
    file.read_as("Kaldi's text lattices")
    return _kaldi_text.read(file, symbols)
