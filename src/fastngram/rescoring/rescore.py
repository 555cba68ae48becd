"""Choosing each utterance's best hypothesis, a batch at a time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fastngram.base.errors import OptionError, warn, whole_number
from fastngram.base.keywords import checks_keywords
from fastngram.files.input import File, PathName
from fastngram.models.model import Model
from fastngram.rescoring import writing
from fastngram.rescoring.arguments import references_from, total_from, word_options_from
from fastngram.rescoring.outcomes import Outcome, collect, decide
from fastngram.rescoring.pairing import Pairing
from fastngram.rescoring.parameters import Parameters
from fastngram.rescoring.report import Rescored
from fastngram.rescoring.scored_lists import WordOptions
from fastngram.rescoring.sources import Batch, Source, scored, with_total
from fastngram.rescoring.total import AnyModel, Total
from fastngram.runners.mapping import mapped
from fastngram.text.pieces import Tokenizer
from fastngram.word_errors.spelling_filter import FilterSource
from fastngram.word_errors.transcripts import TranscriptSource


@dataclass(frozen=True)
class Rescorer:
    """The work on one batch, as something that can be sent to a worker."""

    total: Total
    paths: int
    output_format: str | None
    word_options: WordOptions | None

    def __call__(self, batch: Batch, pairing: Pairing) -> Outcome:
        lists = scored(batch, pairing, self.total, self.paths)
        return decide(lists, self.output_format, self.word_options)


@checks_keywords()
def rescore(
    nbest: Source,
    model: AnyModel | Sequence[AnyModel],
    lm_weight: float | Sequence[float] | None = None,
    word_penalty: float | None = None,
    *,
    weights: Mapping[str, float] | None = None,
    transparent: Mapping[str, float] | None = None,
    case: str | None = None,
    floor: float | None = None,
    params: Parameters | File | None = None,
    replace: Model | None = None,
    paths: int = 1,
    confidences: bool = False,
    posterior_scale: float | None = None,
    frame_shift: float | None = None,
    refs: TranscriptSource | None = None,
    ref_format: str | None = None,
    filter: FilterSource | None = None,
    allow_missing: bool = False,
    seed: int = 0,
    output: PathName | None = None,
    output_format: str | None = None,
    units: str | None = None,
    tokenizer: Tokenizer | None = None,
    ignore_case: bool | None = None,
    ignore_punctuation: bool | None = None,
    cer: bool | None = None,
    encoding: str | None = None,
    encoding_errors: str | None = None,
    threads: int | None = None,
    client: Any = None,
) -> Rescored:
    """Choose each utterance's best hypothesis and, given references, report the word errors.

    total = first-pass score + lm_weight * log10 P(words) + word_penalty * number of words

    Args:
        nbest: Lists from read_nbest() or stream_nbest(), or lattices from read_lattices() or
            stream_lattices().
        model: One model, or several. For lists, a function will do, which takes a list of sentences and
            gives their log10 probabilities. It is called on this thread, with each batch's distinct
            hypotheses.
        lm_weight: What the log10 probability is multiplied by; by default 1. Give one for each model.
        word_penalty: Added for each word, so a positive one is a bonus; by default 0.
        weights: Of the lists' own score columns, by name. By default `acoustic` has 1, or else `total`.
        transparent: Words to hide from the models and the output, each with the probability that it adds.
        case: "lower" or "upper", to fold the text that the models see.
        floor: What a probability of zero counts as; by default 1e-10. If it is given, so does the
            unknown word of a model that has none.
        params: `Parameters`, or their file, for those of its fields that are not given here.
        replace: The first pass's own model. Each model's term is then the `lm` score, less this model's log10
            probability, plus its own.
        paths: How many of each lattice's best distinct word sequences to list, for a "jsonl" output.
        confidences: Give each word of the 1-best its times and its posterior: in `words`, or in the output.
        posterior_scale: What totals are multiplied by to give posteriors. By default 1 / the summed weights
            of the models and the `lm` column, but at most 1.
        frame_shift: The seconds from one frame of Kaldi's lattices to the next; by default 0.01.
        refs: A file, a mapping from id to sentence, or sentences in order. By default the lists' own, if any.
        ref_format: As in `fastngram.wer`.
        filter: Other spellings of hypothesis words: a file, or a mapping from a word to its spellings.
        allow_missing: Leave out, with a warning, an utterance that is on one side only. Else it is an error.
        seed: For the bootstrap interval of the report.
        output: Stream the result to this file, and keep no `best` or `words`.
        output_format: "kaldi", "trn", "plain", "csv" or "tsv" for the 1-best, "ctm" for its words with times
            and confidences, or "jsonl" for the re-ranked lists. By default the name's ending decides, or else
            it is "kaldi".
        units: "chars" gives the models each code point as a token; by default what each remembers.
        tokenizer: A SentencePiece model or its file, whose pieces the models get.
        ignore_case: Fold the case of both sides, in counting errors.
        ignore_punctuation: Drop punctuation there, but for apostrophes and hyphens inside words.
        cer: Count characters, without white space, in place of words.
        encoding: Of files without a byte-order mark; by default UTF-8.
        encoding_errors: "replace" goes on past bytes that are not valid, with a warning.
        threads: How many to use; by default the usable cores.
        client: A `dask.distributed.Client`, to score on its cluster.
    """
    arguments = dict(locals())
    total = total_from(arguments)
    references = references_from(arguments)
    format = None if output is None else writing.choose_format(output, output_format)
    paths = whole_number("paths", paths, 1)
    unpaired, total = with_total(nbest, total)
    rescorer = Rescorer(total, paths, format, word_options_from(arguments, total, format))
    if confidences and references.source is None and format not in (None, *writing.WITH_WORDS):
        warn(f"the output format {format} has no place for confidences; write .jsonl or .ctm")
    batches = references.paired(unpaired, total)
    if client is not None and total.has_functions:
        raise OptionError("a function as a model runs on this thread, so leave out the client")
    return collect(mapped(rescorer, batches, total.usable(threads), client), total, seed, output, format)
