"""The pieces of a SentencePiece model as units."""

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
from fastngram.base.limits import START
from fastngram.base.parallel import thread_count
from fastngram.files.decisions import read_as
from fastngram.files.input import File, is_file, open_input
from fastngram.strings.spans import Spans
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import BOS
from fastngram.text.tokens import WORD_START
from fastngram.text.units import Units, units_named
from fastngram.text.word_table import WordTable

Tokenizer: TypeAlias = "File | Any"  # a SentencePiece model's file, or a SentencePieceProcessor

_LARGEST_MODEL = 1 << 25  # bytes, so that it fits a binary model's header
_INSTALL = (
    "a tokenizer needs SentencePiece 0.2.2 or later; install it with `pip install 'fastngram[sentencepiece]'`"
)


class _Cut(NamedTuple):
    """The pieces of some lines."""

    spellings: Spans  # the tokeniser's own, and then each unknown piece that was met
    rows: Array  # of the spellings, for each piece
    offsets: I64  # which group the pieces by line


class Pieces(Units):
    """What `encode_as_pieces` gives. An unknown piece keeps its spelling there, and so it does here."""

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
        """Return SentencePiece's own object. A model that only holds the tokeniser does without it."""
        try:
            from sentencepiece import SentencePieceProcessor
        except ImportError:
            raise FastNgramError(_INSTALL) from None
        if not hasattr(SentencePieceProcessor, "encode_as_numpy"):
            raise FastNgramError(_INSTALL)
        return SentencePieceProcessor(model_proto=self.proto)

    @cached_property
    def spellings(self) -> Spans:
        """Return the piece of each id."""
        return Spans.from_strings(self._processor.id_to_piece(list(range(self._processor.vocab_size()))))

    @cached_property
    def _unknown_runs(self) -> re.Pattern[str]:
        letters = "".join(piece for piece in self.spellings.to_list() if len(piece) == 1)
        return re.compile(f"[^\\0{re.escape(letters)}]+")

    def _cut(self, lines: Spans, threads: int | None) -> _Cut:
        texts = lines.to_list()
        by_line = self._processor.encode_as_numpy(texts, num_threads=thread_count(threads)) if texts else []
        rows = np.concatenate([np.empty(0, np.int64), *by_line], dtype=np.int64)
        offsets = offsets_of(np.fromiter(map(len, by_line), np.int64, len(by_line)))
        unknown_places = np.flatnonzero(rows == self._processor.unk_id())
        if not len(unknown_places):
            return _Cut(self.spellings, rows, offsets)

        owners = np.unique(offsets.searchsorted(unknown_places, "right") - 1)
        rows[unknown_places] = len(self.spellings)
        known_bytes = offsets_of(np.append(self.spellings.lengths, 0)[rows])[offsets]
        unknown = self._unknown_pieces([texts[line] for line in owners], np.diff(known_bytes)[owners].sum())
        if unknown is None or len(unknown) != len(unknown_places):
            return self._cut_as_strings(texts)
        rows[unknown_places] += np.arange(len(unknown))
        return _Cut(Spans.concatenate([self.spellings, unknown]), rows, offsets)

    def _unknown_pieces(self, texts: list[str], known_bytes: int) -> Spans | None:
        """Return the runs of characters that are no pieces, if those and the known pieces make up the texts.

        Normalising for this takes a third of the time of cutting the texts again.
        """
        normalised = "\0".join(self._processor.normalize(texts))
        unknown = Spans.from_strings(self._unknown_runs.findall(normalised))
        all_bytes = len(normalised.encode()) - (len(texts) - 1)
        return unknown if known_bytes + unknown.lengths.sum() == all_bytes else None

    def _cut_as_strings(self, texts: list[str]) -> _Cut:
        by_line = self._processor.encode_as_pieces(texts, num_threads=1)
        pieces = Spans.from_strings(list(chain.from_iterable(by_line)))
        offsets = offsets_of(np.fromiter(map(len, by_line), np.int64, len(by_line)))
        return _Cut(pieces, np.arange(len(pieces), dtype=np.int64), offsets)

    def split(self, lines: Spans, threads: int | None = 1) -> Spans:
        cut = self._cut(lines, threads)
        return cut.spellings[cut.rows].join(cut.offsets)

    def encode(self, table: WordTable, lines: Spans) -> Sentences:
        """Go from the tokeniser's ids to the table's by an array."""
        cut = self._cut(lines, threads=1)
        spelled = Sentences.encode(table, cut.spellings, bos=False, eos=False)
        is_one_word = np.diff(spelled.offsets) == 2  # a piece may hold white space, or be a sentence marker
        ids: U32 = spelled.ids[spelled.offsets[1:] - 1]
        if not (is_one_word & (ids != table.eos))[cut.rows].all():
            return Sentences.encode(table, cut.spellings[cut.rows].join(cut.offsets))
        return Sentences(*enclosed(ids[cut.rows], cut.offsets, START, table.eos))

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
        inner_parts = self.spellings.rewritten(lambda text: re.sub(f"(?m)^{WORD_START}+", "", text))
        return in_pair == f"{alone} {alone}" and not inner_parts.cut(WORD_START.encode()).found.any()


@lru_cache(maxsize=4)
def pieces_of(proto: bytes) -> Pieces:
    """Return the units of a serialised model. Calls with the same one share its tables."""
    return Pieces(proto)


def as_keywords(units: Units) -> dict[str, Any]:
    """Return the arguments for which `chosen_units` gives these."""
    return {"tokenizer": units} if isinstance(units, Pieces) else {"units": units.name}


def chosen_units(units: str | None, tokenizer: Tokenizer | None) -> Units | None:
    """Return the units that `--units` or `--tokenizer` name, if either does."""
    if tokenizer is None:
        return None if units is None else units_named(units)
    if units is not None:
        raise OptionError("a tokenizer gives the units, so leave out --units")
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
