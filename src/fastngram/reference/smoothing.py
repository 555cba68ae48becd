"""The smoothing methods. Each takes counts and gives P(w | h); h[1:] is h without its oldest word.

`kept(h, w)` says whether an n-gram reaches its order's minimum count. One that does not gives its
whole count to the shorter history, or is simply unseen where a method has no such share.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from functools import cache

from fastngram.reference.counts import Counts, unpadded
from fastngram.reference.model import Formula
from fastngram.reference.text import BOS, Ngram

Kept = Callable[[Ngram, str], bool]


def plus_delta(counts: Counts, kept: Kept, delta: float = 1e-4) -> Formula:
    total = cache(lambda h: sum(n for w, n in counts.followers(h).items() if kept(h, w)))

    def p(h: Ngram, w: str) -> float:
        denominator: float = total(h) + delta * len(counts.vocab)
        return (counts[*h, w] * kept(h, w) + delta) / denominator if denominator else 0.0

    return p


def mle(counts: Counts, kept: Kept) -> Formula:
    return plus_delta(counts, kept, 0)


def witten_bell(counts: Counts, kept: Kept) -> Formula:
    dropped = cache(lambda h: sum(n for w, n in counts.followers(h).items() if not kept(h, w)))

    def p(h: Ngram, w: str) -> float:
        lower = p(h[1:], w) if h else 1 / len(counts.vocab)
        if not counts.totals[h]:
            return lower
        distinct = len(counts.followers(h))
        return float(counts[*h, w] * kept(h, w) + (distinct + dropped(h)) * lower) / (
            counts.totals[h] + distinct
        )

    return p


def stupid_backoff(counts: Counts, kept: Kept, alpha: float = 0.4) -> Formula:
    def score(h: Ngram, w: str) -> float:
        if counts[*h, w] and kept(h, w):
            return counts[*h, w] / counts.totals[h]
        return alpha * score(h[1:], w) if h else 0.0

    return score


def discounted(
    after: Mapping[Ngram, Counter[str]], kept: Kept, discount: Callable[[Ngram, int], float], uniform: float
) -> Formula:
    """P(w|h) = (c(hw) - D) / c(h) + (sum of D over the words after h) / c(h) * P(w|h')"""

    def taken(h: Ngram, w: str) -> float:
        return discount(h, after[h][w]) if after[h][w] and kept(h, w) else after[h][w]

    @cache
    def sums(h: Ngram) -> tuple[int, float]:
        return after[h].total(), sum(taken(h, w) for w in after[h])

    def p(h: Ngram, w: str) -> float:
        lower = p(h[1:], w) if h else uniform
        if h not in after:
            return lower
        total, freed = sums(h)
        return (after[h][w] - taken(h, w)) / total + freed / total * lower

    return p


def absolute(counts: Counts, kept: Kept, discount: float | None = None) -> Formula:
    @cache
    def d(order: int) -> float:
        n = Counter(counts.of_order(order).values())
        return discount or (n[1] / (n[1] + 2 * n[2]) if n[1] and n[2] else 0.5)

    return discounted(counts.after, kept, lambda h, _: d(len(h) + 1), 1 / len(counts.vocab))


def kneser_ney(counts: Counts, kept: Kept, discount: float | None = None) -> Formula:
    adjusted: defaultdict[Ngram, Counter[str]] = defaultdict(Counter)
    for h, words in counts.after.items():
        for w, n in words.items() if h == unpadded(h) else ():
            if len(h) == counts.order - 1 or h[:1] == (BOS,):
                adjusted[h][w] = n
            if h:
                adjusted[h[1:]][w] += 1  # one more distinct word before h' w

    @cache
    def d(order: int) -> list[float]:
        n = Counter(a for h, words in adjusted.items() if len(h) == order - 1 for a in words.values())
        if n[1] and n[2] and n[3]:
            y = n[1] / (n[1] + 2 * n[2])
            found = [1 - 2 * y * n[2] / n[1], 2 - 3 * y * n[3] / n[2], 3 - 4 * y * n[4] / n[3]]
            if min(found) > 1e-9:
                return found
        return [0.5, 1, 1.5]

    p = discounted(
        adjusted, kept, lambda h, a: discount or d(len(h) + 1)[min(a, 3) - 1], 1 / (len(counts.vocab) - 1)
    )
    return lambda h, w: 0.0 if w == BOS else p(unpadded(h), w)


def _katz_ratios(n: Callable[[int], float], cutoff: int) -> dict[int, float]:
    for k in range(cutoff, 1, -1):
        if all(n(r) for r in range(1, k + 2)) and (m := (k + 1) * n(k + 1) / n(1)) < 1:
            d = {r: ((r + 1) * n(r + 1) / n(r) / r - m) / (1 - m) for r in range(1, k + 1)}
            if min(d.values()) > 1e-9 and max(d.values()) < 1 - 1e-9:
                return d
    return {r: (r - 0.5) / r for r in range(1, cutoff + 1)}


def katz(
    counts: Counts,
    kept: Kept,
    cutoff: int = 7,
    *,
    curve: Callable[[Counter[int]], Callable[[int], float]] = lambda n: n.__getitem__,
) -> Formula:
    ratios = {
        n: _katz_ratios(curve(Counter(counts.of_order(n).values())), cutoff)
        for n in range(1, counts.order + 1)
    }

    def lower(h: Ngram, w: str) -> float:
        return p(h[1:], w) if h else 1 / (len(counts.vocab) - 1)

    @cache
    def seen(h: Ngram) -> tuple[dict[str, float], float]:
        """The probabilities of the words seen after h, and the back-off weight."""
        own = {w: n * ratios[len(h) + 1].get(n, 1) for w, n in counts.followers(h).items() if kept(h, w)}
        if len(own) == len(counts.vocab) - 1:
            return {w: n / sum(own.values()) for w, n in own.items()}, 0.0
        total = counts.totals[h] + (sum(own.values()) == counts.totals[h])
        return {w: n / total for w, n in own.items()}, (1 - sum(own.values()) / total) / (
            1 - sum(lower(h, w) for w in own)
        )

    def p(h: Ngram, w: str) -> float:
        own, weight = seen(h)
        return 0.0 if w == BOS else own[w] if w in own else weight * lower(h, w)

    return p


def _simple_good_turing(n: Counter[int]) -> Callable[[int], float]:
    seen = sorted(n)
    if len(seen) < 2:
        return lambda _: 0.0
    neighbours = zip([0, *seen[:-1]], seen, [*seen[1:], 2 * seen[-1] - seen[-2]], strict=True)
    points = [(math.log(r), math.log(n[r] / (0.5 * (t - q)))) for q, r, t in neighbours]
    x0, y0 = (sum(values) / len(points) for values in zip(*points, strict=True))
    b = sum((x - x0) * (y - y0) for x, y in points) / sum((x - x0) ** 2 for x, _ in points)
    return lambda r: math.exp(y0 + b * (math.log(r) - x0)) if b < -1 - 1e-9 else 0.0


def good_turing(counts: Counts, kept: Kept, cutoff: int = 7) -> Formula:
    return katz(counts, kept, cutoff, curve=_simple_good_turing)
