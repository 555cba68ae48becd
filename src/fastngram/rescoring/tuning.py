"""Tuning the LM weights and the word penalty by minimum error rate training (MERT).

For lattices and emissions, searches alternate with MERT on the pool of all hypotheses that they have found.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from dataclasses import replace as with_fields
from typing import Any

import numpy as np

from fastngram import signatures
from fastngram.base.arrays import F64, I64
from fastngram.base.columns import HOTWORDS
from fastngram.base.errors import OptionError, UnknownKeywordError
from fastngram.base.flags import flag
from fastngram.base.keywords import public
from fastngram.base.options import given_names
from fastngram.base.parallel import ordered_map
from fastngram.base.pipeline import Pipeline
from fastngram.base.progress import tracked
from fastngram.ctc.search import Pruning
from fastngram.models.model import Model
from fastngram.parameters.search import SearchOptions
from fastngram.parameters.total import TotalOptions
from fastngram.rescoring.emissions import Emissions, decoding_of
from fastngram.rescoring.options import TuningOptions
from fastngram.rescoring.outcomes import collect, outcome_of
from fastngram.rescoring.pairing import Pairing, paired
from fastngram.rescoring.paths import Lattices
from fastngram.rescoring.pools import PathPool, Pool, TranscriptPool
from fastngram.rescoring.results import Rescored
from fastngram.rescoring.scored_lists import ScoredLists
from fastngram.rescoring.sources import Batch, ListsOrLattices, batches_of, scored
from fastngram.rescoring.total import AnyModel, Total, total_of
from fastngram.rescoring.weight_space import WeightSpace, columns_to_fit
from fastngram.rescoring.widths import with_best_width
from fastngram.word_errors.options import ErrorOptions

FOUND_BY_TUNING = ("lm_weight", "word_penalty", "params")  # so tuning does not take these options
_SEARCH = "search"


@dataclass(frozen=True, repr=False)
class Tuned(Rescored):
    """The result of `tune`: the rescoring with the best parameters that were found.

    Attributes:
        curves (list): For each LM weight, the word penalty and each fitted column, the errors as that weight
            alone varies. A curve is (breakpoints, errors), with a count for each interval around them. For
            lattices and emissions, only the hypotheses that were tried count.
        fitted (tuple of str): The columns whose weights were found.
        search_cost (float or None): With `fit="search"`, the milliseconds of CPU time that the chosen search
            took for 50 frames, which are usually a second of audio.

    Examples:
        >>> model = fg.train(["add the salt"], order=2, smoothing="witten-bell")
        >>> lists = fg.NBest([["at the salt", "add the salt"]], [[0, -1]], refs=["add the salt"])
        >>> steps, errors = fg.tune(lists, model).curves[0]
        >>> errors.tolist()
        [1, 0]
    """

    curves: list[tuple[F64, I64]]
    fitted: tuple[str, ...] = field(default=(), kw_only=True)
    search_cost: float | None = field(default=None, kw_only=True)


@public(
    signatures.tune,
    positional=("nbest", "model", "refs"),
    without=(*FOUND_BY_TUNING, "skip_bad"),
    default_to_none=(TotalOptions, ErrorOptions),
    deprecated=("lm_weight", "word_penalty", "confidences", "posterior_scale", "frame_shift"),
)
def tune(
    nbest: ListsOrLattices | Any,
    model: AnyModel | Sequence[AnyModel],
    *,
    replace: Model | None = None,
    threads: int | None = None,
    tuning: TuningOptions,
    total: TotalOptions,
    errors: ErrorOptions,
    search: SearchOptions,
) -> Tuned:
    """Find the `lm_weight` and `word_penalty` with the fewest word errors, for rescore() or `CTCDecoder`.

    Args:
        nbest (NBest, Lattice or iterable): Lists or lattices, as for rescore(). With `labels`, CTC emissions,
            as for `CTCDecoder.decode_batch`.
        model (Model, callable or list): One model, or several, as for rescore().
        replace (Model, optional): The first pass's own model, as for rescore().
        threads (int, optional): How many threads to use. Default: the usable cores.

    Returns:
        Tuned: The best `parameters`, with the 1-best and the report that they give.

    Examples:
        >>> model = fg.train(["add the salt", "add the oil"], order=2, smoothing="witten-bell")
        >>> lists = fg.NBest([["at the salt", "add the salt"]], [[-4.0, -9.0]], refs=["add the salt"])
        >>> tuned = fg.tune(lists, model)
        >>> fg.rescore(lists, model).report.errors
        1
        >>> fg.rescore(lists, model, params=tuned.parameters).report.errors
        0
    """
    if tuning.labels is None:
        refuse_search_options(search)
        return tune_on(
            batches_of(nbest), total_of(model, replace, total, errors, tuning.encoding), tuning, threads
        )
    decoding = decoding_of(tuning.labels, model, replace, total, search, errors, tuning)
    return tune_on(decoding.batches(nbest, skip_bad=False), decoding.total, tuning, threads)


def refuse_search_options(search: SearchOptions) -> None:
    """Raise an error if an option of the CTC search was given, for input that is not emissions."""
    if names := given_names(search):
        given = flag(f"--{names[0].replace('_', '-')}")
        raise UnknownKeywordError(f"{given} is for emissions; give {flag('--labels')} too")


def tune_on(source: Pipeline[Batch], total: Total, options: TuningOptions, threads: int | None) -> Tuned:
    """Return the best weights for a total, with the result that they give on these batches."""
    batches = list(paired(source, options, total).run(threads))
    fit = [options.fit] if isinstance(options.fit, str) else list(options.fit or ())
    emissions = [batch for batch, _ in batches if isinstance(batch, Emissions)]
    if emissions and not {HOTWORDS, _SEARCH}.issuperset(fit):
        raise OptionError(f"for emissions, only the weight of {HOTWORDS} and the {_SEARCH} can be fitted")
    if not emissions or _SEARCH not in fit:
        return _tune_weights(batches, total, fit, options, threads)

    def tune_with(pruning: Pruning) -> Tuned:
        pairs = zip(emissions, batches, strict=True)
        pruned = [(with_fields(batch, pruning=pruning), pairing) for batch, (_, pairing) in pairs]
        return _tune_weights(pruned, total, [name for name in fit if name != _SEARCH], options, threads)

    return with_best_width(emissions, total, tune_with)


def _tune_weights(
    batches: Sequence[tuple[Batch, Pairing]],
    total: Total,
    fit: list[str],
    options: TuningOptions,
    threads: int | None,
) -> Tuned:
    pools = [pool for batch, pairing in batches if (pool := _pool_of(batch, pairing))]
    mixes_lists_and_lattices = 0 < len(pools) < len(batches)
    if mixes_lists_and_lattices:
        raise OptionError("tune on lists or on lattices, not on both")
    space = WeightSpace(total, columns_to_fit(fit, [batch for batch, _ in batches], total))

    def scored_under(total: Total) -> list[ScoredLists]:
        return list(ordered_map(lambda pair: scored(*pair, total), batches, total.max_threads(threads)))

    def errors_of_search(point: F64) -> int:
        """Return the errors of the 1-best, which is all that these lists hold."""
        lists = scored_under(space.total_at(point))
        return sum(int(batch.errors.errors.sum()) for batch in lists if batch.errors is not None)

    if pools:
        searched_points = _search_and_tune(pools, space, options.seed, threads)
        mert = space.mert(pool.scored for pool in pools)
        # The pool's errors are exact for lattices. A beam has search errors, so each point is decoded again.
        is_exact = isinstance(pools[0], PathPool)
        point = min(searched_points, key=mert.errors_at if is_exact else errors_of_search)
        lists = scored_under(space.total_at(point))
    else:
        lists = scored_under(total)
        mert = space.mert(lists)
        point = mert.minimum(options.seed, threads)
        point = space.with_impossible_excluded(point, lists)
    best = space.total_at(point)
    rescored = collect((outcome_of(batch.under(best)) for batch in lists), best, options.seed)
    curves = []
    for axis in np.eye(len(point)):
        origin = np.where(axis, 0.0, point)  # so that the steps along the axis are the weight's own values
        curves.append(mert.errors_along(origin, axis))
    return Tuned(**vars(rescored), curves=curves, fitted=tuple(space.columns))


def _pool_of(batch: Batch, pairing: Pairing) -> Pool | None:
    """Return an empty pool for a batch that is searched, or None for lists."""
    if isinstance(batch, Lattices):
        return PathPool(batch, pairing)
    return TranscriptPool(batch, pairing) if isinstance(batch, Emissions) else None


def _search_and_tune(pools: Sequence[Pool], space: WeightSpace, seed: int, threads: int | None) -> list[F64]:
    """Tune on the pools and search with the weights found, until that finds no new best hypothesis.

    Return the points that were searched at, the latest first.
    """
    searched: list[F64] = []

    def search_at(point: F64) -> bool:
        searched.insert(0, point)
        grown = ordered_map(lambda pool: pool.grow(space.total_at(point)), pools, threads)
        has_grown = list(tracked("searching", grown, len(pools)))  # any() alone would stop at the first
        return any(has_grown)

    for lm_weight in pools[0].FIRST_LM_WEIGHTS:
        search_at(space.start(lm_weight))
    for _ in range(pools[0].ROUNDS):
        found_new = search_at(space.mert(pool.scored for pool in pools).minimum(seed, threads))
        if not found_new:
            break
    return searched
