"""N-best lists as users see them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fastngram.base.arrays import F64, I64, offsets_of
from fastngram.base.columns import TOTAL
from fastngram.base.errors import InputError
from fastngram.lists.lists import Lists
from fastngram.lists.words import WordTimes
from fastngram.pickles import PickledByName
from fastngram.strings.spans import Spans
from fastngram.text.sources import Sentence


class NBest(PickledByName):
    """The hypotheses of some utterances. Utterance i owns rows [offsets[i], offsets[i + 1]) of each column.

    A position, an id, a slice, a list of either or a mask gives the `NBest` of just those utterances.
    Iterating gives one for each utterance, and `rescore` and `tune` take any list of them.

    Args:
        hypotheses: For each utterance, a list of strings or of token lists.
        scores: For each utterance a list of numbers, higher being better; or column names mapped to such
            lists.
        ids: A distinct name for each utterance; by default numbers from 1.
        refs: The reference of each utterance, or None where it has none.
    """

    _times: WordTimes | None = None  # the pickles of format version 2 have none

    def __init__(
        self,
        hypotheses: Sequence[Sequence[Sentence]],
        scores: Sequence[Sequence[float]] | Mapping[str, Sequence[Sequence[float]]],
        ids: Sequence[str] | None = None,
        refs: Sequence[str | None] | None = None,
    ) -> None:
        if isinstance(hypotheses, os.PathLike) or any(isinstance(texts, str) for texts in hypotheses):
            raise TypeError(
                "hypotheses must hold a list of sentences for each utterance; read_nbest() opens a file"
            )
        lengths = [len(texts) for texts in hypotheses]
        utterances = len(lengths)
        names = [str(name) for name in (range(1, utterances + 1) if ids is None else ids)]
        ids_fit = len(names) == len(set(names)) == utterances
        refs_fit = refs is None or len(refs) == utterances
        if not (ids_fit and refs_fit):
            raise InputError("give one distinct id, and one reference if any, for each list of hypotheses")
        if 0 in lengths:
            raise InputError(f"utterance {names[lengths.index(0)]} has no hypotheses; give it an empty one")
        scores_by_name = scores if isinstance(scores, Mapping) else {TOTAL: scores}
        lists = Lists(
            ids=names,
            offsets=offsets_of(np.array(lengths, np.int64)),
            text=Spans.from_strings([text for texts in hypotheses for text in texts]),
            columns={name: _column(name, values, lengths) for name, values in scores_by_name.items()},
            refs=[] if refs is None else list(refs),
            is_named=ids is not None,
        )
        self._adopt(lists)

    def _adopt(self, lists: Lists) -> None:
        self.ids = lists.ids
        self.offsets = lists.offsets
        self.columns = lists.columns
        self.refs = lists.outline().refs
        self._text = lists.text
        self._named = lists.is_named
        self._times = lists.times

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, wanted: int | str | slice | Iterable[int] | Iterable[str]) -> NBest:
        return nbest_of(lists_in(self).take(self._positions(wanted)))

    def __iter__(self) -> Iterator[NBest]:
        lists = lists_in(self)
        return (nbest_of(lists.part(position, position + 1)) for position in range(len(lists)))

    def __contains__(self, name: object) -> bool:
        return name in self.ids

    def _positions(self, wanted: int | str | slice | Iterable[int] | Iterable[str]) -> I64:
        """Return the positions of the utterances that an index names."""
        if isinstance(wanted, slice):
            return np.arange(*wanted.indices(len(self)), dtype=np.int64)
        keys: list[Any] = (
            [wanted] if isinstance(wanted, str) or not isinstance(wanted, Iterable) else list(wanted)
        )
        if keys and all(isinstance(key, (bool, np.bool_)) for key in keys):
            if len(keys) != len(self):
                raise IndexError(f"the mask has {len(keys):,} items, for {len(self):,} utterances")
            return np.flatnonzero(keys).astype(np.int64)
        if keys and isinstance(keys[0], str):
            position_of = {name: position for position, name in enumerate(self.ids)}
            positions = [position_of[name] for name in keys]
        else:
            positions = [range(len(self))[key] for key in keys]
        if len(set(positions)) < len(positions):
            raise InputError("an utterance is asked for twice, but each id must be distinct")
        return np.array(positions, np.int64)

    def texts(self, utterance: int) -> list[str]:
        """Return the hypotheses of one utterance.

        Args:
            utterance: Its position, from 0.
        """
        row = range(len(self))[utterance]
        return self._text[self.offsets[row] : self.offsets[row + 1]].to_list()

    def __repr__(self) -> str:
        return (
            f"<NBest: {len(self):,} utterances, {len(self._text):,} hypotheses, columns {list(self.columns)}>"
        )


def _column(name: str, scores: Sequence[Sequence[float]], lengths: list[int]) -> F64:
    """Return the scores of all lists as one array."""
    column = np.concatenate([np.empty(0), *scores], dtype=np.float64)
    if [len(values) for values in scores] != lengths or not (column < np.inf).all():
        raise InputError(f"column {name!r} must have one score for each hypothesis, and no NaN or +inf")
    return column


def nbest_of(lists: Lists) -> NBest:
    """Return the public face of some lists."""
    nbest = NBest.__new__(NBest)
    nbest._adopt(lists)
    return nbest


def lists_in(nbest: NBest) -> Lists:
    """Return the lists as they are now: a program may have given them other ids, columns or references."""
    return Lists(nbest.ids, nbest.offsets, nbest._text, nbest.columns, nbest.refs, nbest._named, nbest._times)
