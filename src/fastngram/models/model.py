"""A model as users see it: it takes text and checks arguments, and leaves the work to its `IdModel`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any, NoReturn, Self

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import F64, chunks, exp10
from fastngram.base.errors import FastNgramError, warn, whole_number
from fastngram.base.keywords import checks_keywords
from fastngram.base.limits import NONE, START
from fastngram.files.input import PathName
from fastngram.files.output import open_output, require_writable, without_compression
from fastngram.models.batches import Batches
from fastngram.models.id_model import IdModel, State
from fastngram.models.perplexities import perplexities
from fastngram.models.prediction import Sampler
from fastngram.models.quantizing import wants_quantizing
from fastngram.models.results import Encoded, Perplexity, TokenScores
from fastngram.scoring.context import advance
from fastngram.scoring.steps import Step
from fastngram.storage import arpa_writer
from fastngram.tables.levels import in_sorted_order, word_ids
from fastngram.text.documents import DocumentSource, Normalizer
from fastngram.text.sources import Sentence, Source, TextOptions, context_words
from fastngram.text.tokens import WORD_START
from fastngram.text.vocabulary import vocabulary_of


class Model:
    """An n-gram model, from `fastngram.train` or `fastngram.load`. It is read-only: threads may share it.

    Attributes:
        vocab: The words, which `word in model` asks for too. Any other is scored as the unknown word.
        order: The length of the longest n-grams.
    """

    def __init__(self, inner: IdModel) -> None:
        if not isinstance(inner, IdModel):
            raise TypeError("a Model is not made by hand; open one with fastngram.load(path), or use train()")
        self._inner = inner
        self._scorer = inner.scorer
        self._units = inner.description.units
        self.vocab = vocabulary_of(inner.vocab)
        self.order = inner.order

    def __contains__(self, word: object) -> bool:
        return (self._space if word == " " else word) in self.vocab

    @property
    def _space(self) -> str:
        """The token that a space stands for, in a model of characters. In others it is no token."""
        return WORD_START if self._units.space or WORD_START in self.vocab else " "

    def score(self, sentence: Sentence, bos: bool = True, eos: bool = True) -> float:
        """Return the log10 probability of one sentence.

        Args:
            sentence: A string, or a list of tokens.
            bos: Start from `<s>`. A written one at the start does so too.
            eos: Score `</s>` at the end. A written one there does so too.
        """
        if not self._units.splits_words:
            total = self._scorer.score_sentence(sentence, bos, eos)
            if total is not None:
                return total
        return float(self.score_batch([sentence], 1, bos=bos, eos=eos)[0])

    @checks_keywords(TextOptions.of)
    def score_batch(
        self,
        sentences: Source | Encoded,
        threads: int | None = None,
        *,
        bos: bool = True,
        eos: bool = True,
        encoding: str | None = None,
        **reading: Any,
    ) -> F64:
        """Return the log10 probability of each sentence, empty ones too. This is the fast way to score.

        Args:
            sentences: A path, an open file, or an iterable of strings or of token lists; or what encode()
                gave.
            threads: How many to use; by default the usable cores.
            bos: Start each from `<s>`.
            eos: Score `</s>` at the end of each.
            encoding: Of a file without a byte-order mark; by default UTF-8.
            **reading: `input_format`, `column`, `units`, `tokenizer`, `encoding_errors` or `skip_bad`, as in
                `fastngram.train`; or `case`, "lower" or "upper", to fold the text.
        """
        options = TextOptions.of(encoding, **reading)
        return Batches(self._inner, sentences, threads, options, bos=bos, eos=eos).sentence_scores()

    @checks_keywords(TextOptions.of)
    def token_scores(
        self,
        sentences: Source | Encoded,
        threads: int | None = None,
        *,
        bos: bool = True,
        eos: bool = True,
        encoding: str | None = None,
        **reading: Any,
    ) -> TokenScores:
        """Return the log10 probability, matched order and OOV flag of every token.

        Args:
            sentences: A path, an open file, or an iterable of strings or of token lists; or what encode()
                gave.
            threads: How many to use; by default the usable cores.
            bos: Start each from `<s>`.
            eos: Score `</s>` at the end of each.
            encoding: Of a file without a byte-order mark; by default UTF-8.
            **reading: `input_format`, `column`, `units`, `tokenizer`, `encoding_errors` or `skip_bad`, as in
                `fastngram.train`; or `case`, "lower" or "upper", to fold the text.
        """
        options = TextOptions.of(encoding, **reading)
        return Batches(self._inner, sentences, threads, options, bos=bos, eos=eos).token_scores()

    @checks_keywords(TextOptions.of)
    def encode(
        self,
        sentences: Source,
        threads: int | None = None,
        *,
        encoding: str | None = None,
        **reading: Any,
    ) -> Encoded:
        """Tokenise once, for score_batch() or token_scores() to start from word ids.

        Args:
            sentences: A path, an open file, or an iterable of strings or of token lists.
            threads: How many to use; by default the usable cores.
            encoding: Of a file without a byte-order mark; by default UTF-8.
            **reading: `input_format`, `column`, `units`, `tokenizer`, `encoding_errors` or `skip_bad`, as in
                `fastngram.train`; or `case`, "lower" or "upper", to fold the text.
        """
        return Batches(self._inner, sentences, threads, TextOptions.of(encoding, **reading)).encoded()

    @checks_keywords(TextOptions.of)
    def perplexity(
        self,
        source: Source | Encoded,
        threads: int | None = None,
        *,
        encoding: str | None = None,
        word_probs: PathName | None = None,
        **reading: Any,
    ) -> Perplexity:
        """Return the perplexity of a text, with and without its unknown words. Blank lines are skipped.

        Args:
            source: A path, an open file, or an iterable of strings or of token lists; or what encode() gave.
            threads: How many to use; by default the usable cores.
            encoding: Of a file without a byte-order mark; by default UTF-8.
            word_probs: A file to write the probability of every token to, one a line.
            **reading: `input_format`, `column`, `units`, `tokenizer`, `encoding_errors` or `skip_bad`, as in
                `fastngram.train`; or `case`, "lower" or "upper", to fold the text.
        """
        self._inner.require_probabilities("perplexity")
        batches = Batches(self._inner, source, threads, TextOptions.of(encoding, **reading), skip_blank=True)
        if word_probs is None:
            return batches.perplexity(None)
        with open_output(word_probs) as stream:
            return batches.perplexity(stream)

    @checks_keywords(TextOptions.of)
    def perplexities(
        self,
        documents: DocumentSource,
        threads: int | None = None,
        *,
        normalize: str | Normalizer | None = None,
        encoding: str | None = None,
        **reading: Any,
    ) -> F64:
        """Return the perplexity of each document, over its lines. One that is empty or None gets NaN.

        Args:
            documents: A path, an open file, a table's column, or an iterable of strings.
            threads: How many to use; by default the usable cores.
            normalize: "ccnet", to prepare the text as CCNet does; or a function from a document to its text.
            encoding: Of a file without a byte-order mark; by default UTF-8.
            **reading: `input_format`, `column`, `units`, `tokenizer`, `encoding_errors` or `skip_bad`, as in
                `fastngram.train`; or `case`, "lower" or "upper", to fold the text.
        """
        return perplexities(self._inner, documents, TextOptions.of(encoding, **reading), normalize, threads)

    def prob(self, word: str, context: Sentence = ()) -> float:
        """Return P(word | context), not its logarithm.

        Args:
            word: One word, or `</s>`. For a model of characters, one of those or a space.
            context: The words before, as a string or a list. Start it with `<s>` for a sentence's start.
        """
        word_id = self._inner.vocab.id_or_unknown(self._space if word == " " else word)
        ids = np.array((NONE, *self._history(context), word_id), np.uint32)
        return float(self._inner.probs(ids)[-1])

    def begin(self, bos: bool = True) -> tuple[int, ...]:
        """Return the state before the first word, for advance().

        Args:
            bos: The start of a sentence, rather than no context at all.
        """
        return (START,) if bos and self.order > 1 else ()

    def advance(self, state: tuple[int, ...], word: str) -> Step:
        """Score one more word, and give the state after it.

        Args:
            state: From begin(), or from an earlier step of this model.
            word: One word, or `</s>`. For a model of characters, one of those or a space.
        """
        return advance(self._scorer, state, self._space if word == " " else word)

    def distribution(self, context: Sentence = ()) -> F64:
        """Return P(w | context) for every word, in the order of `vocab`.

        Args:
            context: The words before, as a string or a list. Start it with `<s>` for a sentence's start.
        """
        return exp10(self._inner.next_scores(self._history(context)))

    @checks_keywords()
    def predict(self, context: Sentence = (), k: int = 10, *, prefix: str = "") -> list[tuple[str, float]]:
        """Return the likeliest next words with their probabilities, best first; never `<s>`.

        Args:
            context: The words before, as a string or a list. Start it with `<s>` for a sentence's start.
            k: How many words to give at most.
            prefix: Give only words that start with these letters. Their probabilities stay as they are.
        """
        history = self._history(context)
        k = whole_number("k", k, 1)
        if prefix:
            ids, log10 = self._inner.best_completions(history, prefix, k)
        else:
            ids, log10 = self._inner.best_next(history, k)
        words = [self.vocab[word] for word in ids.tolist()]
        return list(zip(words, exp10(log10).tolist(), strict=True))

    @checks_keywords()
    def generate(
        self,
        seed: int | None = None,
        *,
        context: Sentence = (),
        temperature: float = 1.0,
        top_k: int | None = None,
        max_words: int = 100,
    ) -> str:
        """Sample a sentence, without the unknown word.

        Args:
            seed: The same seed gives the same sentence; None gives a new one each time.
            context: The sentence's first words, which are not repeated in the result.
            temperature: Below 1 favours likely words, and 0 always takes the likeliest.
            top_k: Draw only among so many of the likeliest words.
            max_words: Stop here if `</s>` has not been drawn.
        """
        self._inner.vocab.require_words()
        sampler = Sampler(self._inner.vocab, seed, temperature, top_k)
        history = self._history(context, self.begin())
        words = []
        for _ in range(whole_number("max_words", max_words, 1)):
            word = sampler.draw(self._inner.next_scores(history))
            if word == self._inner.vocab.eos:
                break
            words.append(self.vocab[word])
            history = self._within_reach((*history, word))
        return self._units.join(words, starts_sentence=not context)

    def info(self) -> dict[str, Any]:
        """Return what `fastngram info --json` prints."""
        return self._inner.info()

    def ngrams(self, order: int | None = None) -> Iterator[tuple[tuple[str, ...], float]]:
        """Yield (words, log10 P(last word | the others)) for each n-gram that is stored.

        Args:
            order: List only the n-grams of this length.
        """
        words = np.array(list(self.vocab), object)
        levels, listed = self._inner.listing()
        for length, sorted_levels in enumerate(in_sorted_order(levels), 1):
            if order not in (None, length):
                continue
            is_listed = listed[length - 1]
            for part in chunks(levels[length - 1].size):
                rows = sorted_levels[-1].rows[part]
                ids = word_ids(sorted_levels, part)[is_listed[rows]]
                ngrams = map(tuple, words[ids].tolist())
                yield from zip(ngrams, self._inner.score_ngrams(ids).tolist(), strict=True)

    @checks_keywords()
    def save(
        self,
        path: PathName,
        *,
        quantize: int | None = None,
        model_format: str | None = None,
        threads: int | None = None,
    ) -> None:
        """Write the model to a file.

        Args:
            path: ARPA if the name ends in .arpa (compressed or not), else the binary format.
            quantize: 8 stores each probability and back-off weight from order 2 in one byte, which about
                halves a binary model. A count-backed model goes through its back-off form.
            model_format: "arpa" or "binary", whatever the name.
            threads: How many to use; by default the usable cores.
        """
        require_writable(path)
        if model_format is None and without_compression(path).lower().endswith(".lm"):
            warn(
                f"{os.fspath(path)} is written in our binary format, which other toolkits cannot read; "
                "give --model-format arpa, or --model-format binary if that is meant"
            )
        if wants_quantizing(quantize, path, model_format):
            self._inner.quantized(threads).save(path)
        elif arpa_writer.is_arpa(path, model_format):
            arpa_writer.write(path, self._inner.arpa_form(threads), threads)
        else:
            self._inner.save(path)

    def close(self) -> None:
        """Let go of the model's memory and its file, as the end of a `with` block does.

        Windows cannot replace the file until then, or while a decoder or a mixture still uses the model.
        """
        vars(self).clear()
        self.__class__ = _ClosedModel  # so that the calls of an open model need no check

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        method = self._inner.description.origin.get("smoothing") or self._inner.KIND
        return f"<Model: {method}, order {self.order}, {len(self.vocab):,} words>"

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("model", self._inner)

    def _history(self, context: Sentence, history: State = ()) -> State:
        """Return the ids of a context, after those of `history`, as far back as the model can see."""
        vocab = self._inner.vocab
        ids = vocab.ids_or_unknown(context_words(context, self._units)).tolist()
        for word in ids[-self.order :]:
            history = (START,) if word == vocab.bos else (*history, word)
        return self._within_reach(history)

    def _within_reach(self, history: State) -> State:
        return history[max(len(history) - self.order + 1, 0) :]


class _ClosedModel(Model):
    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):
            raise AttributeError(name)
        raise FastNgramError("this model is closed; load it again")

    def __repr__(self) -> str:
        return "<Model: closed>"


def id_model_of(model: Model) -> IdModel:
    """Return the inside of a model, for the other folders."""
    if not isinstance(model, Model):
        raise TypeError("expected a model; open its file with fastngram.load")
    return model._inner
