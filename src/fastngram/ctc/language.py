"""A model as the search uses it: over words, which a lexicon spells, or over each symbol as it comes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import I64, U8, U32, exp10, offsets_of
from fastngram.base.errors import OptionError
from fastngram.base.limits import NONE, START
from fastngram.ctc._lexicon import Lexicon
from fastngram.ctc.alphabet import FIRST_ORDINARY, Alphabet
from fastngram.ctc.labels import Labels
from fastngram.ctc.matching import Match
from fastngram.models.id_model import IdModel
from fastngram.scoring.terms import Floor, Spellings, Term
from fastngram.strings.spans import Spans
from fastngram.text.sentences import Sentences
from fastngram.text.units import CHARACTERS
from fastngram.text.word_table import WordTable

FLOOR_LOG10 = -10.0  # for a probability of zero, and for the unknown word of a model that has none


class Unknown(NamedTuple):
    """What a word outside the lexicon gets: the model's unknown word, and log10 charges for its spelling."""

    id: int = NONE
    log10: float = 0.0  # of that word as a unigram
    per_word: float = -2.0
    per_letter: float = -1.0
    is_allowed: bool = True


class LanguageOptions(NamedTuple):
    unknown: Unknown = Unknown()
    scores_edges: bool = True  # whether a transcript stands between <s> and </s>
    vocabulary: Sequence[str] | None = None  # the only words of the model to count as known


class SymbolBytes(NamedTuple):
    """Symbol i is data[offsets[i]:offsets[i + 1]]."""

    data: U8
    offsets: I64

    @staticmethod
    def of(texts: Spans) -> SymbolBytes:
        return SymbolBytes(
            texts.join(np.array([0, len(texts)], np.int64), b"").data, offsets_of(texts.lengths)
        )


@dataclass(frozen=True)
class Language:
    """All that the tree of prefixes needs to know of the labels and the model."""

    alphabet: Alphabet
    written: SymbolBytes
    folded: SymbolBytes  # in the model's case
    unknown: Unknown
    history: Sequence[int]  # the model's ids for what comes before a transcript
    scores_end: bool
    term: Term | None = (
        None  # its words are the model's; or two for each symbol, of which the second opens a word
    )
    lexicon: Lexicon | None = None
    hashed_words: WordTable | None = None  # for the words that the lexicon cannot hold
    unknown_symbols: Sequence[int] = ()  # of a model over the labels

    def count_tokens(self, symbols: U32) -> tuple[int, int]:
        """Return how many tokens some paths have for a model over the labels, and how many it lacks."""
        return int((symbols >= FIRST_ORDINARY).sum()), int(np.isin(symbols, self.unknown_symbols).sum())


def alphabet_of(labels: Labels, match: Match) -> Alphabet:
    return Alphabet.of_whole_labels(labels) if match.is_over_labels else Alphabet.of_letters(labels)


def language_of(
    labels: Labels, model: IdModel | None, match: Match, hotwords: Sequence[str], options: LanguageOptions
) -> Language:
    alphabet = alphabet_of(labels, match)
    folded = Spans.from_strings([match.folded(text) for text in alphabet.texts.to_list()])
    language = Language(
        alphabet,
        SymbolBytes.of(alphabet.texts),
        SymbolBytes.of(folded),
        options.unknown,
        history=[START] * options.scores_edges,
        scores_end=options.scores_edges,
    )
    if model is not None and match.units == "words":
        return _over_words(language, model, hotwords, options.vocabulary)
    if not options.unknown.is_allowed:
        raise OptionError("a closed vocabulary needs a model of words")
    if model is None:
        return language
    if match.is_over_labels:
        tokens = Spans.from_strings(
            [""] * FIRST_ORDINARY
            + [token if token.strip() else CHARACTERS.space for token in match.tokens_of(labels)]
        )
        unknown_symbols = FIRST_ORDINARY + np.flatnonzero(model.vocab.ids(tokens[FIRST_ORDINARY:]) == NONE)
        term = _term_of_symbols(model, tokens, space="")
        return replace(language, term=term, unknown_symbols=unknown_symbols.tolist())
    return replace(language, term=_term_of_symbols(model, folded.characters(), space=CHARACTERS.space))


def _floor_of(model: IdModel) -> Floor:
    return Floor(FLOOR_LOG10, NONE if model.description.has_unknown else model.vocab.unk)


def _term_of_symbols(model: IdModel, spelled: Spans, space: str) -> Term:
    """Return the term of a model that scores each symbol. A space is scored with the symbol after it."""
    inside_then_opening = Spans.concatenate([spelled, Spans.paste(f"{space} ", spelled)])
    in_pairs = np.arange(2 * len(spelled)).reshape(2, -1).T.ravel()
    tokens, offsets = inside_then_opening[in_pairs].words()
    spellings = Spellings(
        Sentences(model.vocab.ids_or_unknown(tokens), offsets), start_with_space=bool(space)
    )
    return Term(model.scorer, 1.0, _floor_of(model), spellings)


def _over_words(
    language: Language, model: IdModel, hotwords: Sequence[str], vocabulary: Sequence[str] | None
) -> Language:
    vocab = model.vocab
    is_unlisted = vocabulary is None and vocab.table.holds_hashes
    if vocabulary is not None or is_unlisted:
        words = Spans.from_strings(list(dict.fromkeys(vocabulary or ())))
        ids = vocab.ids_or_unknown(words)
    else:
        words = vocab.words
        ids = np.arange(len(vocab), dtype=np.uint32)
    is_ordinary = ~np.isin(ids, (vocab.unk, vocab.bos, vocab.eos))

    # The words of hotwords are in the lexicon even if the model lacks them, so they pay for no spelling.
    hot_words, _ = Spans.from_strings(hotwords).words()
    words = Spans.concatenate([words[is_ordinary], hot_words])
    ids = np.append(ids[is_ordinary], vocab.ids_or_unknown(hot_words))

    unigrams = model.next_scores(())
    if not model.description.has_unknown or unigrams[vocab.unk] == -np.inf:
        unigrams[vocab.unk] = FLOOR_LOG10
    return replace(
        language,
        unknown=language.unknown._replace(id=vocab.unk, log10=float(unigrams[vocab.unk])),
        term=Term(model.scorer, 1.0, _floor_of(model), spellings=None),
        lexicon=Lexicon(*words.arrays, ids, exp10(np.minimum(unigrams[ids], 0))),
        hashed_words=vocab.table if is_unlisted else None,
    )
