"""Pairing hypotheses with their references, and warning of likely mix-ups between the two sides."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence

import numpy as np

from fastngram.base.arrays import I64
from fastngram.base.errors import InputError, some_of, warn
from fastngram.base.flags import flag
from fastngram.files.decisions import read_as
from fastngram.files.input import utterance_id
from fastngram.records.fields import field_flag
from fastngram.strings.packed import at_rows, spans_of
from fastngram.strings.spans import Spans
from fastngram.text.symbols import intern
from fastngram.text.word_table import WordTable
from fastngram.word_errors.sides import BOTH_FORMAT_FLAGS, Transcripts

_NO_REFERENCE = -1


def _is_named_like(transcripts: Transcripts, side: str, other_side: str) -> bool:
    file_name = os.path.basename(transcripts.name).lower()
    return side in file_name and other_side not in file_name


def warn_if_swapped(refs: Transcripts, hyps: Transcripts) -> None:
    """Warn if the names of the two files suggest that they were given in the wrong order."""
    if _is_named_like(refs, "hyp", "ref") and _is_named_like(hyps, "ref", "hyp"):
        warn(
            f"{refs.name} was taken for the references, and {hyps.name} for the hypotheses; "
            "the references go first"
        )


def _first_words(transcripts: Transcripts) -> set[str]:
    first_words, _, _ = transcripts.text.filled().cut()
    return set(first_words.to_list())


def _first_words_could_be_ids(refs: Transcripts, hyps: Transcripts) -> bool:
    """Say whether the references' first words are all distinct, and the hypotheses have the same set."""
    if refs.fields or hyps.fields or len(refs.text) < 2:
        return False
    first_words = _first_words(refs)
    return len(first_words) == len(refs.text) and first_words == _first_words(hyps)


def warn_if_ambiguous(refs: Transcripts, hyps: Transcripts) -> None:
    """Warn if ids may have been read as words or words as ids, in two files whose formats were detected."""
    advice = f"if that is wrong, give {BOTH_FORMAT_FLAGS}"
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
    """Warn, when there are no errors at all, if the references may have been read as the hypotheses too."""
    field = hyps.fields.get("text")
    if field != refs.fields.get("text"):
        return
    if are_one_source and field:
        warn(
            f"{refs.name}: its field {field!r} was compared with itself; "
            f"name the two sides, as in {field_flag(ref='NAME', hyp='NAME')}"
        )
    elif are_one_source:
        warn(f"{refs.name}: it was compared with itself; check the arguments")
    elif hyps.other_fields:
        warn(
            f"{hyps.name}: its field {field!r} equals the references; "
            f"if it has the hypotheses elsewhere, give {field_flag(hyp='NAME')}"
        )


def are_blank(texts: Spans) -> bool:
    """Say whether all the texts are blank, as the last lines of a file may be."""
    return not texts.strip().lengths.any()


def _keys_of(ids: Sequence[str], key: Callable[[str], str] | None) -> Spans:
    return spans_of(ids if key is None else list(map(key, ids)))


class Matcher:
    """Pairs utterances with their references: by id if both sides have ids, else in order."""

    def __init__(self, refs: Transcripts, allow_missing: bool, ignore_case: bool) -> None:
        self.refs = refs
        self._allow_missing = allow_missing
        self._key: Callable[[str], str] | None = None  # if there is one, ids pair up if their keys are equal
        self._ref_keys = WordTable()
        if not (ignore_case and self._try_key(str.casefold)):
            self._try_key(None)
        self._ref_is_paired = np.zeros(len(refs.text), bool)
        self._ids_without_ref: list[str] = []
        self._utterances_seen = 0
        self._pairs_by_id = False
        self._id_paired_with_row: dict[int, str] = {}

    def _try_key(self, key: Callable[[str], str] | None) -> bool:
        """Compare ids by this key from now on, unless two references would share it.

        Return whether the key was adopted.
        """
        ref_ids = self.refs.ids or ()
        ref_keys, rows = intern(_keys_of(ref_ids, key), WordTable(capacity=len(ref_ids) + 1))
        if ref_keys.size < len(ref_ids) and key is not None:
            return False
        self._key = key
        self._ref_keys = ref_keys
        # The ids of a mapping are made strings, so two can be equal. Then the later reference counts.
        self._row_of_key = np.full(ref_keys.size + 1, _NO_REFERENCE, np.int64)
        self._row_of_key[rows] = np.arange(len(rows))
        return True

    def _look_up(self, ids: Sequence[str], key: Callable[[str], str] | None) -> I64:
        """Return the row of the reference that has each id's key, or -1."""
        found = self._ref_keys.ids(*_keys_of(ids, key).arrays, grow=False)
        return self._row_of_key[np.minimum(found, self._ref_keys.size)]

    def _match_paths_to_names(self, ids: Sequence[str]) -> None:
        """Compare ids by file name, if no id is on both sides but one side's ids are paths to the other's."""
        if (self._look_up(ids, self._key) != _NO_REFERENCE).any():
            return
        current_key = self._key or str

        def file_name(name: str) -> str:
            return utterance_id(current_key(name))

        ids_are_paths = (self._look_up(ids, file_name) != _NO_REFERENCE).any()
        ref_ids_are_paths = not set(map(current_key, ids)).isdisjoint(map(file_name, self.refs.ids or ()))
        if (ids_are_paths or ref_ids_are_paths) and self._try_key(file_name):
            read_as(self.refs.name, "paired by the names of files, without folders and extensions")

    def _rows_by_id(self, ids: Sequence[str]) -> I64:
        if not self._utterances_seen:
            self._match_paths_to_names(ids)
        ref_rows = self._look_up(ids, self._key)
        if self._key is not None:  # then different ids may have the same key
            for name, row in zip(ids, ref_rows.tolist(), strict=True):
                if row == _NO_REFERENCE:
                    continue
                first_name = self._id_paired_with_row.setdefault(row, name)
                if first_name != name:
                    raise InputError(
                        f"{self.refs.name}: {first_name} and {name} have the same reference; "
                        "give both sides the same ids"
                    )
        return ref_rows

    def rows(self, ids: Sequence[str], named: bool) -> I64:
        """Return the row in `refs` of each of the next utterances, or -1 where there is no reference.

        `named` says that the ids come from the input, and are not numbers that were generated for it.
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
        self._ids_without_ref += at_rows(ids, np.flatnonzero(~has_ref))
        return ref_rows

    def pair_the_rest(self) -> list[int]:
        """Mark the unpaired references as paired, and return their rows.

        Nothing is marked or returned unless some reference has already been paired by its id.
        """
        if not self._pairs_by_id or not self._ref_is_paired.any():
            return []
        rows: list[int] = np.flatnonzero(~self._ref_is_paired).tolist()
        self._ref_is_paired[:] = True
        return rows

    def finish(self, other: str) -> None:
        """Raise InputError if an utterance is on only one side, or just warn if `allow_missing`.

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
        ids_left_over = list(at_rows(ref_ids, np.flatnonzero(~self._ref_is_paired)))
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
            mismatch += f"; some differ in case alone, which {flag('--ignore-case', True)} allows"
        if not self._ref_is_paired.any():
            raise InputError(f"{mismatch} (no id is on both sides)")
        if not self._allow_missing:
            raise InputError(f"{mismatch} ({flag('--allow-missing', True)} scores the rest)")
        warn(f"left out of the WER: {missing}")
