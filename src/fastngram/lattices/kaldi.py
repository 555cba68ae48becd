"""Kaldi's archives of lattices: binary or text, compact or plain."""

from __future__ import annotations

from collections.abc import Iterator

from fastngram.files.input import Input
from fastngram.lattices import _kaldi_binary, _kaldi_text
from fastngram.lattices.graph import Graph
from fastngram.text.words_txt import WordIds


def recognises(file: Input) -> bool:
    """Say whether the file is an archive of Kaldi's lattices."""
    return _kaldi_binary.recognises(file) or _kaldi_text.recognises(file)


def read(file: Input, symbols: WordIds | None) -> Iterator[Graph]:
    """Yield the archive's lattices. Both readers list a state's final weight after that state's arcs."""
    if _kaldi_binary.recognises(file):
        file.read_as("Kaldi's binary lattices")
        return _kaldi_binary.read(file, symbols)
    file.read_as("Kaldi's text lattices")
    return _kaldi_text.read(file, symbols)
