"""Choosing each utterance's best hypothesis, a batch at a time, for lists, lattices and emissions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fastngram import signatures
from fastngram.base.columns import LM
from fastngram.base.errors import OptionError, warn, whole_number
from fastngram.base.flags import flag
from fastngram.base.keywords import public
from fastngram.base.pipeline import Pipeline
from fastngram.files.input import PathName
from fastngram.models.model import Model
from fastngram.parameters.total import TotalOptions
from fastngram.rescoring.options import OutputOptions, ReportOptions
from fastngram.rescoring.outcomes import Outcome, collect, outcome_of
from fastngram.rescoring.pairing import Pairing, paired
from fastngram.rescoring.results import Rescored
from fastngram.rescoring.scored_lists import WordOptions
from fastngram.rescoring.sources import Batch, ListsOrLattices, batches_of, scored
from fastngram.rescoring.total import AnyModel, Total, total_of
from fastngram.rescoring.writers import WRITERS, choose_format
from fastngram.word_errors.options import ErrorOptions


@public(
    signatures.rescore,
    positional=("nbest", "model", "lm_weight", "word_penalty"),
    without=("skip_bad",),
    default_to_none=(TotalOptions, ErrorOptions),
)
def rescore(
    nbest: ListsOrLattices,
    model: AnyModel | Sequence[AnyModel],
    *,
    replace: Model | None = None,
    paths: int = 1,
    output: PathName | None = None,
    threads: int | None = None,
    client: Any = None,
    total: TotalOptions,
    writing: OutputOptions,
    report: ReportOptions,
    errors: ErrorOptions,
) -> Rescored:
    """Choose each utterance's best hypothesis and, given references, report the word errors.

    total = first-pass score + lm_weight * log10 P(words) + word_penalty * number of words

    Args:
        nbest (NBest, Lattice or iterable): Lists from read_nbest() or stream_nbest(), or lattices from
            read_lattices() or stream_lattices().
        model (Model, callable or list): One model, or several. For lists, a function will do, which takes a
            list of sentences and returns their log10 probabilities. It is called on this thread, with the
            distinct hypotheses of each batch.
        replace (Model, optional): The first pass's own model. Each model's term is then the `lm` score, less
            the log10 probability under `replace`, plus the log10 probability under that model.
        paths (int, default 1): How many distinct word sequences of each lattice to list in a "jsonl" output.
        output (path, optional): Stream the result to this file, and keep no `best` or `words`.
        threads (int, optional): How many threads to use. Default: the usable cores.
        client (dask.distributed.Client, optional): Score on its cluster.

    Returns:
        Rescored: The new 1-best of each utterance, and the report if there are references.

    Examples:
        >>> model = fg.train(["add the salt", "add the oil"], order=2, smoothing="witten-bell")
        >>> lists = fg.NBest([["at the salt", "add the salt"]], [[-4.0, -4.5]], ids=["u1"])
        >>> result = fg.rescore(lists, model, lm_weight=2, refs={"u1": "add the salt"})
        >>> result.best, result.report.first_pass_errors, result.report.errors
        ({'u1': 'add the salt'}, 1, 0)
    """
    return choose_best(
        batches_of(nbest),
        total_of(model, replace, total, errors, report.encoding),
        report,
        output,
        writing,
        paths=whole_number("paths", paths, 1),
        threads=threads,
        client=client,
    )


@dataclass(frozen=True)
class _Rescorer:
    """The work on one batch, as an object that can be sent to a worker."""

    total: Total
    paths: int
    output_format: str | None
    word_options: WordOptions | None

    def __call__(self, batch: Batch, pairing: Pairing) -> Outcome:
        lists = scored(batch, pairing, self.total, self.paths)
        return outcome_of(lists, self.output_format, self.word_options)


def choose_best(
    batches: Pipeline[Batch],
    total: Total,
    report: ReportOptions,
    output: PathName | None,
    writing: OutputOptions,
    *,
    paths: int = 1,
    threads: int | None,
    client: Any = None,
) -> Rescored:
    """Rank the hypotheses of all batches, count their errors, write the output, and return the result.

    A search through a lattice or through emissions gives up to `paths` hypotheses.
    """
    format = None if output is None else choose_format(output, writing.output_format)
    if writing.confidences and report.refs is None and format and not WRITERS[format].shows_words:
        warn(f"the output format {format} has no place for confidences; write .jsonl or .ctm")
    if client is not None and total.has_functions:
        raise OptionError("a function as a model runs on this thread, so leave out the client")
    rescorer = _Rescorer(total, paths, format, _word_options(writing, total, format))
    tasks = paired(batches, report, total)
    outcomes: Iterator[Outcome]
    if client is None:
        outcomes = tasks.map(lambda task: rescorer(*task)).run(total.max_threads(threads))
    else:
        from fastngram.runners.mapping import mapped

        outcomes = mapped(rescorer, tasks, threads, client)
    return collect(outcomes, total, report.seed, output, format)


def _word_options(writing: OutputOptions, total: Total, format: str | None) -> WordOptions | None:
    """Return how to give words with their times and confidences, or None if they are not wanted."""
    if writing.confidences or (format is not None and WRITERS[format].needs_words):
        lm_weight = sum(total.lm_weights) + total.parameters.weights.get(LM, 0)
        return WordOptions(writing.scale_for(lm_weight), writing.frame_shift)
    if writing.posterior_scale is not None or writing.frame_shift is not None:
        raise OptionError(
            f"{flag('--posterior-scale')} and {flag('--frame-shift')} need {flag('--confidences', True)}, "
            "or a CTM as the output"
        )
    return None
