"""Bringing n-grams from the tasks that have them to their shards.

A task writes at most `fan_out` parcels, each for a range of shards, and further rounds divide the ranges.
So the number of parcels grows with the text, and not with its square.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import I64, U32, offsets_of
from fastngram.base.progress import tracked
from fastngram.base.sums import group_rows
from fastngram.runners.interface import Argument, Kept, Parts, Runner, Task, fetch_parts
from fastngram.training.shards.blocks import NgramBlock, Parcel, as_rows, unpacked
from fastngram.training.shards.plan import Plan

# The parts that split() gives.
_SIZES = 0  # the bytes in each parcel
_FIRST_PARCEL = 1  # there is one for each range

_FORWARDED_BLOCK_BYTES = 1 << 22


class Routed(NamedTuple):
    """A block, and the shard of each of its rows."""

    block: NgramBlock
    shards: U32


def route(plan: Plan, blocks: Iterable[NgramBlock]) -> Iterator[Routed]:
    """Return the blocks with the shards of their rows."""
    return (Routed(block, plan.shards_of(block.words)) for block in blocks)


def _ranges(plan: Plan, shards: range) -> list[range]:
    """Return the fewest equal ranges that bring these shards their rows in the fewest rounds."""
    rounds = 1
    while plan.fan_out**rounds < len(shards):
        rounds += 1
    count = math.ceil(len(shards) ** (1 / rounds))
    width = math.ceil(len(shards) / count)
    return [shards[start : start + width] for start in range(0, len(shards), width)]


def parts_of_split(plan: Plan) -> int:
    """Return how many parts the first round gives. A task may add parts of its own after those."""
    return _FIRST_PARCEL + len(_ranges(plan, range(len(plan))))


def split(plan: Plan, routed: Iterable[Routed], shards: range | None = None) -> Parts:
    """Return the parts of a task that sends blocks to some shards, by default to all."""
    ranges = _ranges(plan, shards or range(len(plan)))
    first_shard = np.uint32(ranges[0].start)
    width = np.uint32(len(ranges[0]))
    parcels: list[Parcel] = [[] for _ in ranges]
    sizes = np.zeros(len(ranges), np.int64)
    for block, shard_of_row in routed:
        if not len(shard_of_row):
            continue
        rows_by_range, row_offsets = group_rows((shard_of_row - first_shard) // width, len(ranges))
        layout, rows = as_rows(block)
        data = rows.take(rows_by_range, axis=0).data.cast("B")
        byte_offsets = row_offsets * rows[0].nbytes
        plain_layout = layout.plain()
        for parcel, (start, end) in zip(parcels, pairwise(byte_offsets.tolist()), strict=True):
            if start < end:
                parcel.append((plain_layout, bytes(data[start:end])))
        sizes += np.diff(byte_offsets)
    return [sizes, *parcels]


class _Sent(NamedTuple):
    """The results of the tasks that have split the rows of some shards."""

    shards: range
    senders: list[Kept]


class _Consignment(NamedTuple):
    """All the parcels for one range of shards."""

    shards: range
    part: int  # which of a sender's parts is the parcel
    batches: list[list[Kept]]  # the senders that have something, in batches that one task can take


def deliver(runner: Runner, plan: Plan, senders: list[Kept]) -> list[Argument]:
    """Return, for each shard, an argument that stands for its parcels. `senders` are results of split()."""
    shared_plan = runner.share(plan)
    no_parcels = runner.column([], _FIRST_PARCEL)
    parcels_by_shard = [no_parcels] * len(plan)
    under_way = [_Sent(range(len(plan)), senders)]
    while under_way:
        to_forward = []
        for consignment in _consignments(runner, plan, under_way):
            if len(consignment.shards) == 1:
                last_senders = list(chain.from_iterable(consignment.batches))
                parcels_by_shard[consignment.shards.start] = runner.column(last_senders, consignment.part)
            elif consignment.batches:
                to_forward.append(consignment)
        under_way = _forward(runner, shared_plan, to_forward) if to_forward else []
    return parcels_by_shard


def _consignments(runner: Runner, plan: Plan, under_way: list[_Sent]) -> Iterator[_Consignment]:
    """Yield what one round has sent to each of its ranges."""
    all_senders = list(chain.from_iterable(sent.senders for sent in under_way))
    all_sizes: Iterator[I64] = fetch_parts(runner, all_senders, _SIZES)
    for shards, senders in under_way:
        if not senders:
            continue
        sizes = np.array(list(islice(all_sizes, len(senders))))  # by sender and range
        for parcel, narrower in enumerate(_ranges(plan, shards)):
            batches = _batches(senders, sizes[:, parcel], runner.task_memory // 4)
            yield _Consignment(narrower, _FIRST_PARCEL + parcel, batches)


def _batches(senders: list[Kept], sizes: I64, batch_bytes: int) -> list[list[Kept]]:
    """Return the senders whose parcels are not empty, in batches of about so many bytes."""
    batch_numbers = offsets_of(sizes)[:-1] // batch_bytes
    batches: dict[int, list[Kept]] = {}
    for sender, size, number in zip(senders, sizes.tolist(), batch_numbers.tolist(), strict=True):
        if size:
            batches.setdefault(number, []).append(sender)
    return list(batches.values())


def _forward(runner: Runner, shared_plan: Argument, consignments: list[_Consignment]) -> list[_Sent]:
    """Run the next round, in which a task splits each batch among narrower ranges. Return what it sent."""
    tasks: list[Task] = []
    for shards, part, batches in consignments:
        tasks += [(runner.column(batch, part), shared_plan, shards) for batch in batches]
    results = iter(runner.keep(_split_again, tracked("moving n-grams", tasks)))
    return [_Sent(shards, list(islice(results, len(batches)))) for shards, _, batches in consignments]


def _split_again(parcels: Iterable[Parcel], plan: Plan, shards: range) -> Parts:
    return split(plan, route(plan, unpacked(parcels, _FORWARDED_BLOCK_BYTES)), shards)
