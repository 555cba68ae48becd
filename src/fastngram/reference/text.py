"""Sentences and vocabularies."""

import bz2
import codecs
import gzip
import lzma
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, cast

BOS = "<s>"
EOS = "</s>"
_EMPTY_LABELS = ("<eps>", "<epsilon>")  # the epsilon labels of an OpenFst symbol table, which are not words

Ngram = tuple[str, ...]
Sentence = str | Sequence[str]  # a line, or its tokens
PathName = str | os.PathLike[str]
OpenFile = IO[str] | IO[bytes]
Source = PathName | OpenFile | Iterable[Sentence | os.PathLike[str]]
Words = PathName | Iterable[str]  # a file with a word at the start of each line, or the words themselves


def split(sentence: Sentence) -> list[str]:
    """Return the tokens of a sentence. Only ASCII white space separates them."""
    if isinstance(sentence, str):
        return re.findall(r"[^ \t\n\r\f\v]+", sentence)
    return list(sentence)


def without_markers(tokens: list[str]) -> list[str]:
    """Return the tokens without any `<s>` at their start and any `</s>` at their end."""
    if all(token in (BOS, EOS) for token in tokens):
        return []
    while tokens[0] == BOS:
        tokens = tokens[1:]
    while tokens[-1] == EOS:
        tokens = tokens[:-1]
    return tokens


def lines(source: Source, encoding: str | None = None) -> Iterator[Sentence]:
    """Yield each line of the source, including blank lines."""
    if isinstance(source, (str, os.PathLike)):
        yield from _lines_of_file(Path(source).read_bytes(), encoding)
    elif hasattr(source, "read"):
        yield from _lines_of_file(cast(OpenFile, source).read(), encoding)
    else:
        for item in source:
            if isinstance(item, os.PathLike):
                yield from lines(item, encoding)
            else:
                yield item


def _lines_of_file(content: str | bytes, encoding: str | None) -> list[str]:
    text = content if isinstance(content, str) else _decoded(_decompressed(content), encoding)
    if not text:
        return []
    # A lone carriage return ends a line only in a file that has more of them than line feeds.
    text = text.replace("\r\n", "\n")
    ends_lines = text.count("\r") > text.count("\n")
    text = text.replace("\r", "\n" if ends_lines else " ")
    return text.removesuffix("\n").split("\n")


def _decompressed(data: bytes) -> bytes:
    if data.startswith(b"\x1f\x8b"):
        return gzip.decompress(data)
    if data.startswith(b"BZh9"):
        return bz2.decompress(data)
    if data.startswith(b"\xfd7zXZ"):
        return lzma.decompress(data)
    return data


def _decoded(data: bytes, encoding: str | None) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if data.startswith(codecs.BOM_UTF8):
        return data.decode("utf-8-sig")
    return data.decode(encoding or "utf-8")


def token_lists(source: Source, encoding: str | None = None) -> list[list[str]]:
    """Return the tokens of each line that is not blank."""
    every_line = [split(line) for line in lines(source, encoding)]
    return [tokens for tokens in every_line if tokens]


def sentences(source: Source, encoding: str | None = None) -> list[list[str]]:
    """Return the words of each line that is not blank, without its sentence markers."""
    return [without_markers(tokens) for tokens in token_lists(source, encoding)]


class Vocabulary(set[str]):
    """A set of words, which always has the sentence markers and the unknown word."""

    def __init__(self, words: Iterable[str], unknown: str | None = None) -> None:
        super().__init__(words)
        if unknown:
            self.unknown = unknown
        elif "<UNK>" in self and "<unk>" not in self:
            self.unknown = "<UNK>"
        else:
            self.unknown = "<unk>"
        self.update((BOS, EOS, self.unknown))

    def spelling(self, word: str) -> str:
        """Return the word if it is in the vocabulary, or else the unknown word."""
        return word if word in self else self.unknown

    def known(self, words: Sequence[str]) -> list[str]:
        """Return a sentence with the unknown word in place of each OOV word and each stray marker."""
        return [self.unknown if word in (BOS, EOS) else self.spelling(word) for word in words]


def choose_vocabulary(
    text: list[list[str]], given: Words | None, size: int | None, min_count: int | None, encoding: str | None
) -> Vocabulary:
    """Return the given vocabulary, or else a vocabulary of the text's most frequent words."""
    if isinstance(given, (str, os.PathLike)):
        return Vocabulary(_words_in_file(given, encoding))
    if given is not None:
        return Vocabulary(given)

    frequencies = Counter(word for sentence in text for word in sentence)
    unknown = Vocabulary(frequencies).unknown
    ranked = []
    for word, frequency in frequencies.most_common():
        is_frequent = min_count is None or frequency >= min_count
        if is_frequent and word not in (BOS, EOS, unknown):
            ranked.append(word)
    return Vocabulary(ranked[:size], unknown)


def _words_in_file(path: PathName, encoding: str | None) -> Iterator[str]:
    for word, *other_fields in token_lists(path, encoding):
        is_empty_label = word in _EMPTY_LABELS and len(other_fields) > 0
        if not is_empty_label:
            yield word
