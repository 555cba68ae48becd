"""Checking each route through the kernels against the pure-Python reference."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fastngram import reference
from fastngram.base.arrays import F64, exp10, log10
from fastngram.base.options import given_names
from fastngram.counts.sources import DEFAULT_ORDER
from fastngram.em.fitting import fit_weights
from fastngram.files import decisions
from fastngram.files.input import Input
from fastngram.loading.load import load
from fastngram.models.description import ModelKind
from fastngram.models.model import Model, id_model_of
from fastngram.reference.counts import unpadded
from fastngram.smoothing.options import SmoothingOptions
from fastngram.storage.count_files import is_count_file
from fastngram.text.options import TextOptions
from fastngram.text.sources import read_sentences
from fastngram.text.vocabulary import as_symbols
from fastngram.training.job import Job, Smoothing
from fastngram.training.options import CountingOptions, EstimationOptions

_FLOAT64_TOLERANCE = 1e-9
_FLOAT32_TOLERANCE = 1e-5
_TINY = 1e-300  # a divisor in place of zero
_LISTS = 100  # sentences that are made into N-best lists
_DELETIONS_PER_LIST = 8
_EM_STEPS = 3


def _largest_difference(actual: Sequence[float] | F64, expected: Sequence[float] | F64) -> float:
    """Return the largest relative difference. It is infinite for a NaN, or for another number of values."""
    actual = np.asarray(actual, np.float64)
    expected = np.asarray(expected, np.float64)
    if actual.shape != expected.shape:
        return np.inf
    larger = np.maximum(actual, expected)
    differences = np.abs(actual - expected) / np.maximum(larger, _TINY)
    if np.isnan(differences).any():
        return np.inf
    return float(differences.max(initial=0))


def _as_nbest_lists(sentences: list[str]) -> list[str]:
    """Return the first sentences, each twice and then with each of its first words left out in turn."""
    hypotheses = []
    for sentence in sentences[:_LISTS]:
        hypotheses += [sentence, sentence]
        words = sentence.split(" ")
        for left_out in range(min(len(words), _DELETIONS_PER_LIST)):
            hypotheses.append(" ".join(words[:left_out] + words[left_out + 1 :]))
    return hypotheses


def _read_training_text(path: str, reading: TextOptions) -> list[str]:
    """Return the sentences of a file or a folder, and refuse a count file."""
    if os.path.isdir(path):
        return read_sentences(path, reading).to_list()
    with Input(path, reading.encoding) as source:
        if not reading.input_format and is_count_file(source):
            raise source.error("this is a count file, and the reference counts for itself; give the text")
        return read_sentences(source, reading).to_list()


class Crosscheck:
    """One model, trained by the kernels and by the reference. Each file is read once, for both."""

    def __init__(
        self,
        training_file: str,
        test_file: str,
        counting: CountingOptions,
        estimation: EstimationOptions,
        options: SmoothingOptions,
        reading: TextOptions,
        threads: int | None,
    ) -> None:
        wanted = Smoothing.of(estimation, options)
        training_text = _read_training_text(training_file, reading)
        test_text = self._test_text = read_sentences(test_file, reading).to_list()
        self._threads = threads
        order = DEFAULT_ORDER if counting.order is None else counting.order
        vocab = (
            None if counting.vocab is None else as_symbols(counting.vocab, reading.encoding).words.to_list()
        )
        dev = None if options.dev is None else read_sentences(options.dev, reading).to_list()
        wanted = wanted._replace(options=replace(options, dev=dev))

        job = Job(training_text, replace(counting, order=order, vocab=vocab), TextOptions(), threads)
        self._counts = job.counts()
        self._model = job.model(wanted)
        self._reference_counts = reference.count(
            training_text,
            order,
            vocab,
            vocab_size=counting.vocab_size,
            vocab_min_count=counting.vocab_min_count,
        )
        self._reference_model = reference.train(
            self._reference_counts,
            smoothing=estimation.smoothing,
            min_count=estimation.min_count,
            **{name: getattr(wanted.options, name) for name in given_names(options)},
        )

        self._test_tokens: list[list[str]] = []  # by sentence, with </s>
        expected_probs: list[float] = []
        for sentence in test_text:
            scored_tokens = self._reference_model.token_probs(sentence)
            self._test_tokens.append([token for token, _ in scored_tokens])
            expected_probs += [prob for _, prob in scored_tokens]
        self._expected_probs = np.array(expected_probs)

    @property
    def tokens(self) -> int:
        """Return the number of tokens in the test text."""
        return len(self._expected_probs)

    @property
    def default_tolerance(self) -> float:
        """Return the difference that rounding explains. Only a count-backed model has no 32-bit numbers."""
        if id_model_of(self._model).KIND is ModelKind.COUNTED:
            return _FLOAT64_TOLERANCE
        return _FLOAT32_TOLERANCE

    def differences(self) -> dict[str, float]:
        """Return the largest relative difference from the reference, for each route by name."""
        return {
            "counts": self._check_counts(),
            "token_scores": self._check_token_scores(self._model),
            "score_batch": self._check_score_batch(),
            "score": self._check_score(),
            "advance": self._check_advance(),
            "saved_model": self._check_saved_model(),
            "em": self._check_em(),
        }

    def _check_counts(self) -> float:
        expected = {}
        for order in range(1, self._reference_counts.order + 1):
            for ngram, times in self._reference_counts.of_order(order).items():
                expected[unpadded(ngram)] = times
        actual = dict(self._counts.ngrams())
        ngrams = list(actual | expected)
        actual_counts = [actual.get(ngram, 0) for ngram in ngrams]
        expected_counts = [expected.get(ngram, 0) for ngram in ngrams]
        return _largest_difference(actual_counts, expected_counts)

    def _check_token_scores(self, model: Model) -> float:
        scores = model.token_scores(self._test_text, self._threads)
        return _largest_difference(exp10(scores.log10), self._expected_probs)

    def _check_score_batch(self) -> float:
        """Check N-best lists too, since repeated lines and windows take a route of their own."""
        differences = []
        for sentences in (self._test_text, _as_nbest_lists(self._test_text)):
            scores = self._model.score_batch(sentences, self._threads)
            differences.append(self._compare_sentence_scores(sentences, scores))
        return max(differences)

    def _check_score(self) -> float:
        scores = np.array([self._model.score(sentence) for sentence in self._test_text])
        return self._compare_sentence_scores(self._test_text, scores)

    def _compare_sentence_scores(self, sentences: list[str], scores: F64) -> float:
        """Compare the geometric means of the tokens' probabilities, so one tolerance serves every length."""
        lengths = []
        expected_means = []
        for sentence in sentences:
            probs = np.array([prob for _, prob in self._reference_model.token_probs(sentence)])
            lengths.append(len(probs))
            expected_means.append(log10(probs).mean())
        actual_means = scores / np.array(lengths)
        return _largest_difference(exp10(actual_means), exp10(np.array(expected_means)))

    def _check_advance(self) -> float:
        scores = []
        for tokens in self._test_tokens:
            state = self._model.begin()
            for token in tokens:
                step = self._model.advance(state, token)
                scores.append(step.log10)
                state = step.state
        return _largest_difference(exp10(np.array(scores)), self._expected_probs)

    def _check_saved_model(self) -> float:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            path = os.path.join(folder, "model.fng")
            self._model.save(path)
            with decisions.recorded(()):  # this file is none of the user's
                return self._check_token_scores(load(path, verify=True))

    def _check_em(self) -> float:
        """Check the weights after a few steps, for a mixture of the model and the uniform distribution."""
        uniform = np.full(self.tokens, 1 / len(self._model.vocab))
        probs = np.column_stack((self._expected_probs.clip(max=1), uniform))
        fit = fit_weights(probs, method="em", tolerance=0, max_iterations=_EM_STEPS, threads=self._threads)
        expected = reference.fit_weights(probs.tolist(), 0, _EM_STEPS)
        return _largest_difference(fit.weights, expected)
