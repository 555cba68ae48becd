"""P(w|h) = l c(hw) / c(h) + (1 - l) P(w|h'), with one l for each order and range of c(h)."""

from collections import Counter, defaultdict
from typing import Any

from fastngram.reference.counts import Counts, events, unpadded
from fastngram.reference.model import Formula
from fastngram.reference.smoothing import Kept, discounted
from fastngram.reference.text import Ngram, sentences

FOLDS, ENOUGH_TOKENS, SWEEPS, RANGES = 10, 1_000_000, 4, 12
Tie = tuple[int, int]
Steps = tuple[tuple[Tie, float], ...]  # of one held-out token: the MLE of each order whose history was seen


def _tie(counts: Counts, h: Ngram) -> Tie:
    return len(h), min(counts.totals[h].bit_length(), RANGES) if h else 1


def _steps(counts: Counts, ngram: Ngram) -> Steps:
    histories = [ngram[start:-1] for start in reversed(range(len(ngram)))]
    return tuple(
        (_tie(counts, h), counts[*h, ngram[-1]] / counts.totals[h]) for h in histories if counts.totals[h]
    )


def _deleted(counts: Counts) -> Counter[Steps]:
    """The occurrences of each n-gram are dealt to the folds in turn, from one that its spelling picks."""
    held_out, longest = Counter[Steps](), counts.of_order(counts.order)
    for fold in range(FOLDS):
        rest, held = Counts(counts.vocab, counts.order), {}
        for ngram, n in longest.items():
            first = sum("".join(unpadded(ngram)).encode())
            held[ngram] = sum((first + i) % FOLDS == fold for i in range(n))
            rest.add(ngram, n - held[ngram])
        for ngram, n in held.items():
            if n:
                held_out[_steps(rest, ngram)] += n
        if held_out.total() >= ENOUGH_TOKENS:
            break
    return held_out


def _best_weight(ends: list[tuple[float, float, int]]) -> float:
    """Maximise log l + log (1 - l) + the sum of n log(l high + (1 - l) low), by bisecting its slope."""
    left, right = 0.0, 1.0
    for _ in range(45):
        x = (left + right) / 2
        slope = (
            1 / x - 1 / (1 - x) + sum(n * (high - low) / (x * high + (1 - x) * low) for high, low, n in ends)
        )
        left, right = (x, right) if slope > 0 else (left, x)
    return left


def jelinek_mercer(counts: Counts, kept: Kept, dev: Any = None) -> Formula:
    if dev is None:
        held_out = _deleted(counts)
    else:
        held_out = Counter(
            _steps(counts, e) for s in sentences(dev) for e in events(counts.vocab.known(s), counts.order)
        )
    weights: defaultdict[Tie, float] = defaultdict(lambda: 0.5)
    tokens_of = defaultdict(list)
    for steps, n in held_out.items():
        for tie, _ in steps:
            tokens_of[tie].append((steps, n))

    def p(steps: Steps, tie: Tie, weight: float) -> float:
        result = 1 / len(counts.vocab)
        for own, mle in steps:
            share = weight if own == tie else weights[own]
            result = share * mle + (1 - share) * result
        return result

    for tie in sorted(tokens_of) * SWEEPS:
        weights[tie] = _best_weight([(p(steps, tie, 1), p(steps, tie, 0), n) for steps, n in tokens_of[tie]])
    return discounted(
        counts.after, kept, lambda h, n: n * (1 - weights[_tie(counts, h)]), 1 / len(counts.vocab)
    )
