"""Adding and removing the words of a back-off model, so that every history still sums to 1.

A word that is added like another splits that word's probability with it, in every n-gram, which changes no
sum. Any other edit leaves each history h with a total Z(h), and the model is then divided by that:

    P'(w|h)     = P(w|h) / Z(h)
    backoff'(h) = backoff(h) * Z(h') / Z(h)      where h' is h without its first word

The models here have no placeholders, as `IdModel.arpa_form` gives them.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fastngram.base.arrays import F32, F64, I64, U32, Bools, exp10, group_of, log10, offsets_of
from fastngram.base.errors import InputError
from fastngram.models.leftovers import leftovers, sum_by
from fastngram.storage.backoff_arrays import BACKOFF, LOG_PROB, MISSING_WORD_LOG_PROB, BackoffArrays
from fastngram.strings.spans import Spans
from fastngram.tables.levels import Level, in_spelling_order, subset, unigram_level
from fastngram.text.symbols import SymbolTable

_MOST_COPIES = (
    200_000_000  # new n-grams of one order; an n-gram with a word twice has the square of its copies
)
_LEAST_TOTAL = 1e-12  # a smaller total is only the rounding of nothing


def with_rare_words(model: BackoffArrays, words: Spans) -> BackoffArrays:
    """Return the model with new unigrams, each as likely as its median word. It is not yet renormalised."""
    vocab = model.vocab
    log_probs = np.delete(model.weights[0][:, LOG_PROB], [vocab.unk, vocab.bos, vocab.eos])
    possible = np.sort(log_probs[log_probs > -np.inf])
    new_weights = np.zeros((len(words), 2), np.float32)
    new_weights[:, LOG_PROB] = possible[(len(possible) - 1) // 2] if len(possible) else 0
    new_vocab = _extended(vocab, words)
    levels = [unigram_level(len(new_vocab)), *model.levels[1:]]
    weights = [np.concatenate([model.weights[0], new_weights]), *model.weights[1:]]
    return replace(model, vocab=new_vocab, levels=levels, weights=weights)


def with_words_like(model: BackoffArrays, words: Spans, likes: U32) -> BackoffArrays:
    """Return the model in which each new word is in one class with the word whose id `likes` has.

    An n-gram is copied for each choice of a member for each of its words. The copies are numbered with the
    first word's choice as the highest digit, so that their histories and suffixes follow by arithmetic.
    """
    class_of_word: I64 = np.append(np.arange(len(model.vocab)), likes).astype(np.int64)
    members = np.argsort(class_of_word, kind="stable").astype(np.uint32)
    class_sizes = np.bincount(class_of_word)
    first_member = offsets_of(class_sizes)
    log_shares = -np.log10(class_sizes)

    levels = [unigram_level(len(members))]
    weights = [_shared(model.weights[0][class_of_word], log_shares[class_of_word])]
    lower_copies: I64 = class_sizes
    first_lower_copy = first_member
    for level, level_weights in zip(model.levels[1:], model.weights[1:], strict=True):
        copies = lower_copies[level.history] * class_sizes[level.word]
        _require_few(copies)
        first_copy = offsets_of(copies)
        row = group_of(first_copy)
        copy = np.arange(len(row)) - first_copy[row]
        old = Level(level.history[row], level.word[row], level.suffix[row])
        history_copy, member = np.divmod(copy, class_sizes[old.word])
        history = first_lower_copy[old.history] + history_copy
        suffix = first_lower_copy[old.suffix] + copy % lower_copies[old.suffix]
        if len(levels) == 1:  # a unigram's row is its id
            history = members[history].astype(np.int64)
            suffix = members[suffix].astype(np.int64)
        word = members[first_member[old.word] + member]
        levels.append(Level(history.astype(np.uint32), word, suffix.astype(np.uint32)))
        weights.append(_shared(level_weights[row], log_shares[old.word]))
        lower_copies = copies
        first_lower_copy = first_copy
    return replace(model, vocab=_extended(model.vocab, words), levels=levels, weights=weights)


def _extended(vocab: SymbolTable, words: Spans) -> SymbolTable:
    return SymbolTable.of(Spans.concatenate([vocab.words, words]), vocab.unknown)


def _shared(weights: F32, log_shares: F64) -> F32:
    weights[:, LOG_PROB] += log_shares
    return weights


def _require_few(copies: I64) -> None:
    added = copies.sum(dtype=np.float64) - len(copies)
    if added > _MOST_COPIES:
        raise InputError(
            f"the new words would need {added:,.0f} more n-grams of one order; "
            "add them like rarer words, or spread them over more words"
        )


def without_words(model: BackoffArrays, is_removed: Bools) -> BackoffArrays:
    """Return the model without the n-grams that have any of these words. It is not yet renormalised.

    Every vocabulary has an unknown word, so that word keeps its id, but is no longer listed.
    """
    vocab = model.vocab
    keep = [~is_removed]
    for level in model.levels[1:]:
        keep.append(keep[-1][level.history] & keep[0][level.word])
    keep[0][vocab.unk] = True
    new_id = np.cumsum(keep[0], dtype=np.uint32) - np.uint32(1)

    new_vocab = SymbolTable.of(vocab.words[keep[0]], vocab.unknown)
    higher = [level._replace(word=new_id[level.word]) for level in subset(model.levels, keep)[1:]]
    weights = [of_level[rows] for of_level, rows in zip(model.weights, keep, strict=True)]
    has_unknown = model.has_unknown and not is_removed[vocab.unk]
    if not has_unknown:
        weights[0][new_vocab.unk] = MISSING_WORD_LOG_PROB, 0
    return BackoffArrays(new_vocab, [unigram_level(len(new_vocab)), *higher], weights, has_unknown)


def renormalised(model: BackoffArrays) -> BackoffArrays:
    """Return the model with each history divided by its total. A history that has lost all backs off."""
    levels, old_rows = in_spelling_order(model.levels, model.vocab.words.to_list())
    weights = [of_level[rows] for of_level, rows in zip(model.weights, old_rows, strict=True)]
    probs = [exp10(of_level[:, LOG_PROB]) for of_level in weights]
    masses = leftovers(levels, probs, [of_level[:, BACKOFF] for of_level in weights]).masses

    lower_totals = np.array([math.fsum(probs[0].tolist())])  # of the empty history
    if not lower_totals[0] > 0:
        raise InputError("no word with a probability is left in the model; keep more words")
    weights[0][:, LOG_PROB] = log10(probs[0] / lower_totals).clip(max=0)
    for n, level in enumerate(levels[1:], 1):
        totals = sum_by(level.history, probs[n], levels[n - 1].size) + masses[n - 1]
        is_empty = totals < _LEAST_TOTAL
        divisors = np.where(is_empty, 1, totals)
        backoffs = weights[n - 1][:, BACKOFF] + log10(lower_totals[levels[n - 1].suffix] / divisors)
        weights[n - 1][:, BACKOFF] = np.where(is_empty, 0, backoffs)
        log_probs = log10(probs[n] / divisors[level.history]).clip(max=0)
        backed_off = weights[n - 1][level.suffix, LOG_PROB]
        weights[n][:, LOG_PROB] = np.where(is_empty[level.history], backed_off, log_probs)
        lower_totals = totals
    if not model.has_unknown:
        weights[0][model.vocab.unk] = MISSING_WORD_LOG_PROB, 0
    return replace(model, levels=levels, weights=weights)
