"""ESPnet: `output.J/Kbest_recog/text` and `score`, with lines of `id words` and `id tensor(-3.1)`."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastngram.base.columns import TOTAL
from fastngram.base.errors import InputError
from fastngram.files.input import File, Input, in_turn, name_of
from fastngram.files.output import without_compression
from fastngram.lists.formats._keyed import Keyed, KeyedScores, join_by_key
from fastngram.lists.formats.common import ListFiles, ListOptions, scores
from fastngram.lists.lists import Lists
from fastngram.strings.spans import Spans
from fastngram.text.word_table import WordTable


class EspnetLocation(NamedTuple):
    """The rank and the kind of content that a file's path indicates in ESPnet's folders."""

    rank: str  # the K of Kbest_recog
    kind: str  # "text" or "score"


def place_of(path: str) -> EspnetLocation | None:
    """Return the file's location in ESPnet's folders, or None if it is not a text or score file there."""
    folder, name = os.path.split(os.path.abspath(without_compression(path)))
    match = re.fullmatch(r"(?P<rank>\d+)best_recog", os.path.basename(folder))
    if match is None or name not in ("text", "score"):
        return None
    return EspnetLocation(match["rank"], name)


def recognises(source: Input) -> bool:
    return place_of(source.name) is not None


def read_all(files: ListFiles, options: ListOptions) -> Iterator[Lists]:
    paths_by_kind: dict[str, list[tuple[File, EspnetLocation]]] = {"text": [], "score": []}
    for file in files.files:
        place = place_of(name_of(file))
        if place is None:
            raise InputError(
                f"{name_of(file)}: expected a folder that holds 1best_recog/text and 1best_recog/score "
                "at some depth"
            )
        paths_by_kind[place.kind].append((file, place))
    if not all(paths_by_kind.values()):
        raise InputError(
            f"{name_of(file)}: ESPnet lists need both a text and a score file in each Kbest_recog folder"
        )

    utterances = WordTable()

    def blocks_of(kind: str) -> Iterator[Keyed]:
        for file, place in in_turn(paths_by_kind[kind]):
            with files.open(file) as source:
                for block in source.blocks():
                    ids, rest, _ = block.filled().cut()
                    yield Keyed.of(utterances, ids, float(place.rank), rest)

    texts = Keyed.concatenate(list(blocks_of("text")))
    score_lines = Keyed.concatenate(list(blocks_of("score")))
    totals = scores(_without_tensor(score_lines.rest), "`id SCORE` or `id tensor(SCORE)`")
    yield join_by_key(utterances, texts, {TOTAL: KeyedScores(score_lines, totals)})


def _without_tensor(fields: Spans) -> Spans:
    """Return the fields with `tensor(-3.1)` or `tensor(-3.1, device='cuda:0')` reduced to the number."""
    is_tensor = fields.starts_with(b"tensor(") & fields.ends_with(b")")
    inside = fields.trim(np.where(is_tensor, len("tensor("), 0), np.where(is_tensor, len(")"), 0))
    number, _, has_device = inside.cut(b", ")
    return inside.between(inside.starts, np.where(is_tensor & has_device, number.ends, inside.ends))
