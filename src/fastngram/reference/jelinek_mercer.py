"""P(w|h) = weight * c(hw) / c(h) + (1 - weight) * P(w|h')

Histories of the same length whose c(h) is in the same range are a bucket, and share one weight. The weights
are fitted to held-out tokens, one weight at a time.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

from fastngram.reference.counts import Counts, events, unpadded
from fastngram.reference.model import Formula
from fastngram.reference.smoothing import Kept, discounted
from fastngram.reference.text import Ngram, Source, sentences

FOLDS = 10
ENOUGH_TOKENS = 1_000_000  # once this many tokens are held out, the other folds are skipped
SWEEPS = 4  # over all the weights
RANGES = 12  # of c(h): 1, 2 to 3, 4 to 7, and so on; the last range has no upper end
BISECTIONS = 45
STARTING_WEIGHT = 0.5


class Bucket(NamedTuple):
    """The histories that share a weight."""

    history_length: int
    count_range: int


class Step(NamedTuple):
    """One order's step in the interpolation for a held-out token."""

    bucket: Bucket
    mle: float  # c(hw) / c(h)


Steps = tuple[Step, ...]  # of one token: a step for each of its histories that was seen, the shortest first


class Extremes(NamedTuple):
    """A token's probability if one weight is 1, and if it is 0. It is linear in between."""

    at_one: float
    at_zero: float
    occurrences: int


def jelinek_mercer(counts: Counts, kept: Kept, dev: Source | None = None) -> Formula:
    """Return P(w|h), with weights that are fitted to the text `dev`, or else by deleted interpolation."""
    held_out = _held_out_by_deletion(counts) if dev is None else _held_out_text(counts, dev)
    uniform = 1 / len(counts.vocab)
    weights = _fitted_weights(held_out, uniform)

    def discount(h: Ngram, count: int) -> float:
        return count * (1 - weights.get(_bucket(counts, h), STARTING_WEIGHT))

    return discounted(counts.after, kept, discount, uniform)


def _bucket(counts: Counts, h: Ngram) -> Bucket:
    if not h:
        return Bucket(history_length=0, count_range=1)
    return Bucket(len(h), min(counts.totals[h].bit_length(), RANGES))


def _steps(counts: Counts, ngram: Ngram) -> Steps:
    w = ngram[-1]
    steps = []
    for start in reversed(range(len(ngram))):
        h = ngram[start:-1]
        if counts.totals[h] > 0:
            steps.append(Step(_bucket(counts, h), counts[*h, w] / counts.totals[h]))
    return tuple(steps)


def _held_out_text(counts: Counts, dev: Source) -> Counter[Steps]:
    held_out: Counter[Steps] = Counter()
    for sentence in sentences(dev):
        for ngram in events(counts.vocab.known(sentence), counts.order):
            held_out[_steps(counts, ngram)] += 1
    return held_out


def _held_out_by_deletion(counts: Counts) -> Counter[Steps]:
    """Return the tokens of each fold, with their steps in the counts of the other folds."""
    held_out: Counter[Steps] = Counter()
    longest = counts.of_order(counts.order)
    for fold in range(FOLDS):
        in_fold = {ngram: _occurrences_in_fold(ngram, count, fold) for ngram, count in longest.items()}
        other_folds = Counts(counts.vocab, counts.order)
        for ngram, count in longest.items():
            other_folds.add(ngram, count - in_fold[ngram])
        for ngram, count in in_fold.items():
            if count > 0:
                held_out[_steps(other_folds, ngram)] += count
        if held_out.total() >= ENOUGH_TOKENS:
            break
    return held_out


def _occurrences_in_fold(ngram: Ngram, count: int, fold: int) -> int:
    """Return how many of an n-gram's occurrences fall in a fold.

    They are dealt to the folds in turn, starting at a fold that the sum of the n-gram's bytes chooses.
    """
    first_fold = sum("".join(unpadded(ngram)).encode())
    folds = [(first_fold + occurrence) % FOLDS for occurrence in range(count)]
    return folds.count(fold)


def _fitted_weights(held_out: Counter[Steps], uniform: float) -> dict[Bucket, float]:
    """Return the weight of each bucket that has held-out tokens."""
    tokens_in: defaultdict[Bucket, list[Steps]] = defaultdict(list)
    for steps in held_out:
        for step in steps:
            tokens_in[step.bucket].append(steps)

    weights = dict.fromkeys(tokens_in, STARTING_WEIGHT)
    for _ in range(SWEEPS):
        for bucket in sorted(tokens_in):
            with_one = weights | {bucket: 1.0}
            with_zero = weights | {bucket: 0.0}
            tokens = []
            for steps in tokens_in[bucket]:
                at_one = _interpolated(steps, with_one, uniform)
                at_zero = _interpolated(steps, with_zero, uniform)
                tokens.append(Extremes(at_one, at_zero, held_out[steps]))
            weights[bucket] = _best_weight(tokens)
    return weights


def _interpolated(steps: Steps, weights: dict[Bucket, float], uniform: float) -> float:
    prob = uniform
    for step in steps:
        weight = weights[step.bucket]
        prob = weight * step.mle + (1 - weight) * prob
    return prob


def _best_weight(tokens: list[Extremes]) -> float:
    """Return the x that maximises log x + log(1 - x) + the tokens' log-likelihood, by bisecting the slope."""
    low = 0.0
    high = 1.0
    for _ in range(BISECTIONS):
        x = (low + high) / 2
        likelihood_slope = 0.0
        for at_one, at_zero, occurrences in tokens:
            prob = x * at_one + (1 - x) * at_zero
            likelihood_slope += occurrences * (at_one - at_zero) / prob
        if 1 / x - 1 / (1 - x) + likelihood_slope > 0:
            low = x
        else:
            high = x
    return low
