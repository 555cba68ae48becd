"""The read-only tables of an automaton, made from tokens, a model and hotwords. Threads may share them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fastngram.automata._hotwords import HotwordAutomaton
from fastngram.automata._lexicon import Lexicon
from fastngram.automata.characters import CharacterTable, character_table
from fastngram.automata.hotwords import NO_HOTWORDS
from fastngram.automata.match import Match
from fastngram.base.arrays import I64, U8, U32, exp10, offsets_of
from fastngram.base.errors import OptionError, warn
from fastngram.base.flags import flag
from fastngram.base.limits import NONE, PADDING, START
from fastngram.models.id_model import IdModel
from fastngram.scoring.terms import Floor, Term
from fastngram.strings.spans import Spans
from fastngram.text.conventions import SPACE_TOKENS
from fastngram.text.tokens import Tokens
from fastngram.text.word_table import WordTable


class OovPolicy(NamedTuple):
    """How a word model treats an OOV, which scores as its unknown word plus these log10 penalties."""

    per_word: float = -2.0
    per_letter: float = -1.0
    is_allowed: bool = True  # if not, the vocabulary is closed


class ScoringRules(NamedTuple):
    """How a model scores a text.

    Attributes:
        floor: The probability that stands for zero, and for the unknown word of a model that has none.
        oov: What becomes of a word outside the lexicon.
        scores_markers: Whether the text stands between `<s>` and `</s>`.
        vocabulary: The only words to put in the lexicon. The model's other words get the OOV penalty too.
    """

    floor: float
    oov: OovPolicy = OovPolicy()
    scores_markers: bool = True
    vocabulary: Sequence[str] | None = None


class ByteStrings(NamedTuple):
    """String i is data[offsets[i]:offsets[i + 1]]."""

    data: U8
    offsets: I64

    @staticmethod
    def of(strings: Sequence[bytes]) -> ByteStrings:
        data = np.frombuffer(b"".join(strings) + bytes(PADDING), np.uint8)
        return ByteStrings(data, offsets_of(np.array([len(string) for string in strings], np.int64)))


@dataclass(frozen=True)
class ModelTables:
    """A model as the automaton uses it. It has a lexicon, or ids for the tokens, or is over characters."""

    term: Term
    vocabulary: WordTable

    # For a word model
    lexicon: Lexicon | None = None
    lacks_lexicon: bool = False  # whether it is empty, since the model has only the hashes of its words
    has_unlisted_words: bool = False  # whether the model has more words than the lexicon
    unknown_log10: float = 0.0  # the unigram score of the unknown word

    # For a token model: the id of each token, or NONE for a token that the model does not see
    id_of_token: U32 | None = None

    # For a character model that has spaces
    space_id: int = NONE


@dataclass(frozen=True)
class AutomatonTables:
    """All that a `ModelAutomaton` is made from."""

    token_bytes: ByteStrings
    normalisation: CharacterTable
    hotwords: HotwordAutomaton
    model: ModelTables | None
    oov: OovPolicy
    history: Sequence[int]  # the model's ids of what comes before the text
    scores_end: bool


def automaton_tables(
    tokens: Tokens,
    model: IdModel | None,
    match: Match,
    rules: ScoringRules,
    hotwords: HotwordAutomaton = NO_HOTWORDS,
) -> AutomatonTables:
    """Return the tables of a model over some tokens."""
    if not rules.oov.is_allowed and (model is None or match.units != "words"):
        if_it_is = "" if model is None else f"; if this is one, give {flag('--units', 'words')}"
        raise OptionError(f"a closed vocabulary needs a model of words{if_it_is}")
    return AutomatonTables(
        token_bytes=ByteStrings.of(tokens.spellings),
        normalisation=character_table(tokens.characters, match.seen_for),
        hotwords=hotwords,
        model=None if model is None else _model_tables(tokens, model, match, rules),
        oov=rules.oov,
        history=[START] if rules.scores_markers else [],
        scores_end=rules.scores_markers,
    )


def _model_tables(tokens: Tokens, model: IdModel, match: Match, rules: ScoringRules) -> ModelTables:
    vocab = model.vocab
    floor = Floor(math.log10(rules.floor), NONE if model.description.has_unknown else vocab.unk)
    tables = ModelTables(Term(model.scorer, 1.0, floor, spellings=None), vocab.table)
    if match.units == "words":
        return _with_lexicon(tables, model, rules)
    space_id = next((found for found in map(vocab.id, SPACE_TOKENS) if found != NONE), NONE)
    if match.units == "chars":
        return replace(tables, space_id=space_id)
    names = Spans.from_strings(match.model_tokens(tokens)).strip()
    id_of_token = vocab.ids_or_unknown(names)
    id_of_token[names.lengths == 0] = space_id  # no model has white space as a token
    id_of_token[[not spelling for spelling in tokens.spellings]] = NONE
    return replace(tables, id_of_token=id_of_token)


def _with_lexicon(tables: ModelTables, model: IdModel, rules: ScoringRules) -> ModelTables:
    vocab = model.vocab
    lacks_lexicon = rules.vocabulary is None and vocab.table.holds_hashes
    if lacks_lexicon and not rules.oov.is_allowed:
        warn(
            "the model's file has hashes in place of word strings, so the search cannot steer towards its "
            "words, and a closed vocabulary loses many; give the ARPA file, or a binary with the strings"
        )
    if rules.vocabulary is not None or lacks_lexicon:
        words = Spans.from_strings(list(dict.fromkeys(rules.vocabulary or ())))
        ids = vocab.ids_or_unknown(words)
    else:
        words = vocab.words
        ids = np.arange(len(vocab), dtype=np.uint32)
    special_ids = {vocab.unk, vocab.bos, vocab.eos} - {NONE}
    is_ordinary = ~np.isin(ids, list(special_ids))
    ids = ids[is_ordinary]

    unigrams = model.next_scores(())
    if not model.description.has_unknown or unigrams[vocab.unk] == -np.inf:
        unigrams[vocab.unk] = tables.term.floor.log10
    return replace(
        tables,
        lexicon=Lexicon(*words[is_ordinary].arrays, ids, exp10(np.minimum(unigrams[ids], 0))),
        lacks_lexicon=lacks_lexicon,
        has_unlisted_words=len(ids) + len(special_ids) < len(vocab),
        unknown_log10=float(unigrams[vocab.unk]),
    )
