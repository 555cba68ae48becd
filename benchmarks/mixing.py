"""Fitting interpolation weights, and what mixing gains on the corpus's eight domains."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from harness import Bench, Row, agree, in_turns, race, seconds

import fastngram as fg
from fastngram.base.arrays import F64


def _plain_em(probs: F64) -> F64:
    weights = np.full(probs.shape[1], 1 / probs.shape[1])
    while (gradient := (1 / (probs @ weights)) @ probs / len(probs)).max() > 1 + 1e-6:
        weights = weights * gradient
    return weights


def weights(bench: Bench) -> Iterator[Row]:
    streams = fg.read_streams(sorted(bench.shared("streams/dev").iterdir()))
    probs = streams[np.random.default_rng(0).integers(len(streams), size=1_000_000)]
    agree(fg.fit_weights(probs).weights, _plain_em(probs), 1e-4)
    ours, theirs = in_turns(
        bench.rounds + 2, seconds(lambda: fg.fit_weights(probs)), seconds(lambda: _plain_em(probs))
    )
    yield race(
        "Weights for 1M tokens x 9 models, to the 1e-6 bound, 2 threads",
        ours,
        "plain EM in NumPy",
        theirs,
        "s",
        10,
    )


def domains(bench: Bench) -> Iterator[Row]:
    """Trigrams over one vocabulary. Blocks of the test text alternate between fitting and measuring."""
    vocab, lines = fg.count(bench.train, 1).vocab, bench.lines("test.txt")
    dev, held_out = ([line for i, line in enumerate(lines) if i // 50 % 2 == half] for half in (0, 1))
    models = {
        path.name.split(".")[0]: fg.train(path, 3, vocab=vocab)
        for path in sorted(bench.corpus.glob("*.train.txt"))
    }
    best, parts = min(models, key=lambda name: models[name].perplexity(dev).perplexity), list(models.values())
    linear = fg.Mixture(parts, fg.fit_weights(fg.Mixture(parts).token_probs(dev)).weights)
    for name, model in {
        f"best single model ({best})": models[best],
        "linear mixture": linear,
        "its static merge": linear.merge(),
        "Bayesian interpolation": fg.Mixture(parts, linear.weights, bayesian=True),
        "for comparison, one model of all the text": fg.load(bench.model(3)),
    }.items():
        result = model.perplexity(held_out)
        yield Row(
            f"Held-out perplexity: {name}", f"{result.perplexity:.2f}", result=f"{result.tokens:,} tokens"
        )


PARTS = [weights, domains]
