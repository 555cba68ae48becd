"""Pairing hypotheses with their references."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence

import numpy as np

from fastngram.base.arrays import I64
from fastngram.base.errors import InputError, some_of, warn
from fastngram.files.decisions import read_as
from fastngram.files.input import utterance_id
from fastngram.strings.spans import Spans
from fastngram.word_errors.sides import Transcripts

_NO_REFERENCE = -1


def _is_named_like(transcripts: Transcripts, side: str, other_side: str) -> bool:
    file_name = os.path.basename(transcripts.name).lower()
    return side in file_name and other_side not in file_name


def warn_if_swapped(refs: Transcripts, hyps: Transcripts) -> None:
    """Warn if the names of two files say that they were given in the wrong order."""
    if _is_named_like(refs, "hyp", "ref") and _is_named_like(hyps, "ref", "hyp"):
        warn(
            f"{refs.name} was taken for the references, and {hyps.name} for the hypotheses; "
            "the references go first"
        )


def _first_words(transcripts: Transcripts) -> set[str]:
    first_words, _, _ = transcripts.text.filled().cut()
    return set(first_words.to_list())


def _first_words_could_be_ids(refs: Transcripts, hyps: Transcripts) -> bool:
    """Say whether each reference starts with a word of its own, and the hypotheses with the same words."""
    if refs.fields or hyps.fields or len(refs.text) < 2:
        return False
    first_words = _first_words(refs)
    return len(first_words) == len(refs.text) and first_words == _first_words(hyps)


def warn_if_ambiguous(refs: Transcripts, hyps: Transcripts) -> None:
    """Warn if two files, whose formats were both guessed, may have been misread as to their ids."""
    advice = "if that is wrong, give --ref-format and --hyp-format"
    with_ids = [side.name for side in (refs, hyps) if side.ids is not None]
    without_ids = [side.name for side in (refs, hyps) if side.ids is None]
    if with_ids and without_ids:
        warn(
            f"{with_ids[0]} was read with ids and {without_ids[0]} without, "
            f"so they pair up in order; {advice}"
        )
    elif not with_ids and _first_words_could_be_ids(refs, hyps):
        warn(f"the first words could be ids, but were read as words; {advice}")


def warn_if_copies(refs: Transcripts, hyps: Transcripts, are_one_source: bool) -> None:
    """Warn of two sides without any difference, if one may have been read in the place of the other."""
    cure = "name the two sides, as in --field ref=NAME --field hyp=NAME"
    field = hyps.fields.get("text")
    if are_one_source and field == refs.fields.get("text"):
        what = (
            f"its field {field!r} was compared with itself; {cure}"
            if field
            else "it was compared with itself; check the arguments"
        )
        warn(f"{refs.name}: {what}")
    elif hyps.other_fields and field == refs.fields.get("text"):
        warn(
            f"{hyps.name}: its field {field!r} equals the references; "
            "if it has the hypotheses elsewhere, give --field hyp=NAME"
        )


def are_blank(texts: Spans) -> bool:
    """Say whether all the texts are white space, as the lines that trail a file may be."""
    return not texts.strip().lengths.any()


class Matcher:
    """Pairs utterances with their references: by id if both sides have ids, else in order."""

    def __init__(self, refs: Transcripts, allow_missing: bool, ignore_case: bool) -> None:
        self.refs = refs
        self._allow_missing = allow_missing
        self._key: Callable[[str], str] = str
        self._row_of_key: dict[str, int] = {}
        if not (ignore_case and self._go_by(str.casefold)):
            self._go_by(str)
        self._ref_is_paired = np.zeros(len(refs.text), bool)
        self._ids_without_ref: list[str] = []
        self._utterances_seen = 0
        self._pairs_by_id = False
        self._partner_of_row: dict[int, str] = {}

    def _go_by(self, key: Callable[[str], str]) -> bool:
        """Compare ids by this key from now on, if it tells the references apart. Say whether it does."""
        ref_ids = self.refs.ids or ()
        row_of_key = {key(ref_id): row for row, ref_id in enumerate(ref_ids)}
        if len(row_of_key) < len(ref_ids) and key is not str:
            return False
        self._key = key
        self._row_of_key = row_of_key
        return True

    def _allow_for_paths(self, ids: Sequence[str]) -> None:
        """Go by the names of files, if no id is on both sides, but one side has the paths of the other's."""
        fold = self._key
        keys = set(map(fold, ids))
        if not keys.isdisjoint(self._row_of_key):
            return
        are_paths_here = not self._row_of_key.keys().isdisjoint(map(utterance_id, keys))
        are_paths_there = not keys.isdisjoint(map(utterance_id, self._row_of_key))
        if (are_paths_here or are_paths_there) and self._go_by(lambda name: utterance_id(fold(name))):
            read_as(self.refs.name, "paired by the names of files, without folders and extensions")

    def _rows_by_id(self, ids: Sequence[str]) -> I64:
        if not self._utterances_seen:
            self._allow_for_paths(ids)
        ref_rows = [self._row_of_key.get(self._key(name), _NO_REFERENCE) for name in ids]
        if self._key is not str:
            for name, row in zip(ids, ref_rows, strict=True):
                if row != _NO_REFERENCE and self._partner_of_row.setdefault(row, name) != name:
                    raise InputError(
                        f"{self.refs.name}: {self._partner_of_row[row]} and {name} have the same reference; "
                        "give both sides the same ids"
                    )
        return np.array(ref_rows, np.int64)

    def rows(self, ids: Sequence[str], named: bool) -> I64:
        """Return the row in `refs` of each of the next utterances, or -1 for one that has no reference.

        `named` says that the ids are the input's own, and not numbers that were made up for it.
        """
        self._pairs_by_id = named and self.refs.ids is not None
        if self._pairs_by_id:
            ref_rows = self._rows_by_id(ids)
        else:
            ref_rows = self._utterances_seen + np.arange(len(ids), dtype=np.int64)
            ref_rows[ref_rows >= len(self.refs.text)] = _NO_REFERENCE
        self._utterances_seen += len(ids)
        has_ref = ref_rows != _NO_REFERENCE
        self._ref_is_paired[ref_rows[has_ref]] = True
        self._ids_without_ref += [ids[utterance] for utterance in np.flatnonzero(~has_ref).tolist()]
        return ref_rows

    def pair_the_rest(self) -> list[int]:
        """Return the rows of the references that are left, if any has found its id. They count as paired."""
        if not self._pairs_by_id or not self._ref_is_paired.any():
            return []
        rows: list[int] = np.flatnonzero(~self._ref_is_paired).tolist()
        self._ref_is_paired[:] = True
        return rows

    def finish(self, other: str) -> None:
        """Refuse what is on one side only, or with `allow_missing` warn of it.

        `other` is what messages call the side that is not the references, such as "hypotheses".
        """
        if self._pairs_by_id:
            self._require_same_ids(other)
        else:
            self._require_same_number(other)

    def _require_same_number(self, other: str) -> None:
        refs_left_over = self.refs.text[~self._ref_is_paired]
        if self._ids_without_ref or not are_blank(refs_left_over):
            raise InputError(
                f"{self.refs.name}: {len(self.refs.text)} references, "
                f"but there are {self._utterances_seen} {other}; "
                "without ids on both sides they pair up in order, so there must be as many"
            )

    def _require_same_ids(self, other: str) -> None:
        ref_ids = self.refs.ids or []
        ids_left_over = [ref_ids[row] for row in np.flatnonzero(~self._ref_is_paired)]
        problems = []
        if self._ids_without_ref:
            problems.append(f"no reference for {some_of(self._ids_without_ref)}")
        if ids_left_over:
            problems.append(f"no {other} for {some_of(ids_left_over)}")
        if not problems:
            return

        missing = "; ".join(problems)
        mismatch = f"{self.refs.name} does not match the {other}: {missing}"
        if set(map(str.casefold, ids_left_over)) & set(map(str.casefold, self._ids_without_ref)):
            mismatch += "; some differ in case alone, which --ignore-case allows"
        if not self._ref_is_paired.any():
            raise InputError(f"{mismatch} (no id is on both sides)")
        if not self._allow_missing:
            raise InputError(f"{mismatch} (--allow-missing scores the rest)")
        warn(f"left out of the WER: {missing}")
