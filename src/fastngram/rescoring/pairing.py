"""Checking batches of hypotheses, and pairing them with their references. Their outlines are enough."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from fastngram.base.arrays import Bools
from fastngram.base.errors import InputError, OptionError, some_of, warn
from fastngram.lists.lists import Outline
from fastngram.rescoring.total import Total
from fastngram.strings.spans import Spans
from fastngram.word_errors.options import ReferenceOptions

_IDS_KEPT = 1000  # of lists without references, until a list has a reference, so that memory stays flat


class HasOutline(Protocol):
    def outline(self) -> Outline: ...


B = TypeVar("B", bound=HasOutline)


class Pairing(NamedTuple):
    """The utterances of a batch, with the references that they have."""

    ids: list[str]  # lists without ids take the ids of their references
    has_ref: Bools
    refs: Spans


def paired(batches: Iterator[B], references: ReferenceOptions, total: Total) -> Iterator[tuple[B, Pairing]]:
    """Yield each batch with its references. Ids that do not pair up are reported after the last batch."""
    batches = _with_needed_columns(batches, total)
    if references.refs is None:
        return _with_own_references(batches)
    return _with_given_references(batches, references, total.parameters.ignore_case)


def _with_given_references(
    batches: Iterator[B], options: ReferenceOptions, ignore_case: bool
) -> Iterator[tuple[B, Pairing]]:
    # Only references pay for importing their readers.
    from fastngram.word_errors.pairing import Matcher
    from fastngram.word_errors.sides import REFERENCES, TranscriptOptions
    from fastngram.word_errors.transcripts import read_transcripts

    assert options.refs is not None
    first = next(batches)
    outline = first.outline()
    known_ids = outline.ids if outline.is_named else ()
    reading = TranscriptOptions(REFERENCES, options.ref_format, options.encoding, known_ids=known_ids)
    refs = read_transcripts(options.refs, reading)
    if refs.stm is not None:
        raise InputError(
            f"{refs.name}: this is STM, whose segments need hypotheses with times; "
            "write a CTM, and give both to `fastngram wer`"
        )
    matcher = Matcher(refs, options.allow_missing, ignore_case)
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
    """Yield the batches, but refuse a weight without a column. A sparse column may appear in any batch."""
    seen: dict[str, None] = {}
    batch = next(batches, None)
    while batch is not None:
        outline = batch.outline()
        if not outline.is_sparse:
            seen.clear()
        seen |= dict.fromkeys(outline.columns)
        missing = [name for name in total.needed_columns(outline.columns) if name not in seen]
        following = next(batches, None) if missing and outline.is_sparse else None
        if missing and following is None:
            raise OptionError(
                f"the lists have no score column {missing[0]!r}; they have {some_of(list(seen), 30)}"
            )
        yield batch
        batch = next(batches, None) if following is None else following
