"""The public class for N-best lists."""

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
    """The N-best lists of some utterances, with their scores and perhaps their references.

    Indexing with a position, an id, a slice, a list of positions or of ids, or a boolean mask returns the
    `NBest` of just those utterances. Iterating yields an `NBest` for each utterance, and `rescore` and `tune`
    accept any list of such objects.

    Args:
        hypotheses (list of lists): For each utterance, its hypotheses as strings or as lists of tokens.
        scores (list of lists of float, or dict): For each utterance, the score of each hypothesis, where
            higher is better. A dict maps the names of several score columns to such lists.
        ids (list of str, default None): A distinct name for each utterance. By default the utterances are
            numbered from 1.
        refs (list of str or None, default None): The reference of each utterance, or None for an utterance
            without a reference.
    Attributes:
        ids (list of str): The name of each utterance.
        refs (list of str or None): The reference of each utterance.
        columns (mapping of str to numpy.ndarray): The score columns by name, each with a row for every
            hypothesis. Scores that were given without a name are in the column "total".
        offsets (numpy.ndarray): The hypotheses of utterance i are the rows `offsets[i]:offsets[i + 1]`.
    Raises:
        InputError: If the arguments differ in length, an id is repeated, a list is empty, or a score is NaN
            or +inf.
    Examples:
        >>> hypotheses = [["add the sword", "add the salt"], ["stir well"]]
        >>> lists = fg.NBest(hypotheses, scores=[[-10.0, -10.5], [-4.0]], ids=["u1", "u2"])
        >>> lists
        <NBest: 2 utterances, 3 hypotheses, columns ['total']>
        >>> lists["u1"].columns["total"].tolist()
        [-10.0, -10.5]
    """

    _times: WordTimes | None = None  # a default, because pickles of format version 2 have no times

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
        ids_or_numbers = range(1, utterances + 1) if ids is None else ids
        names = [str(name) for name in ids_or_numbers]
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
        """Take over the content of the lists as this object's attributes."""
        self.ids = list(lists.ids)
        self.offsets = lists.offsets
        self.columns = lists.columns
        self.refs = lists.refs_or_none()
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
        """Return the positions of the utterances that an index selects."""
        if isinstance(wanted, slice):
            return np.arange(*wanted.indices(len(self)), dtype=np.int64)
        keys: list[Any] = [wanted]
        if isinstance(wanted, Iterable) and not isinstance(wanted, str):
            keys = list(wanted)
        if keys and all(isinstance(key, (bool, np.bool_)) for key in keys):
            if len(keys) != len(self):
                raise IndexError(f"the mask has {len(keys):,} items, for {len(self):,} utterances")
            return np.flatnonzero(keys).astype(np.int64)
        if keys and isinstance(keys[0], str):
            position_of = {name: position for position, name in enumerate(self.ids)}
            positions = [position_of[name] for name in keys]
        else:
            all_positions = range(len(self))  # indexing this checks the bounds and resolves negative keys
            positions = [all_positions[key] for key in keys]
        if len(set(positions)) < len(positions):
            raise InputError("an utterance is asked for twice, but each id must be distinct")
        return np.array(positions, np.int64)

    def texts(self, utterance: int) -> list[str]:
        """Return the hypotheses of one utterance.

        Args:
            utterance (int): The utterance's position, counted from 0. A negative position counts from the
                end.
        Returns:
            list of str: The text of each hypothesis, in the order of the list.
        Examples:
            >>> fg.NBest([["add the sword", "add the salt"]], scores=[[-10.0, -10.5]]).texts(0)
            ['add the sword', 'add the salt']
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
    """Return an `NBest` that wraps the lists."""
    nbest = NBest.__new__(NBest)
    nbest._adopt(lists)
    return nbest


def lists_in(nbest: NBest) -> Lists:
    """Return the current content of an `NBest`, whose ids, columns or references a user may have changed."""
    return Lists(nbest.ids, nbest.offsets, nbest._text, nbest.columns, nbest.refs, nbest._named, nbest._times)
