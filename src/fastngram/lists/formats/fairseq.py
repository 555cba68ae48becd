"""The output of fairseq-generate. Its hypotheses are the lines `H-id<TAB>score<TAB>words`."""

import re
from collections.abc import Iterator

from fastngram.base.columns import TOTAL
from fastngram.base.pipeline import Task
from fastngram.files.input import Input
from fastngram.lists.formats._rows import HypothesisRows
from fastngram.lists.formats.common import BLOCK_SCALE, ListOptions, scores
from fastngram.lists.lists import Lists
from fastngram.records.chunks import Chunk, chunk_tasks, where_key_changes
from fastngram.strings.spans import Spans


def recognises(source: Input) -> bool:
    has_hypothesis = re.search(rb"(?m)^H-\d+\s", source.head)
    has_other_kind = re.search(rb"(?m)^[SPDT]-\d+\s", source.head)
    return bool(has_hypothesis and has_other_kind)


def read(source: Input, options: ListOptions) -> Iterator[Task[Lists]]:
    def parse_chunk(chunk: Chunk) -> list[Lists]:
        return [chunk.bad_records.parsed(_parse, chunk.lines).as_lists()]

    return chunk_tasks(source, _start_of_list, parse_chunk, BLOCK_SCALE, options.threads)


def _start_of_list(lines: Spans) -> int | None:
    keys = lines.cut().before
    return where_key_changes(keys, keys.starts_with(b"H-"))


def _parse(block: Spans) -> HypothesisRows:
    lines = block.filled()
    keys, rest, _ = lines[lines.starts_with(b"H-")].cut()
    numbers, text, _ = rest.cut()
    totals = scores(numbers, "`H-id`, a score and the words")
    return HypothesisRows(keys.trim(len("H-")), text, {TOTAL: totals})
