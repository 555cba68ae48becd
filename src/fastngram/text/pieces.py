"""The pieces of a SentencePiece model, as the units of a language model."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import I64, U32, Array, enclosed, offsets_of
from fastngram.base.caching import cached_property
from fastngram.base.errors import FastNgramError, InputError, OptionError
from fastngram.base.flags import flag
from fastngram.base.limits import START
from fastngram.base.parallel import thread_count
from fastngram.files.decisions import read_as
from fastngram.files.input import File, is_file, open_input
from fastngram.strings.spans import Spans
from fastngram.text.markers import without_markers
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import BOS
from fastngram.text.tokens import WORD_START
from fastngram.text.units import Units, units_named
from fastngram.text.word_table import WordTable

Tokenizer: TypeAlias = "File | Any"  # a SentencePiece model's file, or a SentencePieceProcessor

_LARGEST_MODEL = 1 << 25  # in bytes; the tokeniser must fit in a binary model's header
_HOW_TO_INSTALL = (
    "a tokenizer needs SentencePiece 0.2.2 or later; install it with `pip install 'fastngram[sentencepiece]'`"
)


class _Segmentation(NamedTuple):
    """Some lines, segmented into pieces."""

    spellings: Spans  # the tokeniser's vocabulary, followed by each unknown piece in the lines
    rows: Array  # each piece of the lines, as an index into `spellings`
    offsets: I64  # groups `rows` by line


class Pieces(Units):
    """The tokens that SentencePiece's `encode_as_pieces` gives. As there, an unknown piece keeps its text."""

    name = "pieces"
    splits_words = True
    space = None
    gap = ""

    def __init__(self, proto: bytes) -> None:
        self.proto = proto

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pieces) and other.proto == self.proto

    def __hash__(self) -> int:
        return hash(self.proto)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("pieces", self.proto)

    @cached_property
    def _processor(self) -> Any:
        """Return the SentencePieceProcessor. It is made late, so a model can load without SentencePiece."""
        try:
            from sentencepiece import SentencePieceProcessor
        except ImportError:
            raise FastNgramError(_HOW_TO_INSTALL) from None
        if not hasattr(SentencePieceProcessor, "encode_as_numpy"):
            raise FastNgramError(_HOW_TO_INSTALL)
        return SentencePieceProcessor(model_proto=self.proto)

    @cached_property
    def spellings(self) -> Spans:
        """Return the piece of each id."""
        return Spans.from_strings(self._processor.id_to_piece(list(range(self._processor.vocab_size()))))

    @cached_property
    def _unknown_runs(self) -> re.Pattern[str]:
        """Return the pattern of a run of characters that are not in the tokeniser's vocabulary."""
        known_characters = "".join(piece for piece in self.spellings.to_list() if len(piece) == 1)
        return re.compile(f"[^\\0{re.escape(known_characters)}]+")

    def _segment(self, lines: Spans, threads: int | None) -> _Segmentation:
        texts = without_markers(lines).to_list()
        by_line = self._processor.encode_as_numpy(texts, num_threads=thread_count(threads)) if texts else []
        rows = np.concatenate([np.empty(0, np.int64), *by_line], dtype=np.int64)
        offsets = offsets_of(np.fromiter(map(len, by_line), np.int64, len(by_line)))
        unknown_positions = np.flatnonzero(rows == self._processor.unk_id())
        if not len(unknown_positions):
            return _Segmentation(self.spellings, rows, offsets)

        # The ids do not say how an unknown piece is spelled, so recover that from the text.
        lines_with_unknown = np.unique(offsets.searchsorted(unknown_positions, "right") - 1)
        rows[unknown_positions] = len(self.spellings)
        piece_lengths = np.append(self.spellings.lengths, 0)[rows]  # 0 for an unknown piece
        known_bytes_by_line = np.diff(offsets_of(piece_lengths)[offsets])
        unknown = self._unknown_pieces(
            [texts[line] for line in lines_with_unknown], known_bytes_by_line[lines_with_unknown].sum()
        )
        if unknown is None or len(unknown) != len(unknown_positions):
            return self._segment_as_strings(texts)
        rows[unknown_positions] += np.arange(len(unknown))
        return _Segmentation(Spans.concatenate([self.spellings, unknown]), rows, offsets)

    def _unknown_pieces(self, texts: list[str], known_bytes: int) -> Spans | None:
        """Return the unknown pieces of the texts, which are the runs of unknown characters.

        The result is None unless those runs and the `known_bytes` of the known pieces add up to the length of
        the texts. Normalising the texts for this takes a third of the time of segmenting them again.
        """
        normalised = "\0".join(self._processor.normalize(texts))
        unknown = Spans.from_strings(self._unknown_runs.findall(normalised))
        all_bytes = len(normalised.encode()) - (len(texts) - 1)
        return unknown if known_bytes + unknown.lengths.sum() == all_bytes else None

    def _segment_as_strings(self, texts: list[str]) -> _Segmentation:
        """Return the segmentation by the slow route, with a Python string for each piece."""
        by_line = self._processor.encode_as_pieces(texts, num_threads=1)
        pieces = Spans.from_strings(list(chain.from_iterable(by_line)))
        offsets = offsets_of(np.fromiter(map(len, by_line), np.int64, len(by_line)))
        return _Segmentation(pieces, np.arange(len(pieces), dtype=np.int64), offsets)

    def split(self, lines: Spans, threads: int | None = 1) -> Spans:
        segmented = self._segment(lines, threads)
        return segmented.spellings[segmented.rows].join(segmented.offsets)

    def encode(self, table: WordTable, lines: Spans) -> Sentences:
        """Return a sentence for each line, mapping the tokeniser's ids to the table's through an array."""
        segmented = self._segment(lines, threads=1)
        encoded_spellings = Sentences.encode(table, segmented.spellings, bos=False, eos=False)
        # A piece that holds white space, or that is a sentence marker, has no single id of its own.
        is_one_word = np.diff(encoded_spellings.offsets) == 2
        ids: U32 = encoded_spellings.ids[encoded_spellings.offsets[1:] - 1]
        is_ordinary = is_one_word & (ids != table.eos)
        if not is_ordinary[segmented.rows].all():
            return Sentences.encode(table, segmented.spellings[segmented.rows].join(segmented.offsets))
        return Sentences(*enclosed(ids[segmented.rows], segmented.offsets, START, table.eos))

    def split_context(self, context: str) -> str:
        before, marker, words = context.rpartition(BOS)
        parts = self.split(Spans.from_strings([before, words])).to_list()
        return f"{parts[0]} {marker} {parts[1]}"

    def join(self, tokens: Iterable[str], starts_sentence: bool) -> str:
        text = "".join(tokens).replace(WORD_START, " ")
        return text.removeprefix(" ") if starts_sentence else text

    @property
    def cuts_words_alone(self) -> bool:
        return self._cuts_words_alone

    @cached_property
    def _cuts_words_alone(self) -> bool:
        alone, in_pair = self.split(Spans.from_strings(["a", "a a"])).to_list()
        without_leading_marks = self.spellings.rewritten(lambda text: re.sub(f"(?m)^{WORD_START}+", "", text))
        some_piece_spans_words = without_leading_marks.cut(WORD_START.encode()).found.any()
        return in_pair == f"{alone} {alone}" and not some_piece_spans_words


@lru_cache(maxsize=4)
def pieces_of(proto: bytes) -> Pieces:
    """Return the units of a serialised SentencePiece model. Calls with equal bytes share one object."""
    return Pieces(proto)


def chosen_units(units: str | None, tokenizer: Tokenizer | None) -> Units | None:
    """Return the units that the option `units` or `tokenizer` selects, or None if neither is given."""
    if tokenizer is None:
        return None if units is None else units_named(units)
    if units is not None:
        raise OptionError(f"a tokenizer gives the units, so leave out {flag('--units')}")
    if isinstance(tokenizer, Pieces):
        return tokenizer
    if hasattr(tokenizer, "serialized_model_proto"):
        return pieces_of(tokenizer.serialized_model_proto())
    if not is_file(tokenizer):
        raise TypeError("tokenizer must be the file of a SentencePiece model, or a SentencePieceProcessor")
    with open_input(tokenizer) as source:
        source.refuse_model("a SentencePiece model")
        proto = b""
        while len(proto) <= _LARGEST_MODEL and (more := source.bytes.read(_LARGEST_MODEL)):
            proto += more
    try:
        if not 0 < len(proto) <= _LARGEST_MODEL:
            raise ValueError
        pieces = pieces_of(proto)
        read_as(source.name, f"a SentencePiece model of {len(pieces.spellings):,} pieces")
    except (OSError, RuntimeError, ValueError):
        raise InputError(
            f"{source.name}: this is no SentencePiece model; give its .model file, and not a .vocab or "
            "a tokenizer.json"
        ) from None
    return pieces
