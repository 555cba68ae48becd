"""Ranking one batch, counting its errors and formatting its output; and adding the batches up."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from fastngram.base.errors import some_of, warn
from fastngram.base.flags import flag
from fastngram.files.input import PathName
from fastngram.files.output import open_output
from fastngram.lists.choosing import best_rows
from fastngram.lists.words import BestWords, WordsById
from fastngram.rescoring import advice
from fastngram.rescoring.results import Rescored
from fastngram.rescoring.scored_lists import ScoredLists, WordOptions
from fastngram.rescoring.total import Total
from fastngram.rescoring.writers import WRITERS, Ranking
from fastngram.text.markers import StrayMarkers

if TYPE_CHECKING:
    from fastngram.rescoring.errors import BatchErrors


@dataclass
class ModelTally:
    """One model's sums over the hypotheses."""

    log10_prob: float = 0.0
    tokens: int = 0  # without each </s>
    oov: int = 0
    cure: str | None = None  # from the first batch in which most tokens were OOVs

    def add(self, other: ModelTally) -> None:
        self.log10_prob += other.log10_prob
        self.tokens += other.tokens
        self.oov += other.oov
        self.cure = self.cure or other.cure


@dataclass
class Tally:
    """What the result needs from some batches. Dicts without values serve as ordered sets."""

    models: list[ModelTally]
    utterances: int = 0
    hypotheses: int = 0
    stray_markers: StrayMarkers = field(default_factory=StrayMarkers)
    best: dict[str, str] = field(default_factory=dict)
    errors: list[BatchErrors] = field(default_factory=list)
    hints: dict[str, None] = field(default_factory=dict)
    oovs_of_replaced: dict[str, None] = field(default_factory=dict)

    def add(self, other: Tally) -> None:
        for model, more in zip(self.models, other.models, strict=True):
            model.add(more)
        self.utterances += other.utterances
        self.hypotheses += other.hypotheses
        self.stray_markers += other.stray_markers
        self.hints |= other.hints
        self.best |= other.best
        self.errors += other.errors
        self.oovs_of_replaced |= other.oovs_of_replaced

    def warn(self) -> None:
        """Give the warnings about the hypotheses and the models."""
        self.stray_markers.warn()
        for number, model in enumerate(self.models, 1):
            if model.cure and advice.most_are_oovs(model.oov, model.tokens):
                name = f"model {number}" if len(self.models) > 1 else "the model"
                warn(f"most words of the hypotheses are unknown to {name}, {model.cure}")
        if self.oovs_of_replaced:
            warn(
                f"the model of {flag('--replace')} lacks {some_of(list(self.oovs_of_replaced), 5)}; "
                f"give the decoder's own model, and {flag('--transparent')} for pauses and noises"
            )
        for hint in self.hints:
            warn(hint)


@dataclass(frozen=True)
class Outcome:
    """The tally of one batch, and its part of the output."""

    tally: Tally
    written: bytes
    words: BestWords | None = None  # of the tally's `best`


def outcome_of(
    scored: ScoredLists, output_format: str | None = None, word_options: WordOptions | None = None
) -> Outcome:
    """Rank a batch under its total, count the errors of its 1-best, and format its output."""
    total = scored.total
    totals = total.totals(scored.features)
    best = best_rows(totals, scored.lists.offsets)
    tally = Tally(
        models=[_model_tally(scored, number) for number in range(len(total.models))],
        utterances=len(best),
        hypotheses=len(totals),
        stray_markers=scored.hyps.sentences.stray_markers,
        hints=dict.fromkeys(advice.hints(scored)),
        oovs_of_replaced=dict.fromkeys(scored.oovs_of_replaced()),
    )
    words = None
    if word_options is not None:
        words = scored.best_words(totals, best, word_options)
        tally.hints |= dict.fromkeys(advice.about_times(scored, words, word_options))
    if scored.errors is not None:
        baselines = scored.baselines(scored.errors)
        tally.errors.append(scored.errors.of_one_best(best, words, baselines, scored.pairing.refs_before))
    if output_format is not None:
        return Outcome(tally, WRITERS[output_format].format(Ranking(scored, totals, best, words)))
    tally.best = dict(zip(scored.pairing.ids, scored.hyps.text(best).to_list(), strict=True))
    return Outcome(tally, b"", words)


def _model_tally(scored: ScoredLists, number: int) -> ModelTally:
    scores = scored.scores.models[number]
    cure = advice.cure_for_oovs(scored, number)
    return ModelTally(float(scores.log10.sum()), scores.tokens, scores.oov, cure)


def collect(
    outcomes: Iterable[Outcome],
    total: Total,
    seed: int,
    output: PathName | None = None,
    format: str | None = None,
) -> Rescored:
    """Write the output of all batches, give their warnings, and return the result."""
    tally = Tally([ModelTally() for _ in total.models])
    words = WordsById()
    with contextlib.nullcontext() if output is None else open_output(output) as file:
        if file is not None and format is not None:
            file.write(WRITERS[format].header)
        for outcome in outcomes:
            tally.add(outcome.tally)
            if outcome.words is not None:
                words.add(list(outcome.tally.best), outcome.words)
            if file is not None:
                file.write(outcome.written)
    tally.warn()
    report = None
    if tally.errors:
        from fastngram.rescoring.report import make_report  # only references pay for importing it

        report = make_report(tally.errors, total.parameters, seed)
    model_tokens = [model.tokens + tally.hypotheses for model in tally.models]
    return Rescored(
        parameters=total.parameters,
        utterances=tally.utterances,
        hypotheses=tally.hypotheses,
        tokens=model_tokens[0],
        log10_prob=[model.log10_prob for model in tally.models],
        oov=[model.oov for model in tally.models],
        report=report,
        best=tally.best,
        model_tokens=model_tokens,
        words=words,
    )
