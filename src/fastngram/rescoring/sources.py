"""The sources of hypotheses, in batches: lists, lattices or emissions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from typing import Any, TypeAlias

from fastngram.base.errors import OptionError
from fastngram.lattices.reading import Lattice
from fastngram.lists.lists import Lists
from fastngram.lists.nbest import NBest, lists_in
from fastngram.rescoring.pairing import Pairing
from fastngram.rescoring.paths import lattice_batches
from fastngram.rescoring.scored_lists import ScoredLists, Searchable
from fastngram.rescoring.total import Total

Source: TypeAlias = NBest | Lattice | Iterable[NBest] | Iterable[Lattice]
Batch: TypeAlias = Lists | Searchable


def _batches_of(source: Source) -> Iterator[Batch]:
    """Yield at least one batch."""
    given: Iterable[Any] = [source] if isinstance(source, (NBest, Lattice)) else source
    is_empty = True
    for kind, parts in groupby(given, type):
        for batch in _batches_of_kind(kind, parts):
            is_empty = False
            yield batch
    if is_empty:
        raise OptionError("there are no N-best lists to rescore, or emissions to decode")


def _batches_of_kind(kind: type, parts: Iterable[Any]) -> Iterator[Batch]:
    if kind is Lattice:
        return lattice_batches(parts)
    if issubclass(kind, Searchable):
        return iter(parts)
    if issubclass(kind, NBest):
        return (batch for part in parts for batch in lists_in(part).batches())
    raise TypeError(
        "expected lists or lattices; open files with fastngram.read_nbest or read_lattices, "
        "and for emissions give tune() their labels="
    )


def with_total(source: Source, total: Total) -> tuple[Iterator[Batch], Total]:
    """Return the batches, and the total as they need it."""
    batches = _batches_of(source)
    first = next(batches)
    if isinstance(first, Searchable):
        total = first.needed_total(total)
    return chain([first], batches), total


def scored(batch: Batch, pairing: Pairing, total: Total, paths: int = 1) -> ScoredLists:
    """Return a batch as scored lists. A search gives so many of its best hypotheses."""
    if isinstance(batch, Searchable):
        return batch.best(pairing, total, paths)
    return ScoredLists(batch, pairing, total)
