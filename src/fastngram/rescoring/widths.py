"""Choosing the width of the CTC search. Width pays only with a heavy LM weight, so each is tuned anew."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from fastngram.ctc.search import Pruning
from fastngram.ctc.times import FRAME_SHIFT
from fastngram.rescoring.emissions import Emissions
from fastngram.rescoring.total import Total

if TYPE_CHECKING:
    from fastngram import Tuned

_WIDER_SEARCHES = (Pruning(32, 15.0, 10.0), Pruning(100, 25.0, 12.0), Pruning(200, 30.0, 15.0))
_MAX_COST = 2.5  # milliseconds for a second of audio
_BATCHES_TO_TIME = 4


def with_best_width(batches: Sequence[Emissions], total: Total, tune: Callable[[Pruning], Tuned]) -> Tuned:
    """Return the tuning of the widest search that is affordable, and has fewer errors than the given search.

    Errors do not choose among those searches, since a small dev set would overfit the width.
    """

    def cost_of(pruning: Pruning, tuned: Tuned) -> float:
        return _cost(batches, pruning, replace(total, parameters=tuned.parameters))

    given = chosen = batches[0].pruning
    narrowest = best = latest = tune(given)
    for width in _WIDER_SEARCHES:
        pruning = Pruning(
            max(width.beam, given.beam),
            max(width.beam_threshold, given.beam_threshold),
            max(width.label_threshold, given.label_threshold),
        )
        if pruning == given:
            continue
        if cost_of(pruning, latest) > _MAX_COST:
            break
        latest = tune(pruning)
        if latest.report.errors < narrowest.report.errors:
            best, chosen = latest, pruning
    search = dict(best.parameters.search) | ({} if chosen is given else chosen._asdict())
    return replace(
        best, parameters=replace(best.parameters, search=search), search_cost=cost_of(chosen, best)
    )


def _cost(batches: Sequence[Emissions], pruning: Pruning, total: Total) -> float:
    """Return the milliseconds of CPU time that a search takes for a second of audio."""
    sample = [replace(batch, pruning=pruning) for batch in batches[:_BATCHES_TO_TIME]]
    frames = sum(len(utterance.frames) for batch in sample for utterance in batch.utterances)
    start = time.thread_time()
    for batch in sample:
        batch.search(total, count=1)
    return 1000 * (time.thread_time() - start) / (FRAME_SHIFT * max(frames, 1))
