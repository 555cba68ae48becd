"""From one of KenLM's binary files to a model."""

from __future__ import annotations

import numpy as np

from fastngram.base.arrays import U32, chunks
from fastngram.base.errors import warn
from fastngram.base.limits import NONE
from fastngram.base.parallel import for_each, taken
from fastngram.counts.hash_counter import HashCounter
from fastngram.files.input import Input
from fastngram.models.backoff import BackoffBuilder, BackoffModel
from fastngram.models.id_model import IdModel
from fastngram.models.kenlm_probing import ProbingModel, description_of
from fastngram.storage.kenlm_binary import KenlmFile
from fastngram.storage.kenlm_probing import MappedProbing
from fastngram.storage.kenlm_trie import Trie
from fastngram.storage.mapped_files import can_be_mapped, contents_of
from fastngram.text.symbols import SymbolTable


def read_kenlm(source: Input, threads: int | None, in_memory: bool = False) -> IdModel:
    """Return the model in a KenLM file. A trie is unpacked into our tables, and a probing file is mapped."""
    file = KenlmFile(source.name, contents_of(source, in_memory))
    model = _unpack_trie(file, threads) if file.type.is_trie else _probing_model(file, source)
    if file.has_strings:
        _warn_unless_utf8(source.name, model.vocab)
    return model


def map_again(path: str, size: int, modified: int) -> IdModel:
    """Return the model that another process mapped from this probing file, if the file is still the same."""
    with MappedProbing(path, (size, modified)).reopened() as source:
        return _probing_model(KenlmFile(source.name, contents_of(source)), source)


def _probing_model(file: KenlmFile, source: Input) -> ProbingModel:
    model = ProbingModel(file)
    if can_be_mapped(source):
        model.file = MappedProbing.of(source, MappedProbing.stamp_of(source))
    return model


def _warn_unless_utf8(file_name: str, vocab: SymbolTable) -> None:
    try:
        vocab.words.data.tobytes().decode()
    except UnicodeDecodeError as error:
        warn(
            f"{file_name}: byte 0x{error.object[error.start]:02X} in its words is not valid UTF-8, so no "
            "text can match such words; if all have another encoding, give the ARPA file and name that"
        )


def _unpack_trie(file: KenlmFile, threads: int | None) -> BackoffModel:
    """Return the trie's n-grams in our tables.

    The trie links each n-gram to its suffix, but our tables need its history. The history of `a b c` is its
    first word `a` followed by the history of its suffix `b c`. The order below is searched for that pair.
    """
    trie = Trie(file)
    builder = BackoffBuilder(trie.vocab, file.order, trie.unigrams.weights, threads)

    # These arrays are indexed by the rows of the current order. A unigram's row and slot are its word's id.
    word_ids = np.arange(len(trie.vocab), dtype=np.uint32)
    slots = word_ids
    last_words = word_ids
    histories = np.empty(0, np.uint32)  # the slots of the histories; unigrams have none
    lower: _SlotFinder | None = None

    for order, level in enumerate(trie.levels(), 2):
        if lower is None:
            histories = level.first_word
        else:
            suffix_histories = taken(histories, level.suffix, threads)
            histories = lower.find(suffix_histories, level.first_word, threads)
            del suffix_histories  # it is large, and the next table is about to be built
        if histories.max(initial=0) == NONE:
            raise file.damaged("an n-gram lacks its history")
        last_words = taken(last_words, level.suffix, threads)
        lower_slots = slots
        slots = builder.add_order(histories, last_words, level.weights)
        if order < file.order:
            lower = _SlotFinder(taken(lower_slots, level.suffix, threads), level.first_word, slots)

    sizes = [table.size for table in builder.tables.higher]
    if repeats := sum(file.counts[1:]) - sum(sizes):
        warn(f"{file.name}: {repeats:,} n-grams are listed more than once; only one entry of each counts")
    listed_words = len(trie.vocab) if trie.unigrams.has_unknown else len(trie.vocab) - 1
    return builder.model(description_of(trie.unigrams, [listed_words, *sizes]))


class _SlotFinder:
    """Finds the slot of an n-gram of one order by the slot of its suffix and by its first word."""

    def __init__(self, suffixes: U32, first_words: U32, slots: U32) -> None:
        self._index = HashCounter(len(slots))
        # Indexed by the rows of `_index`. A row of NONE is clipped to the extra last item, which is NONE.
        self._slots = np.full(len(slots) + 1, NONE, np.uint32)
        for part in chunks(len(slots)):
            rows, _ = self._index.add(suffixes[part], first_words[part])
            self._slots[rows] = slots[part]

    def find(self, suffixes: U32, first_words: U32, threads: int | None) -> U32:
        """Return the slot of each n-gram, or NONE."""
        slots = np.empty(len(suffixes), np.uint32)

        def find_part(part: slice) -> None:
            rows = self._index.find(suffixes[part], first_words[part])
            slots[part] = self._slots.take(rows, mode="clip")

        for_each(find_part, chunks(len(slots)), threads)
        return slots
