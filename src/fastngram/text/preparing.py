"""From texts as they were read to a block of sentences, in a model's normalisation, case and units."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import I64, offsets_of
from fastngram.base.parallel import ordered_map
from fastngram.normalisation.normaliser import SplitTexts
from fastngram.strings.spans import Spans
from fastngram.text.options import TextOptions


class TextBlock(NamedTuple):
    """A line for each sentence, with white space between its tokens."""

    lines: Spans
    offsets: I64 | None = (
        None  # that group the lines by text, if the texts were split and each needs a result
    )


def prepared(texts: Spans, options: TextOptions) -> TextBlock:
    """Return the sentences of some texts."""
    normaliser = options.normaliser
    if normaliser is None:
        return TextBlock(options.tokens_of(texts))
    if not normaliser.reads_documents:
        return TextBlock(options.tokens_of(normaliser.apply(texts)))
    split = normaliser.split(texts)
    if not options.by_line:
        return TextBlock(options.tokens_of(split.lines))
    lines, offsets = _with_blank_lines(split)
    return TextBlock(options.tokens_of(lines), offsets)


def all_prepared(blocks: Iterable[Spans], options: TextOptions) -> Iterator[TextBlock]:
    """Return an iterator over the sentences of each block of texts. A normaliser runs on threads."""
    if options.normaliser is None:
        return map(partial(prepared, options=options), blocks)
    return ordered_map(partial(prepared, options=replace(options, threads=1)), blocks, options.threads)


def _with_blank_lines(split: SplitTexts) -> SplitTexts:
    """Return the sentences with a blank one for each text that has none, so that it is scored as empty."""
    counts = np.diff(split.offsets)
    new_counts = np.maximum(counts, 1)
    return SplitTexts(split.lines.spread(np.repeat(counts > 0, new_counts), ""), offsets_of(new_counts))
