"""Every path of a small lattice."""

from collections.abc import Sequence
from typing import NamedTuple

Link = tuple[int, int, str | None, float, float]


class NamedLink(NamedTuple):
    """A `Link` with names for its fields."""

    source: int
    target: int
    word: str | None
    acoustic: float
    lm: float


class LatticePath(NamedTuple):
    """The words of a path, and the sums of its links' scores."""

    text: str
    acoustic: float
    lm: float


def all_paths(links: Sequence[Link], start: int, end: int) -> list[LatticePath]:
    """Return every path of a small lattice.

    The paths come in the order of the links, depth first: where two paths diverge, the path that takes the
    earlier link comes first.

    Args:
        links (list of tuple): Each link is (source node, target node, word or None, acoustic score, LM
            score). The links must not form a cycle.
        start (int): The first node.
        end (int): The last node.
    Returns:
        list of LatticePath: Each path's `text`, and the sums of its `acoustic` and its `lm` scores.
    Examples:
        >>> links = [(0, 1, "add", -1.0, -0.5), (1, 2, "salt", -1.0, -0.5), (1, 2, None, -3.0, 0.0)]
        >>> [tuple(path) for path in fg.reference.all_paths(links, 0, 2)]
        [('add salt', -2.0, -1.0), ('add', -4.0, -0.5)]
    """
    if start == end:
        return [LatticePath("", 0.0, 0.0)]
    paths = []
    for source, target, word, acoustic, lm in links:
        if source != start:
            continue
        for rest in all_paths(links, target, end):
            text = f"{word} {rest.text}".strip() if word else rest.text
            paths.append(LatticePath(text, acoustic + rest.acoustic, lm + rest.lm))
    return paths
