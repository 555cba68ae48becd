"""NeMo: `words<TAB>score`, with no ids and the same number of lines for each utterance."""

from collections.abc import Iterator

import numpy as np

from fastngram.base.arrays import F64
from fastngram.base.columns import TOTAL
from fastngram.base.errors import warn, whole_number
from fastngram.base.flags import flag
from fastngram.files.input import Input
from fastngram.lists.formats.common import NUMBER, ListFiles, ListOptions, mostly, scores
from fastngram.lists.lists import Lists
from fastngram.records.blocks import whole_line_records
from fastngram.strings.spans import Spans

_SCORES_RISE = (
    f"scores rise inside the list from here, so a list may be shorter than {flag('--beam-size')}; "
    "if so, fill it up by repeating its last line"
)


def recognises(source: Input) -> bool:
    return mostly(source.head, rb"(^|\t)" + NUMBER + rb"$")


def has_scores_last(source: Input) -> bool:
    """Say whether most lines end in a score, even if their tabs have been turned into spaces."""
    return mostly(source.head, rb"^(?!.*\|\|\|)(.*\s)?" + NUMBER + rb"$")


def read_all(files: ListFiles, options: ListOptions) -> Iterator[Lists]:
    """Yield the lists. Their ids count from 1, and continue from one file to the next."""
    lists_before = 0
    has_warned = False
    for source in files:
        beam_size = _beam_size(source, options)
        rows_in_file = 0
        for block in _whole_lists(source, beam_size):
            text, numbers, _ = block.filled().cut(last=True)
            totals = scores(numbers, "words, a tab and a score")
            rows_in_file += len(text)
            if rows_in_file % beam_size:
                raise source.error(
                    f"its {rows_in_file} rows are not a multiple of the beam size, {beam_size}; "
                    f"check {flag('--beam-size')}"
                )
            rising_list = _first_rising_list(totals, beam_size)
            if rising_list is not None and not has_warned:
                warn(str(text.error(rising_list * beam_size, _SCORES_RISE)))
                has_warned = True
            count = len(text) // beam_size
            ids = [str(lists_before + number) for number in range(1, count + 1)]
            offsets = np.arange(count + 1, dtype=np.int64) * beam_size
            yield Lists(ids, offsets, text, {TOTAL: totals}, is_named=False)
            lists_before += count


def _beam_size(source: Input, options: ListOptions) -> int:
    if options.beam_size is None:
        raise source.error(
            f"NeMo lists do not mark where an utterance ends; give the beam size with {flag('--beam-size')}"
        )
    return whole_number("beam_size", options.beam_size, 1)


def _whole_lists(source: Input, beam_size: int) -> Iterator[Spans]:
    """Return blocks that each hold a multiple of `beam_size` rows. In a bad file, the last may not."""
    rows_before = 0

    def after_last_list(block: Spans) -> list[int]:
        nonlocal rows_before
        filled = np.flatnonzero(block.strip().lengths)
        rows_before += len(filled)
        rows_left_over = rows_before % beam_size
        if rows_left_over >= len(filled):
            return []
        return [int(filled[-1 - rows_left_over]) + 1]

    return whole_line_records(source.blocks(), after_last_list)


def _first_rising_list(totals: F64, beam_size: int) -> int | None:
    """Return the index of the first list in which a score is higher than the previous score, or None."""
    steps = np.diff(totals.reshape(-1, beam_size))
    rising_lists = np.flatnonzero((steps > 0).any(axis=1))
    return int(rising_lists[0]) if len(rising_lists) else None
