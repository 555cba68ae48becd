"""The sources of hypotheses, in batches. Each source takes the total, and returns scored lists."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TYPE_CHECKING, Any, TypeAlias

from fastngram.base.errors import OptionError
from fastngram.base.pipeline import Pipeline, Stream
from fastngram.lists.lists import Lists
from fastngram.lists.nbest import NBest, lists_in
from fastngram.rescoring.pairing import Pairing
from fastngram.rescoring.scored_lists import ScoredLists, Searchable
from fastngram.rescoring.total import Total

if TYPE_CHECKING:
    from fastngram.lattices.graph import Graph
    from fastngram.lattices.reading import Lattice

ListsOrLattices: TypeAlias = "NBest | Lattice | Iterable[NBest] | Iterable[Lattice]"
Batch: TypeAlias = Lists | Searchable


def batches_of(source: ListsOrLattices) -> Pipeline[Batch]:
    """Return the batches of some lists or lattices, of which there must be at least one."""
    if isinstance(source, Stream) and (unread := source.take_pipeline()):
        return unread.map(as_batch)
    is_single = isinstance(source, NBest) or not isinstance(source, Iterable)
    given: Any = [source] if is_single else source
    by_kind = groupby(given, type)
    return Pipeline(
        _at_least_one(batch for kind, parts in by_kind for batch in _batches_of_kind(kind, parts))
    )


def as_batch(read: Lists | list[Graph]) -> Batch:
    """Return some lists or lattices from a reader as a batch."""
    if isinstance(read, Lists):
        return read
    from fastngram.rescoring.paths import Lattices

    return Lattices(read)


def _at_least_one(batches: Iterable[Batch]) -> Iterator[Batch]:
    is_empty = True
    for batch in batches:
        is_empty = False
        yield batch
    if is_empty:
        raise OptionError("there are no N-best lists to rescore")


def _batches_of_kind(kind: type, parts: Iterable[Any]) -> Iterator[Batch]:
    if issubclass(kind, NBest):
        return (batch for part in parts for batch in lists_in(part).batches())

    # Only lattices pay for importing their kernels.
    from fastngram.lattices.reading import Lattice
    from fastngram.rescoring.paths import lattice_batches

    if kind is Lattice:
        return lattice_batches(parts)
    raise TypeError(
        "expected lists or lattices; open files with fastngram.read_nbest or read_lattices, "
        "and for emissions give tune() their labels="
    )


def scored(batch: Batch, pairing: Pairing, total: Total, paths: int = 1) -> ScoredLists:
    """Return a batch as scored lists. A search gives up to `paths` of its best hypotheses."""
    if isinstance(batch, Searchable):
        return batch.best(pairing, total, paths)
    return ScoredLists(batch, pairing, total)
