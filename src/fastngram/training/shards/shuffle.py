"""The shuffle: moving n-grams from the tasks that have them to their shards.

A task writes at most `fan_out` partitions, each for a range of shards, and further rounds subdivide the
ranges. So the number of partitions grows linearly with the text, and not with its square.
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
from fastngram.runners.interface import Argument, Handle, Parts, Runner, Task, fetch_parts
from fastngram.training.shards.blocks import NgramBlock, Partition, as_rows, decode_blocks
from fastngram.training.shards.plan import Plan

# The indices of the parts that split() returns.
_SIZES = 0  # the bytes in each partition
_FIRST_PARTITION = 1  # it is followed by the partitions of the other ranges

_FORWARDED_BLOCK_BYTES = 1 << 22


class Routed(NamedTuple):
    """A block, and the shard of each of its rows."""

    block: NgramBlock
    shards: U32


def route(plan: Plan, blocks: Iterable[NgramBlock]) -> Iterator[Routed]:
    """Return the blocks with the shards of their rows."""
    return (Routed(block, plan.shards_of(block.words)) for block in blocks)


def _ranges(plan: Plan, shards: range) -> list[range]:
    """Divide some shards into the fewest equal ranges that keep the number of rounds at its minimum."""
    rounds = 1
    while plan.fan_out**rounds < len(shards):
        rounds += 1
    count = math.ceil(len(shards) ** (1 / rounds))
    width = math.ceil(len(shards) / count)
    return [shards[start : start + width] for start in range(0, len(shards), width)]


def parts_of_split(plan: Plan) -> int:
    """Return how many parts split() returns in the first round. A task may append parts of its own."""
    return _FIRST_PARTITION + len(_ranges(plan, range(len(plan))))


def split(plan: Plan, routed: Iterable[Routed], shards: range | None = None) -> Parts:
    """Return a task's parts: the sizes, and the rows partitioned among `shards`, by default all shards."""
    ranges = _ranges(plan, shards or range(len(plan)))
    first_shard = np.uint32(ranges[0].start)
    width = np.uint32(len(ranges[0]))
    partitions: list[Partition] = [[] for _ in ranges]
    sizes = np.zeros(len(ranges), np.int64)
    for block, shard_of_row in routed:
        if not len(shard_of_row):
            continue
        rows_by_range, row_offsets = group_rows((shard_of_row - first_shard) // width, len(ranges))
        row_format, rows = as_rows(block)
        data = rows.take(rows_by_range, axis=0).data.cast("B")
        byte_offsets = row_offsets * rows[0].nbytes
        plain_format = row_format.as_tuple()
        for partition, (start, end) in zip(partitions, pairwise(byte_offsets.tolist()), strict=True):
            if start < end:
                partition.append((plain_format, bytes(data[start:end])))
        sizes += np.diff(byte_offsets)
    return [sizes, *partitions]


class _Sent(NamedTuple):
    """The results of the tasks that have partitioned the rows for a range of shards."""

    shards: range
    senders: list[Handle]


class _RangeInput(NamedTuple):
    """All the partitions for one range of shards."""

    shards: range
    part: int  # the index of the partition among each sender's parts
    batches: list[list[Handle]]  # the senders with rows for the range, in batches that fit one task


def deliver(runner: Runner, plan: Plan, senders: list[Handle]) -> list[Argument]:
    """Return, for each shard, an argument that refers to its partitions. `senders` are split() results."""
    shared_plan = runner.broadcast(plan)
    no_partitions = runner.gather_part([], _FIRST_PARTITION)
    partitions_by_shard = [no_partitions] * len(plan)
    in_flight = [_Sent(range(len(plan)), senders)]
    while in_flight:
        to_forward = []
        for range_input in _range_inputs(runner, plan, in_flight):
            if len(range_input.shards) == 1:
                last_senders = list(chain.from_iterable(range_input.batches))
                partitions_by_shard[range_input.shards.start] = runner.gather_part(
                    last_senders, range_input.part
                )
            elif range_input.batches:
                to_forward.append(range_input)
        in_flight = _forward(runner, shared_plan, to_forward) if to_forward else []
    return partitions_by_shard


def _range_inputs(runner: Runner, plan: Plan, in_flight: list[_Sent]) -> Iterator[_RangeInput]:
    """Yield what one round has sent to each of its ranges."""
    all_senders = list(chain.from_iterable(sent.senders for sent in in_flight))
    all_sizes: Iterator[I64] = fetch_parts(runner, all_senders, _SIZES)
    for shards, senders in in_flight:
        if not senders:
            continue
        sizes = np.array(list(islice(all_sizes, len(senders))))  # by sender and range
        for partition, narrower in enumerate(_ranges(plan, shards)):
            batches = _batches(senders, sizes[:, partition], runner.task_memory // 4)
            yield _RangeInput(narrower, _FIRST_PARTITION + partition, batches)


def _batches(senders: list[Handle], sizes: I64, batch_bytes: int) -> list[list[Handle]]:
    """Return the senders whose partitions are not empty, in batches of about `batch_bytes` bytes."""
    batch_numbers = offsets_of(sizes)[:-1] // batch_bytes
    batches: dict[int, list[Handle]] = {}
    for sender, size, number in zip(senders, sizes.tolist(), batch_numbers.tolist(), strict=True):
        if size:
            batches.setdefault(number, []).append(sender)
    return list(batches.values())


def _forward(runner: Runner, shared_plan: Argument, range_inputs: list[_RangeInput]) -> list[_Sent]:
    """Run the next round, in which a task splits each batch among narrower ranges. Return the results."""
    tasks: list[Task] = []
    for shards, part, batches in range_inputs:
        tasks += [(runner.gather_part(batch, part), shared_plan, shards) for batch in batches]
    results = iter(runner.persist(_split_again, tracked("moving n-grams", tasks)))
    sent = []
    for range_input in range_inputs:
        senders = list(islice(results, len(range_input.batches)))
        sent.append(_Sent(range_input.shards, senders))
    return sent


def _split_again(partitions: Iterable[Partition], plan: Plan, shards: range) -> Parts:
    return split(plan, route(plan, decode_blocks(partitions, _FORWARDED_BLOCK_BYTES)), shards)
