"""Signs that the models and the hypotheses do not fit each other."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from fastngram.base.arrays import I64
from fastngram.base.limits import NONE
from fastngram.lists.words import BestWords
from fastngram.normalisation.case import CASES
from fastngram.rescoring.hypotheses import Hypotheses
from fastngram.rescoring.language_models import LanguageModel
from fastngram.rescoring.report import Report
from fastngram.rescoring.scored_lists import ScoredLists, WordOptions
from fastngram.text.symbols import UNK
from fastngram.text.tokens import PIECE_MARKS
from fastngram.text.unknown_words import commonest
from fastngram.word_errors.hints import Signs

_PAUSE_MARKS = "~!<[(+-"
_PAUSE = re.compile(r"(?i)\W+(sil|silence|pau|pause|sp|eps)\W*")
_HOPELESS_PERCENT = 90
_FEWEST_TO_JUDGE = 10  # reference words
_SHORTEST_MEAN_WORD = 0.15  # seconds; fast speech has 0.25
_JOIN_PIECES = "the hypotheses are in pieces of words, which no model has; give --join-pieces"


def most_are_unknown(oov: int, tokens: int) -> bool:
    return 2 * oov > tokens


def cure_for_unknown_words(scored: ScoredLists, model_number: int) -> str | None:
    """Return what to do if most words of the batch are unknown to a model, or else None."""
    scores = scored.model_scores[model_number]
    model = scored.total.models[model_number]
    if not isinstance(model, LanguageModel) or not most_are_unknown(scores.oov, scores.tokens):
        return None
    if _has_pieces(scored):
        return None  # the hint about those says more
    examples = f"such as {_commonest_unknown(scored.hyps, model)}"
    for case in CASES:
        folded = replace(model, case=case).scores(scored.hyps)
        if not most_are_unknown(folded.oov, folded.tokens):
            return f"{examples}; --case {case} would cure that"
    return f"{examples}; check that both spell their words alike, and have the same --units or --tokenizer"


def _commonest_unknown(hyps: Hypotheses, model: LanguageModel) -> str:
    ids = hyps.sentences.whole().ids
    counts = np.bincount(ids[ids < len(hyps.words)], minlength=len(hyps.words))
    counts[[hyps.table.bos, hyps.table.eos]] = 0
    lacking = set(model.lacking(hyps.words))
    return commonest(hyps.words, counts * [word in lacking for word in hyps.words.to_list()]) or UNK


def hints(scored: ScoredLists) -> list[str]:
    """Return the warnings that the words of one batch call for."""
    found = [_about_pauses(scored), _JOIN_PIECES if _has_pieces(scored) else None]
    return [hint for hint in found if hint is not None]


def about_times(scored: ScoredLists, words: BestWords, options: WordOptions) -> list[str]:
    """Return a warning if the frame shift is of no use, or if the usual one makes speech too fast."""
    if not scored.has_frames:
        return ["--frame-shift was not used, since the input has no frames"] if options.frame_shift else []
    times = words.times
    has_words = np.diff(times.offsets) > 0
    seconds = (times.end[times.offsets[1:][has_words] - 1] - times.start[times.offsets[:-1][has_words]]).sum()
    count = len(times.start)
    if options.frame_shift or count < _FEWEST_TO_JUDGE or not seconds < _SHORTEST_MEAN_WORD * count:
        return []
    return [
        "the words are faster than speech, so the frames are probably longer than usual; "
        "give --frame-shift, which is 0.03 for Kaldi's chain models and 0.04 or 0.08 for Conformers"
    ]


def signs_in(scored: ScoredLists, best: I64) -> Signs:
    """Return what the chosen hypotheses and their references show of the way that errors are counted."""
    if scored.errors is None:
        return Signs()
    best_text = scored.hyps.text(best[scored.pairing.has_ref])
    return Signs.of(scored.pairing.refs, best_text, scored.total.parameters._normalisation)


def about_oracle(report: Report | None) -> str | None:
    """Return a warning if even the best hypotheses have next to nothing in common with their references."""
    if report is None or report.oracle_wer < _HOPELESS_PERCENT or report.words < _FEWEST_TO_JUDGE:
        return None
    return (
        f"even the best hypotheses have {report.oracle_wer:.0f}% errors; "
        "check that the references belong to them, "
        "and spell their words alike"
    )


def _has_pieces(scored: ScoredLists) -> bool:
    """Say whether a tenth of the distinct words are marked as pieces, of which no model knows half."""
    words = scored.hyps.ordinary_words
    is_piece = np.any([words.starts_with(mark.encode()) for mark in PIECE_MARKS], axis=0)
    pieces = words[is_piece]
    if 10 * len(pieces) <= len(words) or not scored.total.ngram_models:
        return False
    return all(
        most_are_unknown(len(model.lacking(pieces)), len(pieces)) for model in scored.total.ngram_models
    )


def _about_pauses(scored: ScoredLists) -> str | None:
    words = scored.hyps.ordinary_words
    marked = words[np.isin(words.data[words.starts], list(_PAUSE_MARKS.encode()))]
    for word in filter(_PAUSE.fullmatch, marked.to_list()):
        is_unknown = all(each.model.vocab.id(word) == NONE for each in scored.total.ngram_models)
        if is_unknown and scored.total.ngram_models:
            return f"{word} was scored as an unknown word; if it marks a pause, give --transparent='{word}'"
    return None
