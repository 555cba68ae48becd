"""Reading the sections of a KenLM probing file."""

from __future__ import annotations

import os
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import U8, U64
from fastngram.files.input import Input
from fastngram.storage.backoff_arrays import BACKOFF, LOG_PROB
from fastngram.storage.kenlm_binary import KenlmFile, Unigrams
from fastngram.storage.mapped_files import MappedFile, Stamp
from fastngram.text.symbols import SymbolTable, ranking_by

_HASH_BYTES = 8  # a slot is a hash and its values
_VALUE_BYTES = 4  # a float, or a word id
_SLOTS_PER_ENTRY_LIMIT = 1e6


class MappedProbing(MappedFile):
    """A KenLM probing file. It has no checksum, so its stamp is its size and its modification time."""

    PICKLE_NAME = "model from a probing file"

    @staticmethod
    def stamp_of(source: Input) -> Stamp:
        status = os.fstat(source.stream.fileno())
        return (status.st_size, status.st_mtime_ns)


class ProbingParts(NamedTuple):
    vocab: SymbolTable
    known_words: int  # how many words of the vocabulary have ids in the file's tables
    unigrams: Unigrams
    tables: list[U8]  # from order 2, with a row of bytes for each slot


def read_probing(file: KenlmFile) -> ProbingParts:
    """Return the sections that follow the header. The hash tables are not copied."""
    if not 1 <= file.slots_per_entry < _SLOTS_PER_ENTRY_LIMIT:
        raise file.damaged(f"it has {file.slots_per_entry} slots for each entry")
    listed_words = file.counts[0]
    _, known_words = file.take_array("<u4", 2).tolist()
    if not 1 <= known_words <= listed_words + 1:  # KenLM adds <unk> if it was not listed
        raise file.damaged(f"it has {known_words:,} words, but {listed_words:,} unigrams")
    word_table = _take_table(file, listed_words, values=1)
    hashes = _hashes_by_id(file, word_table, known_words)

    floats = 3 if file.type.has_rest_costs else 2
    weights = file.take_array("<f4", listed_words + 1, floats)[:known_words, : BACKOFF + 1]
    weights[:, LOG_PROB] = -np.abs(weights[:, LOG_PROB])  # KenLM keeps a flag in the sign
    tables = [_take_table(file, count, values=floats) for count in file.counts[1:-1]]
    tables.append(_take_table(file, file.counts[-1], values=1))  # the top order has only probabilities

    # KenLM uses the first id of a repeated word, and take_words() keeps the first among ids that are in use.
    vocab = file.take_words(hashes, is_in_use=np.ones(known_words, bool))
    unigrams = file.unigrams_of(vocab, weights)
    # This ranks the words in place. A new table from ranked_by() would add a third to the time of opening.
    vocab.table.favour(ranking_by(unigrams.weights[:, LOG_PROB]))
    return ProbingParts(vocab, known_words, unigrams, tables)


def _hashes_by_id(file: KenlmFile, table: U8, words: int) -> U64:
    """Return the hash of each word, or zeros if the file has the words' spellings, which replace them."""
    hashes = np.zeros(words, np.uint64)
    if not file.has_strings:
        slots = table.reshape(-1).view([("hash", "<u8"), ("id", "<u4")])
        slots = slots[slots["hash"] != 0]
        if slots["id"].max(initial=0) >= words:
            raise file.damaged("a word's id is too high")
        hashes[slots["id"]] = slots["hash"]
    return hashes


def _take_table(file: KenlmFile, entries: int, values: int) -> U8:
    """Return the next hash table, which holds `entries` entries of `values` values each."""
    scaled = np.float32(file.slots_per_entry) * np.float32(entries)  # rounded as KenLM rounds it
    slots = max(entries + 1, int(scaled))
    slot_bytes = _HASH_BYTES + values * _VALUE_BYTES
    return file.take(slots * slot_bytes).reshape(slots, slot_bytes)
