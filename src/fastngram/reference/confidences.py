"""Posteriors of links and words, by enumerating every path or hypothesis."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from fastngram.reference.lattices import Link, NamedLink

_ROUNDING = 1e-9
_GAP_COST = 3  # of an insertion or a deletion
_SUBSTITUTION_COST = 4


class _Alignment(NamedTuple):
    """An alignment of a hypothesis to the best hypothesis."""

    cost: int
    matched: tuple[int, ...]  # the positions of the best hypothesis that match


class _Edit(NamedTuple):
    """The cheapest alignment of the partial paths that end in one link to a prefix of the best path."""

    distance: float
    words_before: int  # how many words of the best path are aligned before the link
    matched: int | None  # the position in the best path that the link's word matches


def _posteriors(totals: Sequence[float], scale: float) -> list[float]:
    """Return the posterior of each total: 10 ** (scale * total), normalised to sum to 1."""
    weights = [10 ** (scale * (total - max(totals))) for total in totals]
    return [weight / sum(weights) for weight in weights]


def _matched_positions(best: Sequence[str], hypothesis: Sequence[str]) -> tuple[int, ...]:
    """Return the positions of the words of `best` that match in its cheapest alignment to a hypothesis."""

    @cache
    def cheapest(i: int, j: int) -> _Alignment:
        """Return the cheapest alignment of best[:i] and hypothesis[:j]."""
        if not i or not j:
            return _Alignment(_GAP_COST * (i + j), ())
        diagonal = cheapest(i - 1, j - 1)
        if best[i - 1] == hypothesis[j - 1]:
            choices = [_Alignment(diagonal.cost, (*diagonal.matched, i - 1))]
        else:
            choices = [_Alignment(diagonal.cost + _SUBSTITUTION_COST, diagonal.matched)]
        for shorter in (cheapest(i - 1, j), cheapest(i, j - 1)):
            choices.append(_Alignment(shorter.cost + _GAP_COST, shorter.matched))
        return min(choices, key=lambda choice: choice.cost)

    return cheapest(len(best), len(hypothesis)).matched


def list_confidences(texts: Sequence[str], totals: Sequence[float], scale: float) -> list[float]:
    """Return the confidence of each word of the best hypothesis of an N-best list.

    Args:
        texts (list of str): The hypotheses of one utterance.
        totals (list of float): The total score of each hypothesis, in log10.
        scale (float): The posterior scale. A hypothesis has the weight 10 ** (scale * total).
    Returns:
        list of float: For each word, the summed posterior of the hypotheses whose alignment matches it.
    Examples:
        >>> confidences = fg.reference.list_confidences(["add salt", "add oil"], [-1.0, -2.0], scale=1.0)
        >>> [round(confidence, 3) for confidence in confidences]
        [1.0, 0.909]
    """
    best = texts[list(totals).index(max(totals))].split()
    confidences = [0.0] * len(best)
    for text, posterior in zip(texts, _posteriors(totals, scale), strict=True):
        for position in _matched_positions(best, text.split()):
            confidences[position] += posterior
    return confidences


def _paths_between(links: Sequence[NamedLink], start: int, end: int) -> list[list[int]]:
    """Return every path from `start` to `end`, as a list of the numbers of its links."""
    if start == end:
        return [[]]
    paths = []
    for number, link in enumerate(links):
        if link.source == start:
            paths += [[number, *rest] for rest in _paths_between(links, link.target, end)]
    return paths


def link_posteriors(
    links: Sequence[Link], start: int, end: int, total: Callable[[str, float, float], float], scale: float
) -> list[float]:
    """Return the posterior probability of each link of a small lattice.

    Args:
        links (list of tuple): The links, as for `all_paths`.
        start (int): The first node.
        end (int): The last node.
        total (callable): Returns the log10 total of a path from its text, its acoustic score and its LM
            score.
        scale (float): The posterior scale. A path has the weight 10 ** (scale * total).
    Returns:
        list of float: For each link, the summed posterior of the paths that contain it.
    Examples:
        >>> links = [(0, 1, "add", 0.0, 0.0), (1, 2, "salt", -1.0, 0.0), (1, 2, "oil", -2.0, 0.0)]
        >>> posteriors = fg.reference.link_posteriors(links, 0, 2, lambda text, am, lm: am + lm, scale=1.0)
        >>> [round(posterior, 3) for posterior in posteriors]
        [1.0, 0.909, 0.091]
    """
    named_links = [NamedLink(*link) for link in links]
    paths = _paths_between(named_links, start, end)
    totals = []
    for path in paths:
        path_links = [named_links[number] for number in path]
        text = " ".join(link.word for link in path_links if link.word)
        acoustic = sum(link.acoustic for link in path_links)
        lm = sum(link.lm for link in path_links)
        totals.append(total(text, acoustic, lm))

    scored_paths = list(zip(paths, _posteriors(totals, scale), strict=True))
    posteriors = []
    for number in range(len(links)):
        posteriors.append(sum(posterior for path, posterior in scored_paths if number in path))
    return posteriors


def lattice_confidences(
    links: Sequence[Link], start: int, end: int, posteriors: Sequence[float], best: Sequence[str]
) -> list[float]:
    """Return the confidence of each word of a path, by the alignment of Xu, Povey, Mangu and Zhu (2011).

    Args:
        links (list of tuple): The links, as for `all_paths`.
        start (int): The first node.
        end (int): The last node.
        posteriors (list of float): The posterior of each link, as `link_posteriors` returns them.
        best (list of str): The words of the path.
    Returns:
        list of float: For each word, the summed posterior of the paths whose alignment matches it.
    Examples:
        >>> links = [(0, 1, "add", 0.0, 0.0), (1, 2, "salt", 0.0, 0.0), (1, 2, "oil", 0.0, 0.0)]
        >>> fg.reference.lattice_confidences(links, 0, 2, [1.0, 0.75, 0.25], ["add", "salt"])
        [1.0, 0.75]
    """

    named_links = [NamedLink(*link) for link in links]

    def entering(node: int) -> dict[int, float]:
        """Return the probability of each link into a node, given that a path goes through the node."""
        incoming = {}
        for number, link in enumerate(named_links):
            if link.target == node and posteriors[number]:
                incoming[number] = posteriors[number]
        node_posterior = sum(incoming.values())
        return {number: posterior / node_posterior for number, posterior in incoming.items()}

    @cache
    def distance(node: int, words: int) -> float:
        """Return the expected edit distance between the partial paths to a node and best[:words]."""
        if node == start:
            return words
        return sum(share * edit(number, words).distance for number, share in entering(node).items())

    @cache
    def edit(number: int, words: int) -> _Edit:
        """Return the cheapest alignment via a link to best[:words]. The earlier choice wins a tie."""
        link = named_links[number]
        last = words - 1
        choices = []
        if link.word and words:
            if link.word == best[last]:
                choices.append(_Edit(distance(link.source, last), last, matched=last))
            else:  # a substitution
                choices.append(_Edit(distance(link.source, last) + 1, last, matched=None))
        insertion_cost = 1 if link.word else 0
        choices.append(_Edit(distance(link.source, words) + insertion_cost, words, matched=None))
        if words:  # a deletion
            shorter = edit(number, last)
            choices.append(shorter._replace(distance=shorter.distance + 1))
        lowest = min(choice.distance for choice in choices)
        return next(choice for choice in choices if choice.distance < lowest + _ROUNDING)

    confidences = [0.0] * len(best)
    for path in _paths_between(named_links, start, end):
        probability = 1.0
        matched_positions = []
        words = len(best)
        for number in reversed(path):
            probability *= entering(named_links[number].target).get(number, 0)
            chosen = edit(number, words)
            words = chosen.words_before
            if chosen.matched is not None:
                matched_positions.append(chosen.matched)
        for position in matched_positions:
            confidences[position] += probability
    return confidences
