"""Sifting documents through the command, and choosing a domain's training text."""

from __future__ import annotations

import json
import sys
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from harness import FASTNGRAM, Bench, Row, fresh, in_turns, module, process, race, share

import fastngram as fg

DOCUMENTS = 50_000
LINES = 20  # of a document
PIECES = 32_000


def documents_file(bench: Bench, count: int = DOCUMENTS) -> Path:
    """Held-out text with other fields and escapes. Every fourth document has rare characters."""
    path = bench.work / f"documents-{count}.jsonl"
    if not path.exists():
        lines = bench.lines("test.txt")
        with path.open("w", encoding="utf-8") as file:
            for number in range(count):
                start = number * LINES % (len(lines) - LINES)
                text = "\n".join(lines[start : start + LINES]) + "\n\nCafé “menu” 中文" * (number % 4 == 0)
                print(json.dumps({"url": f"page/{number}", "text": text, "length": len(text)}), file=file)
    return path


def _tokenizer(bench: Bench) -> Path:
    path = bench.work / "pieces.model"
    if not path.exists():
        module("sentencepiece").SentencePieceTrainer.train(
            sentence_iterator=iter(bench.lines("train.txt")[::5]),
            model_prefix=path.with_suffix(""),
            vocab_size=PIECES,
            minloglevel=2,
        )
    return path


def sifting(bench: Bench) -> Iterator[Row]:
    module("kenlm")
    documents, tokenizer = documents_file(bench), _tokenizer(bench)
    script = [sys.executable, Path(__file__).with_name("kenlm_select.py")]
    outputs = [bench.work / "ours.jsonl", bench.work / "theirs.jsonl"]
    probing = [bench.kenlm_model(5, tokenizer=tokenizer), "--tokenizer", tokenizer]
    for name, model, pieces, threads, target in (
        ("words", [bench.model(5)], None, 1, 4),
        ("SentencePiece", [bench.model(5, tokenizer=tokenizer)], tokenizer, 2, 3),
        ("SentencePiece, on KenLM's probing file", probing, tokenizer, 2, 3),
    ):
        command = [*FASTNGRAM, "select", *model, documents, "--threads", threads]
        peer = [*script, bench.kenlm_model(5, tokenizer=pieces), documents, *filter(None, [pieces])]
        ours, theirs = in_turns(
            bench.rounds,
            lambda command=command: process([*command, "-o", fresh(outputs[0])]).seconds,
            lambda peer=peer: process(peer, stdout=fresh(outputs[1])).seconds,
        )
        found, expected = ([json.loads(line) for line in path.read_bytes().splitlines()] for path in outputs)
        values = ([record.pop("perplexity") for record in records] for records in (found, expected))
        np.testing.assert_allclose(*values, rtol=1e-4, err_msg="the two sides disagree")
        assert found == expected, "the two sides wrote other records"
        work = (
            f"`select`, {DOCUMENTS:,} documents in JSON Lines, {name}, {threads} thread{'s' * (threads > 1)}"
        )
        yield race(
            work, ours, "a script around `kenlm`" + " and `sentencepiece`" * bool(pieces), theirs, "s", target
        )


def selection_memory(bench: Bench) -> Iterator[Row]:
    many = documents_file(bench, 10 * DOCUMENTS)
    command = [*FASTNGRAM, "select", bench.model(5), "--best", 0.3, "-o", bench.work / "ours.jsonl"]
    small, large = (process([*command, documents]).megabytes for documents in (documents_file(bench), many))
    fresh(many)
    work = "Peak memory of `--best` at ten times the documents"
    yield share(work, large, "at 50,000", small, "MB", 1.2)


def domain(bench: Bench) -> Iterator[Row]:
    def transcripts(name: str) -> list[str]:
        lines = bench.shared(f"librispeech/{name}.ref").read_text(encoding="utf-8").lower().splitlines()
        return [line.split(" ", 1)[1] for line in lines]

    wanted, held_out, corpus = transcripts("dev_clean"), transcripts("dev_other"), bench.lines("train.txt")
    twice = [word for word, count in Counter(" ".join(wanted).split()).items() if count > 1]
    spread = corpus[:: len(corpus) // 4000][:4000]
    of_domain, general = (fg.train(text, 3, vocab=twice) for text in (wanted, spread))
    chosen = bench.work / "chosen.txt"
    fg.select(of_domain, bench.train, chosen, against=general, best=0.2, input_format="text")

    train = partial(fg.train, order=3, vocab=fg.load(bench.model(3)).vocab)
    ours, whole, fifth = (
        train(text).perplexity(held_out).perplexity for text in (chosen, bench.train, corpus[::5])
    )
    work = "Perplexity on dev_other of a trigram from the fifth of the corpus that is most like dev_clean"
    yield Row(
        work,
        f"{ours:.0f}",
        "from all of it",
        f"{whole:.0f}",
        f"{ours / whole:.2f} of it",
        "at most 560",
        ours <= 560,
    )
    yield Row("The same", f"{ours:.0f}", "from every fifth line", f"{fifth:.0f}", f"{ours / fifth:.2f} of it")


PARTS = [sifting, selection_memory, domain]
