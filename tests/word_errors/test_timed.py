"""CTM and STM, against NIST's sclite."""

import math
import os
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import assert_warns, quietly, write
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg

pytestmark = pytest.mark.filterwarnings("error::fastngram.FastNgramWarning")
needs_sclite = pytest.mark.skipif(not shutil.which("sctk"), reason="needs NIST's sctk")

CTM = [
    "u1 1 0.10 0.20 red 0.9",
    "u1 1 0.30 0.20 otter 0.4",
    "u1 1 0.50 0.20 hum 0.8",
    "v1 1 0.00 0.30 fish 0.8",
]
STM = [";; a comment", "u1 1 ann 0.0 1.0 <o,f0> red otters hum", "v1 1 bob 0.0 1.0 <o,f0> eels"]


def assert_as_sclite(result, stm, ctm):
    command = ["sctk", "sclite", "-r", stm, "stm", "-h", ctm, "ctm", "-o", "rsum", "stdout"]
    table = subprocess.run(command, capture_output=True, text=True, check=True, encoding="utf-8").stdout
    segments, words, _, *edits, _, _, nce = re.findall(r"-?[\d.]+", re.search(r"\| Sum .*", table)[0])
    ours = result.utterances, result.words, result.substitutions, result.deletions, result.insertions
    assert ours == tuple(map(int, (segments, words, *edits)))
    assert result.calibration.nce == pytest.approx(float(nce), abs=0.001)


@needs_sclite
@given(st.integers(0, 10**6))
def test_speakers_channels_gaps_overlaps_and_ignored_segments_are_scored_as_by_sclite(seed):
    rng = random.Random(seed)
    stm, ctm = [], []
    for recording in ("f A", "f B", "g A", "g B"):
        end = 0
        for _ in range(rng.randint(2, 5)):
            start = max(end + rng.choice([0, 0, 0.5, 1, -0.3]), 0)
            end = start + rng.randint(5, 30) / 10
            words = " ".join(rng.choices("abcd", k=rng.randint(0, 30 if seed % 4 == 0 else 8)))
            text = "IGNORE_TIME_SEGMENT_IN_SCORING" if rng.random() < 0.2 else words
            stm.append(f"{recording} s{rng.randint(1, 2)} {start:.2f} {end:.2f} <o,f0> {text}")
        time = 0
        while time < end + 1:
            duration = rng.randint(1, 5) / 10
            confidence = rng.choice([0, 1, rng.random(), rng.random()])
            ctm.append(f"{recording} {time:.2f} {duration:.2f} {rng.choice('abcde')} {confidence:.4f}")
            time += duration + rng.choice([0, 0, 0.1, 0.5])
    assert_as_sclite(fg.wer(write("ref.stm", stm), write("hyp.ctm", ctm)), "ref.stm", "hyp.ctm")


@needs_sclite
def test_sclite_takes_our_ctm_of_real_lattices(data):
    folder = data / "lattices/pocketsphinx"
    refs = [line.split(" ", 1) for line in (folder / "ref.txt").read_text(encoding="utf-8").splitlines()]
    write("ref.stm", [f"{name} 1 {name} 0 99 {text}" for name, text in sorted(refs)])
    lattices = fg.read_lattices(sorted((folder / "lat").iterdir()))
    options = {"case": "upper", "refs": folder / "ref.txt", "ignore_case": True, "output": "hyp.ctm"}
    report = fg.rescore(lattices, fg.load(data / "arpa/kenlm-kn4.arpa.gz"), 9.5, **options).report
    result = fg.wer("ref.stm", "hyp.ctm", ignore_case=True)
    assert_as_sclite(result, "ref.stm", "hyp.ctm")
    assert (result.errors, result.calibration) == (report.errors, report.calibration)
    assert result == fg.wer(folder / "ref.txt", "hyp.ctm", ignore_case=True)


@pytest.mark.skipif(not os.environ.get("FASTNGRAM_TEST_CORPUS"), reason="needs the benchmark corpus")
def test_the_areas_on_real_data(data):
    model = fg.train(Path(os.environ["FASTNGRAM_TEST_CORPUS"]) / "train.txt", 3)
    options = {"confidences": True, "ignore_case": True, "case": "lower"}
    lattices = fg.stream_lattices(data / "lattices/pocketsphinx/lat")
    result = fg.rescore(lattices, model, 9.5, refs=data / "lattices/pocketsphinx/ref.txt", **options)
    assert result.report.calibration.auc > 0.78
    lists = fg.stream_nbest(data / "librispeech/dev_other")
    result = fg.rescore(lists, model, refs=data / "librispeech/dev_other.ref", **options)
    assert result.report.calibration.auc > 0.72


@pytest.mark.parametrize(
    "refs", [STM, ["u1 red otters hum", "v1 eels"], ["red otters hum (u1)", "eels (v1)"]]
)
@pytest.mark.parametrize("ctm", [CTM, CTM[::-1], [f"{line} lex spk" for line in CTM]])
def test_a_ctm_is_told_by_its_lines_and_judged(run, refs, ctm):
    report = run.json("wer", write("a", refs), write("b", ctm))
    assert (report["substitutions"], report["errors"], report["words"]) == (2, 2, 4)
    nce = 1 + math.log2(0.9 * 0.6 * 0.8 * 0.2) / 4
    del report["calibration"]["bins"]
    assert report["calibration"] == pytest.approx(
        {"words": 4, "mean": 0.725, "right": 0.5, "auc": 0.875, "nce": nce}
    )
    assert "CTM" in run.read_as["b"] and "area under ROC   0.8750" in quietly(run, "wer", "a", "b")


def test_whole_seconds_need_the_extension_or_the_option():
    refs, lines = {"u1": "red otters"}, ["u1 mic1 0 1 red", "u1 mic1 1 1 otters"]
    assert (
        fg.wer(refs, write("a.ctm", lines)).errors
        == fg.wer(refs, write("a", lines), hyp_format="ctm").errors
        == 0
    )
    assert fg.wer(refs, write("kaldi.ctm", ["u1 red otters"])).errors == 0


def test_a_folder_of_ctms_and_several_channels():
    write("hyps/u.ctm", CTM[:3])
    write("hyps/v.ctm", ["v1 A 0.0 0.3 eels NA", "v1 B 0.0 0.3 fish NA"])
    with pytest.warns(fg.FastNgramWarning, match="some words have no confidence"):
        result = fg.wer({"u1": "red otter hum", "v1-A": "eels", "v1-B": "fish"}, "hyps")
    assert (result.errors, result.calibration) == (0, None)


def test_normalisation_keeps_each_confidence_with_its_word():
    words = [("It's", 0.9), ("-", 0.1), ("um", 0.2), ("red,blue", 0.3), ("Hum.", 0.7)]
    ctm = write("a.ctm", [f"u1 1 {n}.0 1.0 {word} {share}" for n, (word, share) in enumerate(words)])
    options = {"ignore_case": True, "ignore_punctuation": True, "alignments": True}
    result = fg.wer(
        {"u1": "it is { so / @ } red green hum too"}, ctm, {"it's": ["it is"], "um": [""]}, **options
    )
    assert result.alignments["u1"][2:] == [("red", "red"), ("green", "blue"), ("hum", "hum"), ("too", None)]
    assert result.calibration.bins == [(0.3, 0, 1), (0.7, 1, 1), (0.9, 1, 1)]


@pytest.mark.parametrize(
    "refs", [[*STM, "w1 1 cy 0.0 1.0 <o> two more"], ["u1 red otters hum", "v1 eels", "w1 two more"]]
)
def test_a_recording_without_words_is_deleted_or_left_out(run, refs):
    command = "wer", write("a", refs), write("b", CTM), "--json"
    assert_warns(counted := run(*command), "no words for w1.*deleted")
    assert_warns(left_out := run(*command, "--allow-missing"), "left out.* w")
    assert '"deletions": 2' in counted.stdout and '"deletions": 0' in left_out.stdout


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("v1 1 0,5 0.2 fish 0.5", "line 5: '0,5' has a decimal comma"),
        ("v1 1 0.5 -0.2 fish 0.5", "line 5: a time is negative"),
        ("v1 1 0.5 0.2", "line 5: expected `file channel"),
        ("v1 1 0.5 0.2 new york 0.5", "line 5: 'york' is not a number"),
        ("v1 1 * * <ALT_BEGIN>", "line 5: this CTM has alternatives"),
        ("v1 A 0.5 0.2 fish 0.5", "no segments for the file and channel v1 A"),
    ],
)
def test_a_bad_line_is_named_and_can_be_skipped(run, line, complaint):
    command = "wer", write("a.stm", STM), write("b.ctm", [*CTM, line])
    assert complaint in " ".join(run.fails(*command).split())
    assert run.json(*command, "--skip-bad")["errors"] == 2


def test_an_stm_goes_only_with_a_ctm(run, model_file, samples):
    write("a.stm", STM)
    assert "give a CTM" in run.fails("wer", "a.stm", write("b", ["u1 red", "v1 eels"]))
    assert "references go first" in run.fails("wer", write("b.ctm", CTM), "a.stm")
    assert "write a CTM" in run.fails("rescore", model_file, samples / "nbest.jsonl", "--ref", "a.stm")
    write("a.stm", ["u1 1 ann 0.0 1.0 red otters hum", "v1 1 bob 0.0 1.0 <unk> eels"])
    assert_warns(run("wer", "a.stm", "b.ctm"), "line 2: <unk> was taken for the segment's labels")
