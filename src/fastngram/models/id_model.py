"""The internal class behind `Model`, which works on word ids. Each kind of model is a subclass."""

from __future__ import annotations

import abc
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import F64, U8, U32, Array, exp10
from fastngram.base.errors import InputError, OptionError
from fastngram.base.limits import NONE, START
from fastngram.files.input import PathName
from fastngram.models.description import Description, ModelKind
from fastngram.scoring.scorer import Scorer
from fastngram.storage import binary
from fastngram.storage.backoff_arrays import LOG_PROB, BackoffArrays
from fastngram.storage.mapped_files import MappedFile
from fastngram.strings.spans import Spans
from fastngram.tables.levels import Level, word_ids
from fastngram.text.options import TextOptions
from fastngram.text.sources import Sentence, context_words
from fastngram.text.symbols import SymbolTable

Reading = TypeVar("Reading", bound=TextOptions)
Header = Mapping[str, Any]  # a Header and its Arrays are a model as the binary format stores it
Arrays = Mapping[str, Array]
State = tuple[int, ...]  # the ids of a history, from START if it reaches back to the sentence's start


def _as_sentences(words: U32, bos: int) -> U32:
    """Return each row of `words` as a sentence of its own, so that its last word can be scored."""
    ids = np.full((len(words), words.shape[1] + 1), NONE, np.uint32)
    ids[:, 1:] = words
    histories = ids[:, :-1]
    histories[histories == bos] = START
    return ids


class IdModel(abc.ABC, pickles.Version1Methods, pickles.Version2Methods):
    """A model on word ids. A subclass supplies the scorer, and says how the model is listed and stored."""

    KIND: ClassVar[ModelKind]

    def __init__(self, vocab: SymbolTable, order: int, description: Description, scorer: Scorer) -> None:
        self.vocab = vocab
        self.order = order
        self.description = description
        self.scorer = scorer
        self.file: MappedFile | None = None

    @abc.abstractmethod
    def quantized(self, threads: int | None) -> IdModel:
        """Return the model with one byte for each probability and back-off weight from order 2."""

    @abc.abstractmethod
    def listing(self) -> tuple[list[Level], list[Array]]:
        """Return the stored n-grams, and for each order a mask of the rows that are not placeholders."""

    @abc.abstractmethod
    def backoff_form(self, threads: int | None) -> BackoffArrays:
        """Return the same model in ARPA's back-off form, or raise an error that says why it has none."""

    @abc.abstractmethod
    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return the header and arrays of the binary format."""

    # Methods that are built on the scorer. A subclass may override them with faster code.

    def score_ids(self, ids: U32) -> tuple[F64, U8]:
        """Return each position's log10 probability and matched order, with zeros where a sentence opens."""
        return self.scorer.score_ids(ids)

    def reading(self, options: Reading) -> Reading:
        """Return the options with this model's units and normaliser, unless others are given."""
        return options.for_model(self.description.units, self.description.normaliser)

    def context_words(self, context: Sentence) -> Spans:
        return context_words(context, self.description.units, self.description.normaliser)

    def history_of(self, context: Sentence, starts_sentence: bool = False) -> State:
        """Return the ids of a context, as far back as the model can see."""
        history: State = (START,) if starts_sentence else ()
        ids = self.vocab.ids_or_unknown(self.context_words(context)).tolist()
        for word in ids[-self.order :]:
            history = (START,) if word == self.vocab.bos else (*history, word)
        return self.within_reach(history)

    def within_reach(self, history: State) -> State:
        """Return the end of a history that the next word's probability can depend on."""
        return history[max(len(history) - self.order + 1, 0) :]

    def next_scores(self, state: State) -> F64:
        """Return log10 P(w | state) for every word, in a new array."""
        return self.scorer.score_words(state, np.arange(len(self.vocab), dtype=np.uint32))

    def probs(self, ids: U32) -> F64:
        """Return the probability of each position."""
        log10, _ = self.score_ids(ids)
        return exp10(log10)

    def score_ngrams(self, words: U32) -> F64:
        """Return log10 P(last word | the others) for each row."""
        ids = _as_sentences(words, self.vocab.bos)
        log10, _ = self.score_ids(ids.ravel())
        return log10.reshape(ids.shape)[:, -1]

    def arpa_form(self, threads: int | None) -> BackoffArrays:
        """Return the back-off form with each placeholder listed at its probability, as KenLM needs."""
        arrays = self.backoff_form(threads)
        self.fill_placeholders(arrays)
        return arrays

    def fill_placeholders(self, arrays: BackoffArrays, only_histories: bool = False) -> None:
        """List the placeholders of this model's back-off form, or only those that an n-gram goes on from."""
        for order in reversed(range(2, self.order)):
            placeholders = np.flatnonzero(~arrays.listed(order))
            if len(placeholders) and only_histories:
                histories = arrays.levels[order].history[arrays.listed(order + 1)]
                placeholders = placeholders[np.isin(placeholders, histories)]
            if len(placeholders):
                scores = self.score_ngrams(word_ids(arrays.levels[:order], placeholders))
                arrays.weights[order - 1][placeholders, LOG_PROB] = scores.clip(max=0)

    def best_next(self, state: State, k: int) -> tuple[Array, F64]:
        """Return the k likeliest next words, and their log10 probabilities."""
        from fastngram.models.prediction import best

        return best(np.arange(len(self.vocab)), self.next_scores(state), k, self.vocab)

    def best_completions(self, state: State, prefix: str, k: int) -> tuple[Array, F64]:
        """Return the k likeliest next words that start with a prefix, and their log10 probabilities."""
        from fastngram.models.prediction import best

        if self.description.units.splits_words:
            raise OptionError(
                f"this model predicts {self.description.units.name} and not words, so it has none to "
                "complete; put the first letters at the end of the context"
            )
        has_prefix = self.vocab.words.starts_with(prefix.encode(errors="surrogateescape"))
        words = np.flatnonzero(has_prefix).astype(np.uint32)
        return best(words, self.scorer.score_words(state, words), k, self.vocab)

    # Metadata

    def info(self) -> dict[str, Any]:
        return self.description.info(self.KIND, self.order, len(self.vocab))

    def require_probabilities(self, purpose: str) -> None:
        if not self.description.gives_probabilities:
            raise InputError(
                f"stupid-backoff scores are not probabilities (they do not sum to 1), so {purpose} "
                "has no meaning for them; use them to score or rescore, or train with kneser-ney"
            )

    # Files and pickles

    @property
    def _format_version(self) -> int:
        return binary.VERSION if self.description.normaliser is None else binary.NORMALISING_VERSION

    def save(self, path: PathName) -> None:
        self.vocab.require_words()
        binary.write(path, *self.stored(), self._format_version)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle a mapped model as the path of its file, so that processes share the pages."""
        if self.file and self.file.can_be_reopened():
            return pickles.as_call(self.file.PICKLE_NAME, self.file.path, *self.file.stamp)
        version = self._format_version
        name = "model from arrays" if version == binary.VERSION else f"model from arrays of version {version}"
        return pickles.as_call(name, version, *self.stored())
