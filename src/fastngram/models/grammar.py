"""Writing a model as G.fst: choosing its symbol table, and fitting the model's words to a given table."""

from __future__ import annotations

import contextlib
import os

import numpy as np

from fastngram.base.arrays import I64, Bools, exp10
from fastngram.base.errors import InputError, OptionError, warn
from fastngram.base.flags import flag
from fastngram.base.limits import NONE
from fastngram.files.input import File, Input, PathName, name_of, open_input
from fastngram.files.output import without_compression, write_file
from fastngram.files.signatures import FST_MAGIC
from fastngram.models import word_edits
from fastngram.models.id_model import IdModel
from fastngram.storage import grammar_fst, openfst
from fastngram.storage.backoff_arrays import LOG_PROB, BackoffArrays
from fastngram.storage.grammar_fst import EPSILON, Labels
from fastngram.storage.openfst import Symbols
from fastngram.strings.spans import Spans
from fastngram.text.symbols import BOS, EOS, UNK, UPPER_UNK, SymbolTable
from fastngram.text.unknown_words import OTHER_UNKNOWN_SPELLINGS, commonest
from fastngram.text.vocabulary import read_word_list

_EPSILON_NAME = "<eps>"
_OWN_TABLE = "fastngram"  # the name of a table that was made here, and not given
_NO_LABEL = -1


def write_grammar(
    model: IdModel, path: PathName, table: Symbols | None, backoff_symbol: str, threads: int | None
) -> None:
    """Write G with the ids of a table. Without a table, make one, and write it as a words.txt beside G."""
    arrays = model.backoff_form(threads)
    symbols = table or _own_symbols(arrays, backoff_symbol)
    backoff = backoff_label(symbols, backoff_symbol)
    labels = _labels_of(arrays.vocab, symbols, backoff)
    is_missing = (labels == _NO_LABEL) & arrays.listed(1)
    is_missing[[arrays.vocab.bos, arrays.vocab.eos]] = False
    model.fill_placeholders(arrays, only_histories=not is_missing.any())  # renormalising needs them all
    if is_missing.any():
        _tell_of_missing(arrays, is_missing, symbols.name if table else "G")
        arrays = word_edits.without_words(arrays, is_missing)
        if model.description.gives_probabilities:
            arrays = word_edits.renormalised(arrays)
        labels = _labels_of(arrays.vocab, symbols, backoff)

    words_txt = None if table else _place_for_words(path, symbols)  # before the old G is replaced
    grammar_fst.write(
        path, arrays, Labels(labels, backoff, marks_sentences=not backoff_symbol), symbols, threads
    )
    if words_txt:
        write_file(words_txt, [_as_text(symbols)])


def read_table(file: File) -> Symbols:
    """Return the symbols of a words.txt, or those inside an FST."""
    name = name_of(file)
    with open_input(file) as source:
        if source.bytes.head.startswith(FST_MAGIC):
            source.read_as("an FST, for its symbol table")
            symbols = openfst.read_symbols(source)
            if symbols is None:
                raise source.error("this FST has no symbol table inside; give its words.txt")
            words, ids = symbols.words, symbols.ids
        else:
            words, numbers = read_word_list(source, None)
            if numbers is None:
                raise words.error(0, "expected `word id` lines, as in Kaldi's words.txt")
            ids = numbers.clip(max=openfst.MAX_ID + 1).astype(np.int64)
    if not len(ids) or ids.min() < 0 or ids.max() > openfst.MAX_ID:
        raise InputError(
            f"{name}: its ids must be from 0 to {openfst.MAX_ID:,}; give the decoder's own table"
        )
    return Symbols(os.path.basename(name), words, ids)


def backoff_label(symbols: Symbols, backoff_symbol: str) -> int:
    """Return the input label of the back-off arcs. Raises OptionError if the table lacks a symbol for G."""
    needed = [backoff_symbol] if backoff_symbol else [BOS, EOS]
    for symbol in needed:
        if symbol != _EPSILON_NAME and _id_of(symbols, symbol) is None:
            raise OptionError(
                f"{symbols.name} has no {symbol}; name its disambiguation symbol with "
                f"{flag('--backoff-symbol')}, or give {flag('--backoff-symbol', _EPSILON_NAME)} for epsilon"
            )
    return _id_of(symbols, backoff_symbol) or EPSILON


def _id_of(symbols: Symbols, word: str) -> int | None:
    ids = symbols.ids[symbols.words.equals(word.encode(errors="replace"))]
    return int(ids[0]) if len(ids) else None


def _own_symbols(model: BackoffArrays, backoff_symbol: str) -> Symbols:
    """Return a table in Kaldi's layout: epsilon, the sorted words, the back-off symbol, and the markers."""
    last = [symbol for symbol in (backoff_symbol, BOS, EOS) if symbol not in ("", _EPSILON_NAME)]
    listed = set(model.vocab.words[model.listed(1)].to_list())
    words = [_EPSILON_NAME, *sorted(listed - {_EPSILON_NAME, *last}), *last]
    return Symbols(_OWN_TABLE, Spans.from_strings(words), np.arange(len(words), dtype=np.int64))


def _labels_of(vocab: SymbolTable, symbols: Symbols, backoff: int) -> I64:
    """Return each word's id in the table, or _NO_LABEL. The unknown word may have any usual spelling."""
    word_ids = vocab.ids(symbols.words)
    is_word = (word_ids != NONE) & (symbols.ids != EPSILON) & (symbols.ids != backoff)
    labels = np.full(len(vocab), _NO_LABEL, np.int64)
    labels[word_ids[is_word]] = symbols.ids[is_word]
    for spelling in (UNK, UPPER_UNK, *OTHER_UNKNOWN_SPELLINGS):
        if labels[vocab.unk] == _NO_LABEL and vocab.id(spelling) == NONE:
            labels[vocab.unk] = _id_of(symbols, spelling) or _NO_LABEL
    return labels


def _tell_of_missing(model: BackoffArrays, is_missing: Bools, table_name: str) -> None:
    """Warn of the words that have no label, the likeliest first. Raise an error if that is all of them."""
    vocab = model.vocab
    examples = commonest(vocab.words, is_missing * (1 + exp10(model.weights[0][:, LOG_PROB])))
    is_ordinary = ~np.isin(np.arange(len(vocab)), (vocab.unk, vocab.bos, vocab.eos))
    if is_ordinary.any() and is_missing[is_ordinary].all():
        raise InputError(f"{table_name} has none of the model's words, such as {examples}; check their case")
    warn(
        f"{table_name} lacks {np.count_nonzero(is_missing):,} of the model's {model.sizes()[0]:,} words, "
        f"such as {examples}; they were left out, and the rest renormalised"
    )


def _as_text(symbols: Symbols) -> bytes:
    return Spans.paste(symbols.words, " ", Spans.from_strings(symbols.ids.astype(str).tolist())).to_lines()


def _place_for_words(path: PathName, symbols: Symbols) -> str | None:
    """Return the path for G's own table, or None if G is no file. No other words.txt is replaced."""
    name = os.fspath(path)
    if name == "-" or (os.path.exists(name) and not os.path.isfile(name)):
        return None
    usual = os.path.join(os.path.dirname(name), "words.txt")
    if not os.path.exists(usual):
        return usual
    with open(usual, "rb") as file:
        content = file.read()
    if content == _as_text(symbols) or _was_written_with(content, name):
        return usual
    other = f"{os.path.splitext(without_compression(name))[0]}.words.txt"
    warn(
        f"{usual} has other ids, and stays as it is, so G's table is {other}; "
        f"to use those ids, give {flag('--words', usual)}"
    )
    return other


def _was_written_with(words_txt: bytes, path: str) -> bool:
    """Say whether a words.txt is the table that was made here for the G at this path."""
    with contextlib.suppress(InputError, OSError), Input(path) as source:
        old = openfst.read_symbols(source) if source.bytes.head.startswith(FST_MAGIC) else None
        return old is not None and old.name == _OWN_TABLE and _as_text(old) == words_txt
    return False
