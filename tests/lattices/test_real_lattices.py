"""Lattices of Kaldi, pocketsphinx and HTK, with the answers of other tools."""

import json
import math
from pathlib import Path

import pytest

import fastngram as fg


def transcripts(path):
    return {
        line.split()[0]: " ".join(line.split()[1:]) for line in path.read_text(encoding="utf-8").splitlines()
    }


@pytest.mark.parametrize(
    ("system", "errors", "oracle"), [("mono", (88, 50, 75), 14), ("tri2", (112, 57, 57), 48)]
)
def test_kaldis_own_best_paths(data, system, errors, oracle):
    folder = data / "lattices/kaldi"
    lattices = fg.read_lattices(folder / system / "lat.1.gz", words=folder / "words.txt")
    model, refs = fg.load(folder / "first-pass.arpa"), folder / "ref.txt"
    for (lmwt, penalty), expected in zip([(10, 0.5), (17, 0.0), (17, 1.0)], errors, strict=True):
        for options in ({"lm_weight": 0, "weights": {"lm": lmwt}}, {"lm_weight": lmwt, "replace": model}):
            result = fg.rescore(
                lattices, model, word_penalty=-lmwt * penalty / math.log(10), refs=refs, **options
            )
            assert result.best == transcripts(folder / system / f"kaldi-best/lmwt{lmwt}_wip{penalty}.txt")
            report = result.report
            assert (report.errors, report.oracle_errors, report.first_pass_errors) == (expected, oracle, None)
    assert fg.tune(lattices, model, refs, replace=model).report.errors <= min(errors)


def test_kaldis_text_and_plain_forms(data, run):
    folder = data / "lattices/kaldi"

    def best(name):
        return run(
            "rescore", folder / "first-pass.arpa", folder / name, "--words", folder / "words.txt"
        ).stdout

    assert best("mono/lat.words.txt.gz") == best("mono/lat.1.gz")
    assert best("lattice4.txt") == best("lattice4.ark") != ""


def test_pocketsphinx_totals(data, run):
    folder, options = (
        data / "lattices/pocketsphinx",
        ["--case", "upper", "--lm-weight", 9.5, "--word-penalty", -0.5],
    )
    options += ["--ref", folder / "ref.txt", "--ignore-case", "-o", "best.jsonl"]
    report = run.json("rescore", data / "arpa/kenlm-kn4.arpa.gz", folder / "lat", *options)
    assert report["oracle_errors"] == 79 and "first_pass_errors" not in report
    records = map(json.loads, Path("best.jsonl").read_text(encoding="utf-8").splitlines())
    expected = {name: float(total) for name, total in transcripts(folder / "kenlm-kn4.totals").items()}
    assert {each["id"]: each["hypotheses"][0]["score"] for each in records} == pytest.approx(
        expected, abs=0.01
    )


def test_htk_dialects(data, model):
    folder = data / "lattices/htk"
    counts = {
        name: len(fg.rescore(fg.read_lattices(folder / name), model).best) for name in ("ami", "sphinx4")
    }
    assert counts == {"ami": 8, "sphinx4": 1}
    (slf,), (archive,) = (
        fg.read_lattices([folder / "theanolm" / name, folder / "theanolm/words.txt"])
        for name in ("lattice.slf", "lattice.lat")
    )
    assert (
        len({tuple(fg.rescore(each, model, 0, weights={"lm": 12}).best.items()) for each in (slf, archive)})
        == 1
    )
    fg.rescore(
        fg.read_lattices(folder / "cambridge"), model, 0, weights={"lm": 1}, paths=3, output="lists.jsonl"
    )
    assert fg.read_nbest("lists.jsonl").texts(0)[0] == "HERE WE GO"
