"""The output of fairseq-generate. Its hypotheses are the lines `H-id<TAB>score<TAB>words`."""

import re
from collections.abc import Iterator

from fastngram.base.columns import TOTAL
from fastngram.files.input import Input
from fastngram.lists.formats._rows import HypothesisRows, whole_lists
from fastngram.lists.formats.common import BLOCK_SCALE, ListOptions, scores
from fastngram.lists.lists import Lists
from fastngram.strings.spans import Spans


def recognises(source: Input) -> bool:
    has_hypothesis = re.search(rb"(?m)^H-\d+\s", source.head)
    has_other_kind = re.search(rb"(?m)^[SPDT]-\d+\s", source.head)
    return bool(has_hypothesis and has_other_kind)


def read(source: Input, options: ListOptions) -> Iterator[Lists]:
    return whole_lists(options.bad_records.parsed(_parse, block) for block in source.blocks(BLOCK_SCALE))


def _parse(block: Spans) -> HypothesisRows:
    lines = block.filled()
    keys, rest, _ = lines[lines.starts_with(b"H-")].cut()
    numbers, text, _ = rest.cut()
    totals = scores(numbers, "`H-id`, a score and the words")
    return HypothesisRows(keys.trim(len("H-")), text, {TOTAL: totals})
