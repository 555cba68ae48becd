"""The public `Model`, which takes text and checks arguments, and wraps an `IdModel`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np

from fastngram import pickles, signatures
from fastngram.base.arrays import F64, chunks, exp10
from fastngram.base.errors import FastNgramError, whole_number
from fastngram.base.keywords import checks_keywords, public
from fastngram.base.limits import NONE, START
from fastngram.files.input import PathName
from fastngram.models.batches import Batches, perplexity_of_text
from fastngram.models.id_model import IdModel
from fastngram.models.results import Encoded, Perplexity, TokenScores
from fastngram.models.sampling import SamplingOptions, sampled_sentence
from fastngram.models.writers import SavingOptions, save_model
from fastngram.scoring.context import Stepping, release_scorer, with_shortcuts
from fastngram.tables.levels import in_sorted_order, word_ids
from fastngram.text.options import DocumentOptions, ScoredTextOptions
from fastngram.text.sources import Sentence, Source
from fastngram.text.tokens import WORD_START
from fastngram.text.vocabulary import vocabulary_of

if TYPE_CHECKING:
    from fastngram.text.documents import DocumentSource


@with_shortcuts
class Model(Stepping):
    """An n-gram model, from `fastngram.train` or `fastngram.load`. It is read-only, so threads may share it.

    Attributes:
        vocab (Vocabulary): The words, which `word in model` asks for too. An OOV is scored as the unknown
            word.
        order (int): The length of the longest n-grams.

    Examples:
        >>> model = fg.train(["add the salt", "add the oil"], order=2, smoothing="witten-bell")
        >>> model.score("add the salt") > model.score("salt the add")
        True
        >>> "salt" in model, "pepper" in model
        (True, False)
    """

    def __init__(self, inner: IdModel) -> None:
        if not isinstance(inner, IdModel):
            raise TypeError("a Model is not made by hand; open one with fastngram.load(path), or use train()")
        self._inner = inner
        self._scorer = inner.scorer
        self._units = inner.description.units
        self._takes_text_as_it_is = not self._units.splits_words and inner.description.normaliser is None
        self.vocab = vocabulary_of(inner.vocab)
        self.order = inner.order
        super().__init__(inner.scorer, self._space)

    def __contains__(self, word: object) -> bool:
        return (self._space if word == " " else word) in self.vocab

    @property
    def _space(self) -> str:
        """Return the token that a space stands for in a character model, or else just a space."""
        return WORD_START if self._units.space or WORD_START in self.vocab else " "

    def score(self, sentence: Sentence, bos: bool = True, eos: bool = True) -> float:
        """Return the log10 probability of one sentence.

        Args:
            sentence (str or list of str): The text, or its tokens.
            bos, eos (bool, default True): Whether to add `<s>` and `</s>`. A marker in the text is used in
                any case.

        Returns:
            float: The sum of log10 P(word | history) over the words and `</s>`. If the model's normalisation
                splits the text, it is the sum over its sentences.

        Examples:
            >>> model = fg.train(["add the salt", "add the oil"], order=2, smoothing="mle")
            >>> round(model.score("add the salt"), 3)
            -0.301
        """
        if self._takes_text_as_it_is:
            total = self._scorer.score_sentence(sentence, bos, eos)
            if total is not None:
                return total
        return float(self.score_batch([sentence], 1, bos=bos, eos=eos)[0])

    @public(signatures.Model_score_batch)
    def score_batch(
        self,
        sentences: Source | Encoded,
        threads: int | None = None,
        *,
        bos: bool = True,
        eos: bool = True,
        text: ScoredTextOptions,
    ) -> F64:
        """Score many sentences. This is the fast way to score.

        Args:
            sentences (file, iterable or Encoded): A path, an open file, or an iterable of strings or of
                token lists; or the result of encode().
            threads (int, optional): How many threads to use. Default: the usable cores.
            bos, eos (bool, default True): Whether to add `<s>` and `</s>` to each sentence.

        Returns:
            ndarray of float: The log10 probability of each sentence, empty sentences too.
        """
        return Batches(self._inner, sentences, threads, text, bos=bos, eos=eos).sentence_scores()

    @public(signatures.Model_token_scores)
    def token_scores(
        self,
        sentences: Source | Encoded,
        threads: int | None = None,
        *,
        bos: bool = True,
        eos: bool = True,
        text: ScoredTextOptions,
    ) -> TokenScores:
        """Score every token of many sentences.

        Args:
            sentences (file, iterable or Encoded): A path, an open file, or an iterable of strings or of
                token lists; or the result of encode().
            threads (int, optional): How many threads to use. Default: the usable cores.
            bos, eos (bool, default True): Whether to add `<s>` and `</s>` to each sentence.

        Returns:
            TokenScores: The log10 probability, the matched order and the OOV flag of every token.
        """
        return Batches(self._inner, sentences, threads, text, bos=bos, eos=eos).token_scores()

    @public(signatures.Model_encode)
    def encode(self, sentences: Source, threads: int | None = None, *, text: ScoredTextOptions) -> Encoded:
        """Tokenise once, so that score_batch() or token_scores() can start from word ids.

        Args:
            sentences (file or iterable): A path, an open file, or an iterable of strings or of token lists.
            threads (int, optional): How many threads to use. Default: the usable cores.

        Returns:
            Encoded: The sentences as this model's word ids.
        """
        return Batches(self._inner, sentences, threads, text).encoded()

    @public(signatures.Model_perplexity)
    def perplexity(
        self,
        source: Source | Encoded,
        threads: int | None = None,
        *,
        word_probs: PathName | None = None,
        text: ScoredTextOptions,
    ) -> Perplexity:
        """Measure the perplexity of a text. Blank lines are skipped.

        Args:
            source (file, iterable or Encoded): A path, an open file, or an iterable of strings or of
                token lists; or the result of encode().
            threads (int, optional): How many threads to use. Default: the usable cores.
            word_probs (path, optional): A file to write the probability of every token to, one a line.

        Returns:
            Perplexity: The perplexity with and without the OOVs, and the counts behind it.
        """
        return perplexity_of_text(self._inner, source, text, word_probs, threads)

    @public(signatures.Model_perplexities)
    def perplexities(
        self,
        documents: DocumentSource,
        threads: int | None = None,
        *,
        text: DocumentOptions,
    ) -> F64:
        """Measure the perplexity of each of many documents, over its lines.

        Args:
            documents (file or iterable): A path, an open file, a table's column, or an iterable of strings.
            threads (int, optional): How many threads to use. Default: the usable cores.

        Returns:
            ndarray of float: The perplexity of each document, with NaN for a document that is empty or None.
        """
        from fastngram.models.perplexities import perplexities

        return perplexities(self._inner, documents, text, threads)

    def prob(self, word: str, context: Sentence = ()) -> float:
        """Return the probability of one word after a context.

        Args:
            word (str): One word, or `</s>`. For a character model, one character or a space.
            context (str or list of str, optional): The words before. Start it with `<s>` for the start of a
                sentence.

        Returns:
            float: P(word | context), not its logarithm.
        """
        word_id = self._inner.vocab.id_or_unknown(self._space if word == " " else word)
        ids = np.array((NONE, *self._inner.history_of(context), word_id), np.uint32)
        return float(self._inner.probs(ids)[-1])

    def begin(self, bos: bool = True) -> tuple[int, ...]:
        """Start to score word by word.

        Args:
            bos (bool, default True): Whether to start a sentence, rather than with no context at all.

        Returns:
            tuple: The state before the first word, for advance().
        """
        return (START,) if bos and self.order > 1 else ()

    def distribution(self, context: Sentence = ()) -> F64:
        """Return the probabilities of all next words.

        Args:
            context (str or list of str, optional): The words before. Start it with `<s>` for the start of a
                sentence.

        Returns:
            ndarray of float: P(word | context) for every word, in the order of `vocab`.
        """
        return exp10(self._inner.next_scores(self._inner.history_of(context)))

    @checks_keywords
    def predict(self, context: Sentence = (), k: int = 10, *, prefix: str = "") -> list[tuple[str, float]]:
        """List the likeliest next words, which never include `<s>`.

        Args:
            context (str or list of str, optional): The words before. Start it with `<s>` for the start of a
                sentence.
            k (int, default 10): The most words to list.
            prefix (str, optional): List only words that start so. Their probabilities stay as they are.

        Returns:
            list of (str, float): The words with their probabilities, the best first.
        """
        history = self._inner.history_of(context)
        k = whole_number("k", k, 1)
        if prefix:
            ids, log10 = self._inner.best_completions(history, prefix, k)
        else:
            ids, log10 = self._inner.best_next(history, k)
        words = [self.vocab[word] for word in ids.tolist()]
        return list(zip(words, exp10(log10).tolist(), strict=True))

    @public(signatures.Model_generate, positional=("self", "seed"))
    def generate(self, *, context: Sentence = (), sampling: SamplingOptions) -> str:
        """Sample a sentence, without the unknown word.

        Args:
            context (str or list of str, optional): The first words of the sentence.

        Returns:
            str: The words after the context.
        """
        return sampled_sentence(self._inner, context, sampling)

    def info(self) -> dict[str, Any]:
        """Describe the model.

        Returns:
            dict: What `fastngram info --json` prints.
        """
        return self._inner.info()

    def ngrams(self, order: int | None = None) -> Iterator[tuple[tuple[str, ...], float]]:
        """List the n-grams that are stored.

        Args:
            order (int, optional): List only the n-grams of this length.

        Yields:
            (tuple of str, float): An n-gram's words, and log10 P(its last word | its other words).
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

    @public(signatures.Model_save)
    def save(self, path: PathName, *, threads: int | None = None, saving: SavingOptions) -> None:
        """Write the model to a file.

        Args:
            path (path): The file: ARPA if its name ends in .arpa, OpenFst's G if in .fst, and else binary.
            threads (int, optional): How many threads to use. Default: the usable cores.
        """
        saving.writer_for(path)  # now, or its traceback would keep the file mapped after close()
        save_model(self._inner, path, saving, threads)

    def close(self) -> None:
        """Release the model's memory and its file, as the end of a `with` block does.

        Windows cannot replace the file until then, or while a decoder or a mixture still uses the model.
        """
        vars(self).clear()
        release_scorer(self)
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


class _ClosedModel(Model):
    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):
            raise AttributeError(name)
        raise FastNgramError("this model is closed; load it again")

    def __repr__(self) -> str:
        return "<Model: closed>"


def id_model_of(model: Model) -> IdModel:
    """Return the `IdModel` that a model wraps, for the other folders."""
    if not isinstance(model, Model):
        raise TypeError("expected a model; open its file with fastngram.load")
    return model._inner
