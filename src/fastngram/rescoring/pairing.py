"""Checking batches of hypotheses, and pairing them with their references. Their outlines are enough."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from fastngram.base.arrays import Bools
from fastngram.base.errors import InputError, OptionError, some_of, warn
from fastngram.lists.lists import Outline
from fastngram.rescoring.total import Total
from fastngram.strings.spans import Spans
from fastngram.word_errors.pairing import Matcher
from fastngram.word_errors.sides import REFERENCES, TranscriptOptions
from fastngram.word_errors.transcripts import TranscriptSource, read_transcripts

_IDS_KEPT = 1000  # of lists without references, until one has a reference: they must not fill the memory


class HasOutline(Protocol):
    def outline(self) -> Outline: ...


B = TypeVar("B", bound=HasOutline)


class Pairing(NamedTuple):
    """The utterances of a batch, and the references of those that have one."""

    ids: list[str]  # lists without names take those of their references
    has_ref: Bools
    refs: Spans


@dataclass(frozen=True)
class References:
    """Where the references come from. Without a `source`, the lists' own are used."""

    source: TranscriptSource | None
    format: str | None
    encoding: str | None
    allow_missing: bool

    def paired(self, batches: Iterator[B], total: Total) -> Iterator[tuple[B, Pairing]]:
        """Yield each batch with its references. What does not pair up is named after the last."""
        batches = _with_needed_columns(batches, total)
        if self.source is None:
            return _with_own_references(batches)
        return self._with_references_from(self.source, batches, total.parameters.ignore_case)

    def _with_references_from(
        self, source: TranscriptSource, batches: Iterator[B], ignore_case: bool
    ) -> Iterator[tuple[B, Pairing]]:
        first = next(batches)
        outline = first.outline()
        known_ids = outline.ids if outline.is_named else ()
        refs = read_transcripts(
            source, TranscriptOptions(REFERENCES, self.format, self.encoding, known_ids=known_ids)
        )
        if refs.stm is not None:
            raise InputError(
                f"{refs.name}: this is STM, whose segments need hypotheses with times; "
                "write a CTM, and give both to `fastngram wer`"
            )
        matcher = Matcher(refs, self.allow_missing, ignore_case)
        for batch in chain([first], batches):
            outline = batch.outline()
            ref_rows = matcher.rows(outline.ids, outline.is_named)
            has_ref = ref_rows >= 0
            ids = outline.ids
            if refs.ids and not outline.is_named and has_ref.all():
                ids = [refs.ids[row] for row in ref_rows]
            yield batch, Pairing(ids, has_ref, refs.text[ref_rows[has_ref]])
        matcher.finish("lists")


def _with_own_references(batches: Iterator[B]) -> Iterator[tuple[B, Pairing]]:
    without_ref: list[str] = []
    any_has_ref = False
    for batch in batches:
        outline = batch.outline()
        has_ref = np.array([ref is not None for ref in outline.refs])
        any_has_ref = any_has_ref or bool(has_ref.any())
        if any_has_ref or len(without_ref) < _IDS_KEPT:
            without_ref += [outline.ids[row] for row in np.flatnonzero(~has_ref)]
        refs = Spans.from_strings([ref for ref in outline.refs if ref is not None])
        yield batch, Pairing(outline.ids, has_ref, refs)
    if any_has_ref and without_ref:
        warn(f"left out of the WER: no reference for {some_of(without_ref)}")


def _with_needed_columns(batches: Iterator[B], total: Total) -> Iterator[B]:
    """Yield the batches, but refuse a weight for no column. A sparse one may first show in the last batch."""
    seen: dict[str, None] = {}
    batch = next(batches, None)
    while batch is not None:
        outline = batch.outline()
        if not outline.is_sparse:
            seen.clear()
        seen |= dict.fromkeys(outline.columns)
        lacking = [name for name in total.needed_columns(outline.columns) if name not in seen]
        following = next(batches, None) if lacking and outline.is_sparse else None
        if lacking and following is None:
            raise OptionError(
                f"the lists have no score column {lacking[0]!r}; they have {some_of(list(seen), 30)}"
            )
        yield batch
        batch = next(batches, None) if following is None else following
