"""The LM weights and word penalty with the fewest word errors."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, offsets_of
from fastngram.base.columns import RANK, main_column
from fastngram.base.docstrings import with_arguments_of
from fastngram.base.errors import InputError, OptionError, some_of, whole_number
from fastngram.base.keywords import checks_keywords
from fastngram.base.parallel import ordered_map
from fastngram.base.progress import tracked
from fastngram.ctc.decoder import CTCDecoder
from fastngram.ctc.labels import LabelSource
from fastngram.ctc.results import HOTWORDS
from fastngram.models.model import Model
from fastngram.rescoring.arguments import references_from, total_from
from fastngram.rescoring.errors import ListErrors
from fastngram.rescoring.mert import Mert
from fastngram.rescoring.outcomes import collect, decide
from fastngram.rescoring.pairing import Pairing
from fastngram.rescoring.paths import Lattices
from fastngram.rescoring.pools import PathPool, Pool, TranscriptPool
from fastngram.rescoring.report import Rescored
from fastngram.rescoring.rescore import rescore
from fastngram.rescoring.scored_lists import ScoredLists
from fastngram.rescoring.sources import Batch, Source, scored, with_total
from fastngram.rescoring.total import AnyModel, Total, weighted_columns
from fastngram.rescoring.transcripts import Emissions, emission_batches
from fastngram.text.pieces import Tokenizer
from fastngram.word_errors.spelling_filter import FilterSource
from fastngram.word_errors.transcripts import TranscriptSource

_ALL = "all"
_LEAST_WEIGHT = 1e-15


@dataclass(frozen=True, repr=False)
class Tuned(Rescored):
    """The rescoring with the best parameters found.

    Attributes:
        curves: For each LM weight, the penalty and each fitted column, the errors as it alone varies: the
            values where they change, and one more count than values. For lattices they are those of the
            paths that were tried.
        fitted: The columns whose weights were found.
    """

    curves: list[tuple[F64, I64]]
    fitted: tuple[str, ...] = field(default=(), kw_only=True)


@dataclass(frozen=True)
class _Space:
    """The weights that are tuned. A point holds the LM weights, the penalty, and those of some columns."""

    total: Total
    columns: dict[str, float]  # with the weights that were given

    def total_at(self, point: F64) -> Total:
        weights = (point + 0.0).tolist()  # the sum turns -0.0 into 0.0
        models = len(self.total.models)
        fitted = dict(zip(self.columns, weights[models + 1 :], strict=True))
        return self.total.with_parameters(
            lm_weight=weights[:models],
            word_penalty=weights[models],
            weights={**self.total.parameters.weights, **fitted},
        )

    def start(self, lm_scale: float) -> F64:
        """Return the point at which the models share a weight, and all else is as it was given."""
        models = len(self.total.models)
        return np.array([*[lm_scale / models] * models, 0.0, *self.columns.values()])

    def keeping_impossible(self, point: F64, batches: list[ScoredLists]) -> F64:
        """Return the point without a weight of 0 for a column with -inf, which tuning took as ruled out."""
        point = point.copy()
        for axis, name in enumerate(self.columns, len(self.total.models) + 1):
            has_impossible = any(np.isneginf(batch.lists.columns.get(name, 0.0)).any() for batch in batches)
            if point[axis] == 0 and has_impossible:
                point[axis] = _LEAST_WEIGHT
        return point

    def mert(self, batches: Iterable[ScoredLists]) -> Mert:
        """Return the problem that the lists with references pose."""
        parts = [self._part(batch, batch.errors) for batch in batches if batch.errors is not None]
        if not parts:
            raise InputError("tuning needs references, and the lists carry none; give them with --ref")
        given = self.start(0)
        return Mert(
            fixed=np.concatenate([part.fixed for part in parts]),
            features=np.concatenate([part.features for part in parts], axis=1),
            errors=np.concatenate([part.errors.errors for part in parts]),
            offsets=offsets_of(np.concatenate([np.diff(part.errors.offsets) for part in parts])),
            is_score=np.arange(len(given)) != len(self.total.models),
            given=given,
        )

    def _part(self, batch: ScoredLists, errors: ListErrors) -> _Part:
        columns = batch.lists.columns
        size = len(batch.hyps)
        weights = self.total.column_weights(columns) | dict.fromkeys(self.columns, 0.0)
        fixed = weighted_columns(columns, weights, size)
        features = [*batch.features.lm_terms, batch.features.word_count]
        for name in self.columns:
            column = columns.get(name, np.zeros(size))
            is_impossible = np.isneginf(column)  # under any weight but 0
            fixed[is_impossible] = -np.inf
            features.append(np.where(is_impossible, 0, column))
        return _Part(fixed[errors.rows], np.array([row[errors.rows] for row in features]), errors)


class _Part(NamedTuple):
    """What `Mert` needs of the hypotheses of one batch that have a reference."""

    fixed: F64
    features: F64
    errors: ListErrors


def _columns_to_fit(fit: str | Iterable[str] | None, batches: list[Batch], total: Total) -> dict[str, float]:
    """Return the columns that `fit` names, each with the weight that it has so far."""
    present = list(dict.fromkeys(name for batch in batches for name in batch.outline().columns))
    names = [fit] if isinstance(fit, str) else list(fit or ())
    if _ALL in names:
        names.remove(_ALL)
        # The decoder's score keeps its weight, since only their ratios matter.
        names += [name for name in present if name == RANK or name != main_column(present)]
    for name in names:
        if name not in present:
            raise OptionError(
                f"the lists have no score column {name!r} to fit; they have {some_of(present, 30)}"
            )
    weights = total.column_weights(present)
    return {name: weights.get(name, 0.0) for name in names}


def _search_and_tune(pools: Sequence[Pool], space: _Space, seed: int, threads: int | None) -> list[F64]:
    """Tune on the pools and search with the weights found, until that finds no new best hypothesis.

    Return the points that were searched at, the latest first.
    """
    searched: list[F64] = []

    def search_at(point: F64) -> bool:
        searched.insert(0, point)
        grown = ordered_map(lambda pool: pool.grow(space.total_at(point)), pools, threads)
        return any(list(tracked("searching", grown, len(pools))))

    for lm_weight in pools[0].FIRST_LM_WEIGHTS:
        search_at(space.start(lm_weight))
    for _ in range(pools[0].ROUNDS):
        found_new = search_at(space.mert(pool.scored for pool in pools).minimum(seed, threads))
        if not found_new:
            break
    return searched


def _only_model(total: Total) -> Model:
    if total.has_functions:
        raise OptionError(
            "a function scores whole sentences, so it cannot guide a search; rescore a decoder's nbest()"
        )
    return Model(total.ngram_models[0].model)


def _pool_of(batch: Batch, pairing: Pairing) -> Pool | None:
    if isinstance(batch, Lattices):
        return PathPool(batch, pairing)
    return TranscriptPool(batch, pairing) if isinstance(batch, Emissions) else None


@with_arguments_of(rescore)
@checks_keywords(CTCDecoder)
def tune(
    nbest: Source | Any,
    model: AnyModel | Sequence[AnyModel],
    refs: TranscriptSource | None = None,
    *,
    weights: Mapping[str, float] | None = None,
    transparent: Mapping[str, float] | None = None,
    case: str | None = None,
    floor: float | None = None,
    replace: Model | None = None,
    ref_format: str | None = None,
    filter: FilterSource | None = None,
    allow_missing: bool = False,
    seed: int = 0,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
    ignore_case: bool | None = None,
    ignore_punctuation: bool | None = None,
    cer: bool | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    threads: int | None = None,
    fit: str | Sequence[str] | None = None,
    labels: LabelSource | None = None,
    **decoding: Any,
) -> Tuned:
    """Find the `lm_weight` and `word_penalty` that give rescore() the fewest word errors.

    Args:
        seed: For the directions of the search, and the bootstrap interval of the report.
        fit: Columns of the lists whose weights are to be found too, or "all".
        labels: With these, `nbest` is CTC emissions, as `CTCDecoder.decode_batch` takes them.
        **decoding: Further arguments of `CTCDecoder`, such as `beam`.
    """
    arguments = dict(locals())
    total = total_from(arguments)
    seed = whole_number("seed", seed, 0)
    if labels is not None:
        nbest = emission_batches(
            nbest,
            CTCDecoder(labels, _only_model(total), units=units, tokenizer=tokenizer, case=case, **decoding),
        )
    elif decoding:
        raise TypeError(f"{next(iter(decoding))}= is for emissions; give labels= too")
    unpaired, total = with_total(nbest, total)
    batches = list(references_from(arguments).paired(unpaired, total))
    pools = [pool for paired in batches if (pool := _pool_of(*paired))]
    if pools and len(pools) < len(batches):
        raise OptionError("tune on lists or on lattices, not on both")

    if (
        fit
        and isinstance(batches[0][0], Emissions)
        and list([fit] if isinstance(fit, str) else fit) != [HOTWORDS]
    ):
        raise OptionError(f"for emissions, only the weight of {HOTWORDS} can be fitted")
    space = _Space(total, _columns_to_fit(fit, [batch for batch, _ in batches], total))

    def scored_under(total: Total) -> list[ScoredLists]:
        return list(ordered_map(lambda paired: scored(*paired, total), batches, total.usable(threads)))

    def errors_of_search(point: F64) -> int:
        lists = scored_under(space.total_at(point))
        return sum(int(batch.errors.errors.sum()) for batch in lists if batch.errors is not None)

    if pools:
        searched = _search_and_tune(pools, space, seed, threads)
        mert = space.mert(pool.scored for pool in pools)
        # A search through a lattice is exact, so its pool tells its errors. A beam may miss what its pool
        # has.
        point = min(searched, key=mert.errors_at if isinstance(pools[0], PathPool) else errors_of_search)
        lists = scored_under(space.total_at(point))
    else:
        lists = scored_under(total)
        mert = space.mert(lists)
        point = space.keeping_impossible(mert.minimum(seed, threads), lists)
    best = space.total_at(point)
    rescored = collect((decide(batch.under(best), None) for batch in lists), best, seed)
    curves = [mert.errors_along(point * (1 - axis), axis) for axis in np.eye(len(point))]
    return Tuned(**vars(rescored), curves=curves, fitted=tuple(space.columns))
