"""Emissions as a source of hypotheses: their scores, their first pass, and tuning on them."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import emissions_of, write

import fastngram as fg
from fastngram.parameters.search import SearchOptions
from fastngram.parameters.total import DecodingTotalOptions
from fastngram.rescoring.emissions import Emissions, decoding_of
from fastngram.rescoring.language_models import LanguageModel
from fastngram.rescoring.options import ReportOptions
from fastngram.rescoring.pairing import paired
from fastngram.rescoring.pools import TranscriptPool
from fastngram.word_errors.options import ErrorOptions

LETTERS = ["", *" abcdefghijklmnopqrstuvwxyz'"]


@pytest.fixture
def decode(run, model_file):
    """Runs `decode` on some emissions, and returns its report."""

    def decode(emissions, *options, labels=LETTERS, model=model_file):
        np.savez("e.npz", **emissions)
        return run.json(
            "decode", model, "e.npz", "--labels", write("labels.json", [json.dumps(labels)]), *options
        )

    return decode


@pytest.mark.parametrize("units", ["words", "chars"])
def test_the_report_has_the_searchs_own_scores(decode, cooking, monkeypatch, units):
    model = fg.train(cooking, 3, units=units)
    model.save("m.fng")
    texts = ["add the salt", "stir the zzz", "x"]
    emissions = {f"u{n}": 9 * emissions_of(text, LETTERS, n, noise=0) for n, text in enumerate(texts)}
    monkeypatch.setattr(LanguageModel, "scores", lambda *_: pytest.fail("a transcript was scored again"))
    report = decode(emissions, model="m.fng")
    expected = model.perplexity(texts)
    assert (report["tokens"], report["oov"]) == (expected.tokens, expected.oov)
    assert report["perplexity"] == pytest.approx(expected.perplexity)


def test_the_floor_reaches_the_search(decode):
    fg.train(["a"], 2, "mle").save("m.fng")
    frames = np.eye(len(LETTERS))[[2, 1, 2]]  # `a a`, whose second word has the probability zero
    decode({"u": frames}, "--floor", 1e-4, "-n", 1, "-o", "lists.jsonl", model="m.fng")
    (hypothesis,) = json.loads(Path("lists.jsonl").read_bytes())["hypotheses"]
    assert hypothesis["scores"]["lm"] == pytest.approx(-4)
    assert fg.CTCDecoder(LETTERS, "m.fng", 1, floor=1e-4).decode(frames).score == pytest.approx(-4)


@pytest.mark.parametrize("padding", [-100, -np.inf])
def test_padding_spells_nothing_in_the_greedy_first_pass(decode, padding):
    labels = [*LETTERS[2:], " ", ""]  # so that the first column, which wins every tie, is a letter
    frames = emissions_of("stir", labels, 0, noise=0)
    padded = np.vstack((frames, np.full((3, len(labels)), padding)))
    report = decode({"u1": padded}, "--ref", write("ref", ["u1 stir"]), labels=labels)
    assert report["first_pass_errors"] == 0


@pytest.mark.parametrize("shifts", [(0, -1), (-1, 0)])
def test_the_pool_keeps_the_highest_acoustic_score_of_a_transcript(model, monkeypatch, shifts):
    report = ReportOptions(refs=["stir"])
    decoding = decoding_of(
        LETTERS, model, None, DecodingTotalOptions(), SearchOptions(), ErrorOptions(), report
    )
    batches = decoding.batches([emissions_of("stir", LETTERS, 0, noise=0)], skip_bad=False)
    ((emissions, pairing),) = paired(batches, report, decoding.total).run(1)
    ((best,),) = emissions.search(decoding.total, 1)
    pool = TranscriptPool(emissions, pairing)
    for shift in shifts:
        found = best._replace(acoustic=best.acoustic + shift)
        monkeypatch.setattr(Emissions, "search", lambda *_, found=found: [[found]])
        pool.grow(decoding.total)
    assert pool.scored.lists.columns["acoustic"].tolist() == [best.acoustic]


def test_tuning_chooses_the_weights_that_decode_best(model, cooking, monkeypatch):
    """A narrow beam misses hypotheses that the pool has, so the pool's errors would mislead."""
    tried = set()
    grow = TranscriptPool.grow

    def recording(pool, total):
        tried.add((total.parameters.lm_weight, total.parameters.word_penalty))
        return grow(pool, total)

    def errors_of(weights):
        transcripts = fg.CTCDecoder(LETTERS, model, *weights, beam=1).decode_batch(emissions)
        return fg.wer(cooking[:30], [transcript.text for transcript in transcripts]).errors

    monkeypatch.setattr(TranscriptPool, "grow", recording)
    emissions = [emissions_of(line, LETTERS, seed, noise=2.6) for seed, line in enumerate(cooking[:30])]
    tuned = fg.tune(emissions, model, cooking[:30], labels=LETTERS, beam=1)
    assert tuned.report.errors == min(map(errors_of, tried))
