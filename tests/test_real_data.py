"""Published and independently computed answers on third-party data."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import write

import fastngram as fg

OPTIMUM = {
    "anarchism": 0.08383, "bible": 0.15975, "foldoc": 0.00269, "fortunes": 0.30440, "gcide": 0.27805,
    "jargon": 0.00996, "linux": 0.00697, "switchboard": 0.07390, "wordnet": 0.08045,
}  # fmt: skip


@pytest.fixture(scope="module")
def lab(data):
    return data / "switchboard"


def test_the_lab_count_file_byte_for_byte(run, lab):
    run(
        "count",
        lab / "minitrain2.txt",
        "--order",
        3,
        "--vocab",
        lab / "lab3.syms",
        "--format",
        "sections",
        "-o",
        "counts",
    )
    assert Path("counts").read_bytes() == (lab / "p1a.counts.ref").read_bytes()


@pytest.mark.parametrize(
    ("method", "part", "perplexities"),
    [
        ("plus-delta", "p2a", [408.6994, 397.5355, 1052.6901]),
        ("witten-bell", "p3a", [242.2294, 99.3588, 103.1958]),
    ],
)
@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_lab_perplexities_and_word_probabilities(run, lab, method, part, perplexities, order):
    options = ["--order", order, "--smoothing", method, "--vocab", lab / "lab3.syms"]
    run("train", lab / "minitrain.txt", *options, "-o", "model")
    result = run.json("perplexity", "model", lab / "test1.txt", "--word-probs", "probs")
    assert (round(result["perplexity"], 4), result["tokens"]) == (perplexities[order - 1], 66)
    assert [f"{p:.6f}" for p in np.loadtxt("probs", encoding="utf-8")] == (
        lab / f"{part}.{order}.probs.ref"
    ).read_text(encoding="utf-8").split()
    assert (
        run.json("crosscheck", lab / "minitrain.txt", lab / "test1.txt", *options)["largest_difference"]
        < 1e-9
    )


@pytest.mark.parametrize(
    ("order", "filtered", "plain", "perplexity"),
    [(1, 399, 508, 301.8881), (2, 387, 503, 138.5797), (3, 387, 504, 159.3616)],
)
def test_the_lab_rescoring_table(run, lab, order, filtered, plain, perplexity):
    fg.train(lab / "swb.20000.txt", order, "witten-bell", lab / "lab3.syms").save("model")
    arguments = [
        "rescore",
        "model",
        lab / "nbest",
        "--lm-weight",
        4,
        "--transparent",
        "~SIL=0.1",
        "--ref",
        lab / "p4.ref",
    ]
    result = run.json(*arguments, "--filter", lab / "filter.fsm", "-o", "best")
    expected = {"errors": filtered, "first_pass_errors": 388, "oracle_errors": 264, "words": 1311}
    expected |= {"utterances": 100, "hypotheses": 8898, "tokens": 131722}
    assert {key: result[key] for key in expected} == expected
    assert round(result["perplexity"], 4) == perplexity
    assert run.json(*arguments)["errors"] == plain
    assert run.json("wer", lab / "p4.ref", "best", "--filter", lab / "filter.fsm")["errors"] == filtered


def test_kneser_ney_equals_lmplz(data, lab):
    fg.train(lab / "swb.2000.txt", 4).save("ours.arpa")
    ours, theirs = (
        fg.reference.ArpaModel(path).entries for path in ("ours.arpa", data / "arpa/kenlm-kn4.arpa.gz")
    )
    assert ours.keys() == theirs.keys()
    ours["<s>",] = (theirs["<s>",][0], ours["<s>",][1])
    np.testing.assert_allclose([ours[ngram] for ngram in theirs], list(theirs.values()), atol=1e-5, rtol=0)


@pytest.mark.parametrize(
    ("name", "perplexity", "excluding_oov"),
    [
        ("kenlm-kn4", 161.9408, 105.6818),
        ("srilm-katz3", None, 117.6160),
        ("srilm-pruned4", 191.4611, 130.7234),
        ("irstlm-wb3", 111.4833, 122.1250),
    ],
)
def test_foreign_models_before_and_after_a_round_trip(run, data, name, perplexity, excluding_oov):
    original, text = data / f"arpa/{name}.arpa.gz", data / "arpa/test.txt"
    run("convert", original, "copy.fng")
    run("convert", "copy.fng", "copy.arpa")
    expected = np.loadtxt(data / f"arpa/{name}.scores", encoding="utf-8")
    for model in map(fg.load, (original, "copy.fng", "copy.arpa")):
        log10, _, oov, offsets = model.token_scores(text)
        np.testing.assert_allclose(
            np.add.reduceat([log10 * ~oov, oov], offsets[:-1], axis=1).T, expected, atol=1e-4
        )
        result = model.perplexity(text)
        assert (result.tokens, result.oov, round(result.perplexity_excluding_oov, 4)) == (
            6945,
            529,
            excluding_oov,
        )
        assert perplexity in (None, round(result.perplexity, 4))


@pytest.mark.parametrize(
    ("name", "oov", "total"),
    [("joshua-probing3", 4376, -18608.65), ("deepspeech-probing5", 1399, -18224.96),
     ("deepspeech-quantised-trie4", 1211, -18967.23)],
)  # fmt: skip
def test_binaries_that_others_built_with_kenlm(run, data, name, oov, total):
    text = write("text", (data / "arpa/test.txt").read_text(encoding="utf-8").lower())
    result = run.json("perplexity", data / f"kenlm/{name}.bin", text)
    assert (result["tokens"], result["oov"]) == (6945, oov)
    assert result["log10_prob"] == pytest.approx(total, abs=0.006)


def test_a_deepspeech_scorer_scores_as_in_kenlm(data, kenlm):
    path = data / "kenlm/deepspeech-no-words.scorer"
    lines = ["s h e h a d", "y o u r d a r k", "word"]
    theirs = kenlm.Model(str(path))
    assert fg.load(path).score_batch(lines) == pytest.approx([theirs.score(line) for line in lines], abs=1e-4)
    assert fg.load(path).perplexity(lines).oov == 1


def test_katz_and_pruning_quality(data, lab):
    text = data / "arpa/test.txt"
    assert fg.train(lab / "swb.2000.txt", 3, "katz").perplexity(text).perplexity_excluding_oov < 123
    pruned = fg.prune(fg.train(lab / "swb.2000.txt", 4), size=4363)
    assert sum(pruned.info()["ngrams"]) == 4363
    assert pruned.perplexity(text).perplexity_excluding_oov < 130.72 * 1.03


@pytest.mark.parametrize(
    "start", [[], ["--init", "random", "--seed", 5], ["--init", "0,0,1,0,0,0,0,0,0"], ["--method", "em"]]
)
def test_stream_weights_from_any_start(run, data, start):
    dev, held_out = (sorted((data / "streams" / part).iterdir()) for part in ("dev", "eval"))
    fit = run.json("mix", "estimate", *dev, *start, "-o", "weights")
    assert fit["weights"] == pytest.approx(OPTIMUM, abs=2e-5)
    assert (round(fit["perplexity"], 4), fit["tokens"], fit["converged"]) == (392.5597, 14645, True)
    applied = run.json("mix", "apply", "weights", *held_out[::-1])
    assert (applied["perplexity"], applied["tokens"]) == (pytest.approx(358.3448, abs=1e-3), 13430)


def test_the_steps_of_plain_em(data):
    dev, held_out = (fg.read_streams(sorted((data / "streams" / part).iterdir())) for part in ("dev", "eval"))
    fit = fg.fit_weights(dev, method="em", eval_probs=held_out)
    assert np.round([*fit.history[:2], fit.eval_history[0]], 4).tolist() == [444.3839, 420.6552, 407.3858]
    assert fit.iterations == pytest.approx(139, abs=1)


def test_the_three_stream_formats_give_the_same_weights(data):
    names = ("bible", "fortunes", "switchboard")
    plain, srilm, kenlm = (
        fg.fit_weights(
            fg.read_streams([data / "streams" / pattern.format(name) for name in names])[:660]
        ).weights
        for pattern in ("dev/{}.probs", "srilm/{}.ppl", "kenlm/{}.query")
    )
    np.testing.assert_allclose([srilm, kenlm], [plain, plain], atol=1e-5)


def test_the_three_srilm_formats(data):
    plain, v1, v2 = (fg.read_nbest(data / "srilm-nbest" / name) for name in ("plain", "v1", "v2"))
    for lists in (plain, v1, v2):
        assert np.diff(lists.offsets).tolist() == [36, 72, 29, 127]
        assert (
            lists.ids
            == (data / "srilm-nbest/refs")
            .read_text(encoding="utf-8")
            .replace("right", "")
            .replace("yeah", "")
            .split()
        )
    assert all(v1.texts(i) == v2.texts(i) for i in range(4))
    assert v2.columns["acoustic"][0] == pytest.approx(plain.columns["acoustic"][0], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "expected"), [("dev_clean", (2703, 54402, 3329, 2197)), ("dev_other", (2864, 50948, 8541, 6632))]
)
class TestLibriSpeech:
    def test_first_pass_and_oracle(self, data, model, name, expected):
        report = fg.rescore(
            fg.read_nbest(data / "librispeech" / name), model, refs=data / f"librispeech/{name}.ref"
        ).report
        assert (report.utterances, report.words, report.first_pass_errors, report.oracle_errors) == expected

    @pytest.mark.skipif(not shutil.which("sctk"), reason="needs NIST's sctk")
    def test_sclite_reads_our_trn_and_agrees(self, data, model, name, expected):
        fg.rescore(fg.read_nbest(data / "librispeech" / name), model, 0, output="best.trn")
        pairs = (
            line.split(" ", 1)
            for line in (data / f"librispeech/{name}.ref").read_text(encoding="utf-8").splitlines()
        )
        write("ref.trn", [f"{words} ({utterance})" for utterance, words in pairs])
        command = "sctk sclite -r ref.trn trn -h best.trn trn -i rm -o rsum stdout"
        totals = re.search(
            r"\| Sum .*", subprocess.check_output(command.split(), text=True, encoding="utf-8")
        )[0]
        utterances, words, *_, errors, _ = map(int, re.findall(r"\d+", totals))
        assert (utterances, words, errors) == expected[:3]

    @pytest.mark.skipif("FASTNGRAM_TEST_CORPUS" not in os.environ, reason="needs the benchmark corpus")
    def test_tuning_is_as_good_as_the_grid(self, data, benchmark_trigram, name, expected):
        lists, refs = fg.read_nbest(data / "librispeech" / name), data / f"librispeech/{name}.ref"
        grid = {"dev_clean": 3205, "dev_other": 8240}[name]
        assert expected[3] < fg.tune(lists, benchmark_trigram, refs, case="lower").report.errors <= grid + 5


@pytest.fixture(scope="module")
def benchmark_trigram():
    return fg.train(Path(os.environ["FASTNGRAM_TEST_CORPUS"], "train.txt"), 3)
