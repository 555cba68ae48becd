"""Checking batches of hypotheses, and pairing them with their references. Their outlines are enough."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeVar

import numpy as np

from fastngram.base.arrays import Bools
from fastngram.base.errors import InputError, OptionError, some_of, warn
from fastngram.base.pipeline import Pipeline
from fastngram.lists.lists import Outline
from fastngram.rescoring.total import Total
from fastngram.strings.packed import PackedStrings, at_rows
from fastngram.strings.spans import Spans
from fastngram.word_errors.options import ReferenceOptions

if TYPE_CHECKING:
    from fastngram.word_errors.pairing import Matcher

_IDS_KEPT = 1000  # of lists without references, until a list has a reference, so that memory stays flat


class HasOutline(Protocol):
    def outline(self) -> Outline: ...


B = TypeVar("B", bound=HasOutline)


class Pairing(NamedTuple):
    """The utterances of a batch, with the references that they have."""

    ids: Sequence[str]  # lists without ids take the ids of their references
    has_ref: Bools
    refs: Spans
    refs_before: int = 0  # the number of references of all earlier batches


def paired(batches: Pipeline[B], references: ReferenceOptions, total: Total) -> Pipeline[tuple[B, Pairing]]:
    """Return each batch with its references. Ids that do not pair up are reported after the last batch."""
    columns = _NeededColumns(total)
    refs = _OwnReferences() if references.refs is None else _GivenReferences(references, total)
    refs_before = 0

    def pair(batch: B) -> list[tuple[B, Pairing]]:
        nonlocal refs_before
        outline = batch.outline()
        columns.check(outline)
        pairing = refs.pairing(outline)._replace(refs_before=refs_before)
        refs_before += len(pairing.refs)
        return [(batch, pairing)]

    def finish() -> None:
        columns.finish()
        refs.finish()

    return batches.in_order(pair, finish)


class _GivenReferences:
    """References that come apart from the hypotheses. The ids of the first batch help to read them."""

    def __init__(self, options: ReferenceOptions, total: Total) -> None:
        self._options = options
        self._ignore_case = total.parameters.ignore_case
        self._matcher: Matcher | None = None

    def _read(self, first: Outline) -> Matcher:
        # Only references pay for importing their readers.
        from fastngram.word_errors.pairing import Matcher
        from fastngram.word_errors.sides import REFERENCES, TranscriptOptions
        from fastngram.word_errors.transcripts import read_transcripts

        options = self._options
        assert options.refs is not None
        known_ids = first.ids if first.is_named else ()
        reading = TranscriptOptions(REFERENCES, options.ref_format, options.encoding, known_ids=known_ids)
        refs = read_transcripts(options.refs, reading)
        if refs.stm is not None:
            raise InputError(
                f"{refs.name}: this is STM, whose segments need hypotheses with times; "
                "write a CTM, and give both to `fastngram wer`"
            )
        return Matcher(refs, options.allow_missing, self._ignore_case)

    def pairing(self, outline: Outline) -> Pairing:
        """Return the references of the next batch."""
        if self._matcher is None:
            self._matcher = self._read(outline)
        refs = self._matcher.refs
        ref_rows = self._matcher.rows(outline.ids, outline.is_named)
        has_ref = ref_rows >= 0
        ids = outline.ids
        if refs.ids and not outline.is_named and has_ref.all():
            ids = at_rows(refs.ids, ref_rows)
        return Pairing(ids, has_ref, refs.text[ref_rows[has_ref]])

    def finish(self) -> None:
        if self._matcher is not None:
            self._matcher.finish("lists")


class _OwnReferences:
    """References that come with the lists, if any do."""

    def __init__(self) -> None:
        self._ids_without_ref: list[str] = []
        self._any_has_ref = False

    def pairing(self, outline: Outline) -> Pairing:
        """Return the references of the next batch."""
        if isinstance(outline.refs, PackedStrings):
            has_ref = np.ones(len(outline.ids), bool)
            refs = outline.refs.spans
        else:
            has_ref = np.zeros(len(outline.ids), bool)
            has_ref[: len(outline.refs)] = [ref is not None for ref in outline.refs]
            refs = Spans.from_strings([ref for ref in outline.refs if ref is not None])
        self._any_has_ref |= bool(has_ref.any())
        if self._any_has_ref or len(self._ids_without_ref) < _IDS_KEPT:
            self._ids_without_ref += at_rows(outline.ids, np.flatnonzero(~has_ref))
        return Pairing(outline.ids, has_ref, refs)

    def finish(self) -> None:
        if self._any_has_ref and self._ids_without_ref:
            warn(f"left out of the WER: no reference for {some_of(self._ids_without_ref)}")


class _NeededColumns:
    """Refuses a weight without a column. A sparse column may appear in any batch, up to the last."""

    def __init__(self, total: Total) -> None:
        self._total = total
        self._seen: dict[str, None] = {}
        self._missing: list[str] = []

    def check(self, outline: Outline) -> None:
        if not outline.is_sparse:
            self._seen.clear()
        self._seen |= dict.fromkeys(outline.columns)
        needed = self._total.needed_columns(outline.columns)
        self._missing = [name for name in needed if name not in self._seen]
        if not outline.is_sparse:
            self.finish()

    def finish(self) -> None:
        if self._missing:
            seen = some_of(list(self._seen), 30)
            raise OptionError(f"the lists have no score column {self._missing[0]!r}; they have {seen}")
