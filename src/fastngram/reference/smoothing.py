"""The smoothing methods. Each takes counts and returns P(w|h) as a function.

h' is h without its oldest word, c(h) is the sum of c(hw) over all w, and V is the size of the vocabulary.

`kept(h, w)` says whether an n-gram reaches its order's minimum count. If it does not, its whole count
goes to the lower order; in a method that has no weight for the lower order, the n-gram is simply unseen.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

from fastngram.reference.counts import Counts, unpadded
from fastngram.reference.model import Formula
from fastngram.reference.text import BOS, Ngram

_ROUNDING = 1e-9  # an estimate this close to a limit is treated as equal to it

Kept = Callable[[Ngram, str], bool]
Curve = Callable[[int], float]  # N(r): how many n-grams were seen r times, perhaps smoothed


def _kept_count(counts: Counts, kept: Kept, h: Ngram, w: str) -> int:
    return counts[*h, w] if kept(h, w) else 0


def _kept_total(counts: Counts, kept: Kept, h: Ngram) -> int:
    return sum(count for w, count in counts.followers(h).items() if kept(h, w))


def _counts_of_counts(counts: Counts, order: int) -> Counter[int]:
    return Counter(counts.of_order(order).values())


def plus_delta(counts: Counts, kept: Kept, delta: float = 1e-4) -> Formula:
    """Return P(w|h) = (c(hw) + delta) / (c(h) + delta V)."""

    @cache
    def denominator(h: Ngram) -> float:
        return _kept_total(counts, kept, h) + delta * len(counts.vocab)

    def p(h: Ngram, w: str) -> float:
        if denominator(h) == 0:
            return 0.0
        return (_kept_count(counts, kept, h, w) + delta) / denominator(h)

    return p


def mle(counts: Counts, kept: Kept) -> Formula:
    """Return P(w|h) = c(hw) / c(h)."""
    return plus_delta(counts, kept, delta=0)


def witten_bell(counts: Counts, kept: Kept) -> Formula:
    """Return P(w|h) = (c(hw) + N1+(h) P(w|h')) / (c(h) + N1+(h)), where N1+(h) distinct words follow h."""

    @cache
    def dropped(h: Ngram) -> int:
        return counts.totals[h] - _kept_total(counts, kept, h)

    def p(h: Ngram, w: str) -> float:
        lower = p(h[1:], w) if h else 1 / len(counts.vocab)
        if counts.totals[h] == 0:
            return lower
        distinct = len(counts.followers(h))
        numerator = _kept_count(counts, kept, h, w) + (distinct + dropped(h)) * lower
        return numerator / (counts.totals[h] + distinct)

    return p


def stupid_backoff(counts: Counts, kept: Kept, alpha: float = 0.4) -> Formula:
    """Return S(w|h) = c(hw) / c(h) if hw was seen, or else alpha S(w|h'). It is not a probability."""

    def score(h: Ngram, w: str) -> float:
        if _kept_count(counts, kept, h, w) > 0:
            return counts[*h, w] / counts.totals[h]
        if not h:
            return 0.0
        return alpha * score(h[1:], w)

    return score


# Interpolation with discounts


def discounted(
    after: Mapping[Ngram, Counter[str]], kept: Kept, discount: Callable[[Ngram, int], float], uniform: float
) -> Formula:
    """Return P(w|h) = (c(hw) - D(hw)) / c(h) + (the sum of D(hv) over all v) / c(h) * P(w|h').

    after[h][w] is c(hw), and discount(h, c(hw)) is D(hw). Below the unigrams, P is `uniform`.
    """

    def freed(h: Ngram, w: str) -> float:
        count = after[h][w]
        if count > 0 and kept(h, w):
            return discount(h, count)
        return count

    @cache
    def total(h: Ngram) -> int:
        return after[h].total()

    @cache
    def total_freed(h: Ngram) -> float:
        return sum(freed(h, w) for w in after[h])

    def p(h: Ngram, w: str) -> float:
        lower = p(h[1:], w) if h else uniform
        if h not in after:
            return lower
        return (after[h][w] - freed(h, w)) / total(h) + total_freed(h) / total(h) * lower

    return p


def absolute(counts: Counts, kept: Kept, discount: float | None = None) -> Formula:
    """Return P(w|h) with one discount for each order: `discount`, or else N(1) / (N(1) + 2 N(2))."""

    @cache
    def estimated_discount(order: int) -> float:
        n = _counts_of_counts(counts, order)
        if n[1] == 0 or n[2] == 0:
            return 0.5
        return n[1] / (n[1] + 2 * n[2])

    def discount_for(h: Ngram, _count: int) -> float:
        if discount:
            return discount
        return estimated_discount(len(h) + 1)

    return discounted(counts.after, kept, discount_for, uniform=1 / len(counts.vocab))


def kneser_ney(counts: Counts, kept: Kept, discount: float | None = None) -> Formula:
    """Return P(w|h) from adjusted counts, with the given discount or else three for each order."""
    adjusted = _adjusted_counts(counts)

    @cache
    def estimated_discounts(order: int) -> dict[int, float]:
        counts_of_counts: Counter[int] = Counter()
        for h, followers in adjusted.items():
            if len(h) == order - 1:
                counts_of_counts.update(followers.values())
        return _modified_discounts(counts_of_counts)

    def discount_for(h: Ngram, count: int) -> float:
        if discount:
            return discount
        return estimated_discounts(len(h) + 1)[min(count, 3)]

    interpolated = discounted(adjusted, kept, discount_for, uniform=1 / (len(counts.vocab) - 1))

    def p(h: Ngram, w: str) -> float:
        if w == BOS:
            return 0.0
        return interpolated(unpadded(h), w)

    return p


def _adjusted_counts(counts: Counts) -> Mapping[Ngram, Counter[str]]:
    """Return how many distinct words come before each hw, or c(hw) where no word can come before it."""
    adjusted: defaultdict[Ngram, Counter[str]] = defaultdict(Counter)
    for h, followers in counts.after.items():
        if h != unpadded(h):
            continue
        keeps_its_count = len(h) == counts.order - 1 or h[:1] == (BOS,)
        for w, count in followers.items():
            if keeps_its_count:
                adjusted[h][w] = count
            if h:
                adjusted[h[1:]][w] += 1  # one more distinct word before h' w
    return adjusted


def _modified_discounts(n: Counter[int]) -> dict[int, float]:
    """Return the discounts for counts of 1, of 2, and of 3 or more, from the counts of counts."""
    fallback = {1: 0.5, 2: 1.0, 3: 1.5}
    if n[1] == 0 or n[2] == 0 or n[3] == 0:
        return fallback
    y = n[1] / (n[1] + 2 * n[2])
    discounts = {r: r - (r + 1) * y * n[r + 1] / n[r] for r in (1, 2, 3)}
    return discounts if min(discounts.values()) > _ROUNDING else fallback


# Katz's back-off


class _KatzHistory(NamedTuple):
    probs: dict[str, float]  # of the words that were seen after the history
    backoff: float


def _unsmoothed(n: Counter[int]) -> Curve:
    return lambda r: n[r]


def katz(
    counts: Counts, kept: Kept, cutoff: int = 7, *, curve: Callable[[Counter[int]], Curve] = _unsmoothed
) -> Formula:
    """Return P(w|h) = d(c(hw)) c(hw) / c(h) if hw was seen, or else backoff(h) P(w|h').

    The ratios d come from the `curve` through each order's counts of counts.
    """
    predicted_words = len(counts.vocab) - 1  # all but <s>
    ratios_by_order = {}
    for order in range(1, counts.order + 1):
        ratios_by_order[order] = _katz_ratios(curve(_counts_of_counts(counts, order)), cutoff)

    def lower(h: Ngram, w: str) -> float:
        return p(h[1:], w) if h else 1 / predicted_words

    @cache
    def history(h: Ngram) -> _KatzHistory:
        ratios = ratios_by_order[len(h) + 1]
        discounted_counts = {}
        for w, count in counts.followers(h).items():
            if kept(h, w):
                discounted_counts[w] = count * ratios.get(count, 1)
        discounted_total = sum(discounted_counts.values())
        if len(discounted_counts) == predicted_words:  # no word is left to back off
            probs = {w: count / discounted_total for w, count in discounted_counts.items()}
            return _KatzHistory(probs, backoff=0.0)

        total = counts.totals[h]
        if discounted_total == total:  # nothing was discounted, so the unseen words share one extra count
            total += 1
        mass = 1 - discounted_total / total
        lower_mass = 1 - sum(lower(h, w) for w in discounted_counts)
        probs = {w: count / total for w, count in discounted_counts.items()}
        return _KatzHistory(probs, backoff=mass / lower_mass)

    def p(h: Ngram, w: str) -> float:
        if w == BOS:
            return 0.0
        if w in history(h).probs:
            return history(h).probs[w]
        return history(h).backoff * lower(h, w)

    return p


def _katz_ratios(n: Curve, cutoff: int) -> dict[int, float]:
    """Return d(r) for the counts up to k, the highest cutoff for which all are between 0 and 1.

    d(r) = (r* / r - m) / (1 - m), where r* = (r + 1) N(r + 1) / N(r), and m = (k + 1) N(k + 1) / N(1).
    If there is no such k, each count up to the cutoff is discounted by 0.5.
    """
    for k in range(cutoff, 1, -1):
        if any(n(r) == 0 for r in range(1, k + 2)):
            continue
        m = (k + 1) * n(k + 1) / n(1)
        if m >= 1:
            continue
        ratios = {}
        for r in range(1, k + 1):
            r_star = (r + 1) * n(r + 1) / n(r)
            ratios[r] = (r_star / r - m) / (1 - m)
        if all(_ROUNDING < ratio < 1 - _ROUNDING for ratio in ratios.values()):
            return ratios
    return {r: (r - 0.5) / r for r in range(1, cutoff + 1)}


def good_turing(counts: Counts, kept: Kept, cutoff: int = 7) -> Formula:
    """Return Katz's P(w|h), with the counts of counts smoothed as in Simple Good-Turing."""
    return katz(counts, kept, cutoff, curve=_simple_good_turing)


def _simple_good_turing(n: Counter[int]) -> Curve:
    """Return the least-squares line of log Z(r) on log r. The curve is 0 unless its slope is below -1.

    Z(r) is N(r) spread over the gap around r: half the distance between the seen counts on either side.
    """
    seen = sorted(n)
    if len(seen) < 2:
        return lambda _: 0.0
    previous_counts = [0, *seen[:-1]]
    next_counts = [*seen[1:], 2 * seen[-1] - seen[-2]]
    xs = []
    ys = []
    for previous_r, r, next_r in zip(previous_counts, seen, next_counts, strict=True):
        z = n[r] / (0.5 * (next_r - previous_r))
        xs.append(math.log(r))
        ys.append(math.log(z))

    mean_x = sum(xs) / len(xs)
    mean_y = sum(ys) / len(ys)
    covariance = sum((x - mean_x) * (y - mean_y) for x, y in zip(xs, ys, strict=True))
    variance = sum((x - mean_x) ** 2 for x in xs)
    slope = covariance / variance
    if slope >= -1 - _ROUNDING:
        return lambda _: 0.0
    return lambda r: math.exp(mean_y + slope * (math.log(r) - mean_x))
