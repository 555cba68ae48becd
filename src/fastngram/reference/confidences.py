"""Posteriors of links and words, from every path or hypothesis."""

from collections.abc import Callable, Sequence
from functools import cache

from fastngram.reference.lattices import Link

_ROUNDING = 1e-9


def _shares(totals: Sequence[float], scale: float) -> list[float]:
    weights = [10 ** (scale * (total - max(totals))) for total in totals]
    return [weight / sum(weights) for weight in weights]


def _shared_places(best: Sequence[str], rival: Sequence[str]) -> list[int]:
    """Return the places of the words of `best` that a rival has too. A gap costs 3, and a substitution 4."""

    @cache
    def cheapest(i: int, j: int) -> tuple[int, tuple[int, ...]]:
        if not i or not j:
            return 3 * (i + j), ()
        is_same = best[i - 1] == rival[j - 1]
        cost, places = cheapest(i - 1, j - 1)
        ways = [(cost, (*places, i - 1)) if is_same else (cost + 4, places)]
        ways += [(cost + 3, places) for cost, places in (cheapest(i - 1, j), cheapest(i, j - 1))]
        return min(ways, key=lambda way: way[0])

    return list(cheapest(len(best), len(rival))[1])


def list_confidences(texts: Sequence[str], totals: Sequence[float], scale: float) -> list[float]:
    """Return the confidence of each word of the best hypothesis.

    Args:
        texts: The hypotheses of one utterance.
        totals: Theirs, in log10.
        scale: What those are multiplied by to give posteriors.
    """
    best = texts[list(totals).index(max(totals))].split()
    confidences = [0.0] * len(best)
    for text, share in zip(texts, _shares(totals, scale), strict=True):
        for place in _shared_places(best, text.split()):
            confidences[place] += share
    return confidences


def _paths_between(links: Sequence[Link], start: int, end: int) -> list[list[int]]:
    if start == end:
        return [[]]
    leaving = [number for number, link in enumerate(links) if link[0] == start]
    return [[number, *rest] for number in leaving for rest in _paths_between(links, links[number][1], end)]


def link_posteriors(
    links: Sequence[Link], start: int, end: int, total: Callable[[str, float, float], float], scale: float
) -> list[float]:
    """Return for each link the summed posterior of the paths that take it.

    Args:
        links: As for all_paths().
        start: The first node.
        end: The last.
        total: Gives the total of a path from its words, its acoustic score and its LM score.
        scale: What totals are multiplied by to give posteriors.
    """
    paths = _paths_between(links, start, end)
    totals = []
    for path in paths:
        _, _, words, acoustic, lm = zip(*(links[number] for number in path), strict=True)
        totals.append(total(" ".join(filter(None, words)), sum(acoustic), sum(lm)))
    shares = list(zip(paths, _shares(totals, scale), strict=True))
    return [sum(share for path, share in shares if number in path) for number in range(len(links))]


def lattice_confidences(
    links: Sequence[Link], start: int, end: int, posteriors: Sequence[float], best: Sequence[str]
) -> list[float]:
    """Return the confidence of each word of a path, by the alignment of Xu, Povey, Mangu and Zhu (2011).

    Args:
        links: As for all_paths().
        start: The first node.
        end: The last.
        posteriors: Of the links.
        best: The words of the path.
    """

    def entering(node: int) -> dict[int, float]:
        """Return the probability of each link, given that it is the one into this node."""
        numbers = [number for number, link in enumerate(links) if link[1] == node and posteriors[number]]
        return {number: posteriors[number] / sum(posteriors[each] for each in numbers) for number in numbers}

    @cache
    def distance(node: int, words: int) -> float:
        """Return the expected edit distance between the ways to a node and so many words of the path."""
        if node == start:
            return words
        return sum(share * edit(number, words)[0] for number, share in entering(node).items())

    @cache
    def edit(number: int, words: int) -> tuple[float, int, int | None]:
        """Return the distance by way of a link, the words before it, and the place that its word matches."""
        source, _, word, _, _ = links[number]
        ways: list[tuple[float, int, int | None]] = []
        if word and words:
            is_same = word == best[words - 1]
            ways.append(
                (distance(source, words - 1) + (not is_same), words - 1, words - 1 if is_same else None)
            )
        ways.append((distance(source, words) + bool(word), words, None))
        if words:
            cost, before, place = edit(number, words - 1)
            ways.append((cost + 1, before, place))
        least = min(cost for cost, _, _ in ways)
        return next(way for way in ways if way[0] < least + _ROUNDING)

    confidences = [0.0] * len(best)
    for path in _paths_between(links, start, end):
        probability = 1.0
        places = []
        words = len(best)
        for number in reversed(path):
            probability *= entering(links[number][1]).get(number, 0)
            _, words, place = edit(number, words)
            places += [] if place is None else [place]
        for place in places:
            confidences[place] += probability
    return confidences
