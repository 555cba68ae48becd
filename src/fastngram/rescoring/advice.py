"""Warnings for signs that the models and the hypotheses do not fit each other."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from fastngram.base.flags import flag, flag_or_keyword
from fastngram.base.limits import NONE
from fastngram.lists.words import BestWords
from fastngram.normalisation import CASES
from fastngram.rescoring.hypotheses import Hypotheses
from fastngram.rescoring.language_models import LanguageModel
from fastngram.rescoring.scored_lists import ScoredLists, WordOptions
from fastngram.text.symbols import UNK
from fastngram.text.tokens import PIECE_MARKS
from fastngram.text.unknown_words import commonest

_PAUSE_MARKS = "~!<[(+-"
_PAUSE = re.compile(r"(?i)\W+(sil|silence|pau|pause|sp|eps)\W*")
_FEWEST_TO_JUDGE = 10  # words
_SHORTEST_MEAN_WORD = 0.15  # seconds; fast speech has 0.25
_JOIN_PIECES = (
    f"the hypotheses are in pieces of words, which no model has; give {flag('--join-pieces', True)}"
)


def most_are_oovs(oov: int, tokens: int) -> bool:
    return 2 * oov > tokens


def cure_for_oovs(scored: ScoredLists, model_number: int) -> str | None:
    """Return what to do if most words of the batch are OOVs of a model, or else None."""
    scores = scored.scores.models[model_number]
    model = scored.total.models[model_number]
    if not isinstance(model, LanguageModel) or not most_are_oovs(scores.oov, scores.tokens):
        return None
    if causes := scored.causes_of_oovs():
        return causes
    if _has_pieces(scored):
        return None  # the hint about pieces says more
    examples = f"such as {_commonest_oovs(scored.hyps, model)}"
    for case in CASES:
        folded = replace(model, case=case).scores(scored.hyps)
        if not most_are_oovs(folded.oov, folded.tokens):
            return f"{examples}; {flag('--case', case)} would cure that"
    return (
        f"{examples}; check that both spell their words alike ({flag('--normalize')}), "
        f"and have the same {flag('--units')} or {flag('--tokenizer')}"
    )


def _commonest_oovs(hyps: Hypotheses, model: LanguageModel) -> str:
    ids = hyps.sentences.whole().ids
    counts = np.bincount(ids[ids < len(hyps.words)], minlength=len(hyps.words))
    counts[[hyps.table.bos, hyps.table.eos]] = 0
    oovs = set(model.oovs_among(hyps.words))
    return commonest(hyps.words, counts * [word in oovs for word in hyps.words.to_list()]) or UNK


def hints(scored: ScoredLists) -> list[str]:
    """Return the warnings that the words of one batch call for."""
    found = [_about_pauses(scored), _JOIN_PIECES if _has_pieces(scored) else None]
    return [hint for hint in found if hint is not None]


def about_times(scored: ScoredLists, words: BestWords, options: WordOptions) -> list[str]:
    """Return a warning if the frame shift is of no use, or if the usual frame shift makes speech too fast."""
    if not scored.has_frames:
        unused = f"{flag('--frame-shift')} was not used, since the input has no frames"
        return [unused] if options.frame_shift else []
    times = words.times
    has_words = np.diff(times.offsets) > 0
    first_words = times.offsets[:-1][has_words]
    last_words = times.offsets[1:][has_words] - 1
    seconds = (times.end[last_words] - times.start[first_words]).sum()
    count = len(times.start)
    if options.frame_shift or count < _FEWEST_TO_JUDGE or not seconds < _SHORTEST_MEAN_WORD * count:
        return []
    return [
        "the words are faster than speech, so the frames are probably longer than usual; "
        f"give {flag('--frame-shift')}, "
        "which is 0.03 for Kaldi's chain models and 0.04 or 0.08 for Conformers"
    ]


def _has_pieces(scored: ScoredLists) -> bool:
    """Say whether a tenth of the distinct words are marked pieces, which are mostly OOVs of every model."""
    words = scored.hyps.ordinary_words
    is_piece = np.any([words.starts_with(mark.encode()) for mark in PIECE_MARKS], axis=0)
    pieces = words[is_piece]
    if 10 * len(pieces) <= len(words) or not scored.total.ngram_models:
        return False
    return all(
        most_are_oovs(len(model.oovs_among(pieces)), len(pieces)) for model in scored.total.ngram_models
    )


def _about_pauses(scored: ScoredLists) -> str | None:
    """Return a warning if a word that looks like a pause is an OOV of every model."""
    vocabularies = [language_model.model.vocab for language_model in scored.total.ngram_models]
    words = scored.hyps.ordinary_words
    marked = words[np.isin(words.data[words.starts], list(_PAUSE_MARKS.encode()))]
    for word in filter(_PAUSE.fullmatch, marked.to_list()):
        if vocabularies and all(vocab.id(word) == NONE for vocab in vocabularies):
            hide_it = flag_or_keyword(f"--transparent='{word}'", f"transparent={{{word!r}: 1}}")
            return f"{word} was scored as an unknown word; if it marks a pause, give {hide_it}"
    return None
