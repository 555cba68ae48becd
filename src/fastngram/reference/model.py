"""Scoring, given P(w | h)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from fastngram.reference.text import (
    BOS,
    EOS,
    Ngram,
    Sentence,
    Source,
    Vocabulary,
    lines,
    split,
    token_lists,
    without_markers,
)

Formula = Callable[[Ngram, str], float]


@dataclass(frozen=True)
class Perplexity:
    """The result of `Model.perplexity`, with the fields of `fastngram.Perplexity`."""

    perplexity: float
    perplexity_excluding_oov: float
    log10_prob: float
    tokens: int
    oov: int
    zero_probs: int
    sentences: int


def log10(p: float) -> float:
    """Return the logarithm of a probability, which is -inf for zero."""
    return math.log10(p) if p > 0 else -math.inf


class Model:
    """A language model that evaluates a formula for each token.

    Args:
        vocab (set of str): The vocabulary, such as the `vocab` of reference counts.
        order (int): The length of the longest n-grams.
        formula (callable): Returns P(w | h) from the history h and the word w. h is a tuple of at most `order
            - 1` words, and is padded with `<s>` if it starts a sentence.
    Examples:
        >>> vocab = fg.reference.count(["add the salt"]).vocab
        >>> uniform = fg.reference.Model(vocab, 1, lambda h, w: 1 / len(vocab))
        >>> round(uniform.perplexity(["add salt"]).perplexity, 3)
        6.0
    """

    def __init__(self, vocab: Vocabulary, order: int, formula: Formula) -> None:
        self.vocab = vocab
        self.order = order
        self._formula = formula

    def prob(self, word: str, context: Sentence = ()) -> float:
        """Return the probability of a word after a context.

        Args:
            word (str): One word, or `</s>`.
            context (str or list of str, default ()): The preceding words. For the start of a sentence, begin
                them with `<s>`.
        Returns:
            float: P(word | context), which is not a logarithm.
        """
        history: list[str] = []
        for token in split(context):
            if token == BOS:
                history = [BOS] * self.order
            else:
                history.append(self.vocab.spelling(token))
        start = max(len(history) - (self.order - 1), 0)
        return self._formula(tuple(history[start:]), self.vocab.spelling(word))

    def token_probs(self, sentence: Sentence, bos: bool = True, eos: bool = True) -> list[tuple[str, float]]:
        """Return the probability of each token of a sentence.

        Args:
            sentence (str or list of str): The text, or its tokens.
            bos, eos (bool, default True): Whether to add `<s>` and `</s>`. A marker in the text is used in
                any case.
        Returns:
            list of (str, float): Each predicted token with its probability. An OOV word is given as the
                unknown word.
        """
        tokens = split(sentence)
        predicted = self.vocab.known(without_markers(tokens))
        if eos or tokens[-1:] == [EOS]:
            predicted.append(EOS)
        context = []
        if bos or tokens[:1] == [BOS]:
            context.append(BOS)

        probs = []
        for word in predicted:
            probs.append((word, self.prob(word, context[-self.order :])))
            context.append(word)
        return probs

    def score(self, sentence: Sentence, bos: bool = True, eos: bool = True) -> float:
        """Return the log10 probability of one sentence.

        Args:
            sentence (str or list of str): The text, or its tokens.
            bos, eos (bool, default True): Whether to add `<s>` and `</s>`. A marker in the text is used in
                any case.
        Returns:
            float: The sum of log10 P(word | history) over the predicted tokens.
        """
        return sum(log10(p) for _, p in self.token_probs(sentence, bos, eos))

    def score_batch(self, sentences: Source, threads: int | None = None) -> list[float]:
        """Return the log10 probability of each sentence.

        Args:
            sentences (str, Path, open file or iterable): A text file, or sentences.
            threads (int, default None): Ignored. It is accepted to match `fastngram.Model.score_batch`.
        Returns:
            list of float: A score for each line, including blank lines.
        """
        return [self.score(sentence) for sentence in lines(sentences)]

    def perplexity(self, source: Source, *, encoding: str | None = None) -> Perplexity:
        """Return the perplexity of a text. Blank lines are skipped.

        Args:
            source (str, Path, open file or iterable): A text file, or sentences.
            encoding (str, default None): The encoding of files without a byte-order mark. By default it is
                UTF-8.
        Returns:
            Perplexity: The perplexity with and without OOV words, and the counts behind it.
        """
        text = token_lists(source, encoding)
        scores = []
        known_scores = []
        for sentence in text:
            for word, prob in self.token_probs(sentence):
                scores.append(log10(prob))
                if word != self.vocab.unknown:
                    known_scores.append(log10(prob))
        return Perplexity(
            perplexity=10 ** (-sum(scores) / len(scores)),
            perplexity_excluding_oov=10 ** (-sum(known_scores) / len(known_scores)),
            log10_prob=sum(scores),
            tokens=len(scores),
            oov=len(scores) - len(known_scores),
            zero_probs=scores.count(-math.inf),
            sentences=len(text),
        )
