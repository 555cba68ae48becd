"""Transcripts as they come: each gives the right count, or a message that leads to it."""

import json
import os
import random
import re
import shutil
import subprocess

import pytest
from helpers import assert_warns, quietly, write

import fastngram as fg


def errors_in_words(run, *arguments):
    report = run.json("wer", *arguments)
    return report["errors"], report["words"]


def test_alternatives_on_both_sides(case, run):
    case("word-errors/alternatives")
    assert errors_in_words(run, "ref.trn", "hyp.trn") == (1, 9)
    assert "sclite's" in run.read_as["hyp.trn"]


def test_alternatives_in_lists_count_as_they_do_in_a_file(model):
    hyp = "{he is / he has} @ gone"
    report = fg.rescore(
        fg.NBest([[hyp]], [[0]]), fg.train([hyp], 1, "witten-bell"), refs=["he has gone"]
    ).report
    assert report.errors == report.oracle_errors == 0


@pytest.mark.skipif(not shutil.which("sctk"), reason="sctk is not on PATH")
def test_alternatives_are_chosen_as_sclite_does():
    rng = random.Random(0)

    def group():
        return (
            "{ "
            + " / ".join(rng.choice(["a", "b", "c", "a b", "c a", "@"]) for _ in range(rng.randint(1, 3)))
            + " }"
        )

    refs = [f"x {group()} y" for _ in range(300)]
    hyps = [f"x {rng.choice(['', 'a', 'b', 'c', 'a b', 'b c', 'd'])} y" for _ in refs]
    for name, lines in (("ref", refs), ("hyp", hyps)):
        write(name, [f"{line} (s_{number})" for number, line in enumerate(lines)])
    command = [
        "sctk",
        "sclite",
        "-r",
        "ref",
        "trn",
        "-h",
        "hyp",
        "trn",
        "-i",
        "spu_id",
        "-o",
        "pra",
        "stdout",
    ]
    output = subprocess.run(command, check=True, capture_output=True, text=True, encoding="utf-8").stdout
    found = re.findall(r"id: \(s_(\d+)\)\nScores: \(#C #S #D #I\) (\d+) (\d+) (\d+) (\d+)", output)
    assert len(found) == len(refs)
    for number, correct, *edits in ([int(value) for value in row] for row in found):
        ours = fg.wer([refs[number]], [hyps[number]])
        assert (ours.errors, ours.words) == (sum(edits), correct + sum(edits[:2])), refs[number]


def test_punctuation_neither_joins_words_nor_changes_numbers(case, run):
    case("word-errors/dashes")
    assert errors_in_words(run, "ref.txt", "hyp.txt", "--ignore-punctuation") == (1, 9)


@pytest.mark.parametrize(
    ("ref", "hyp", "errors"),
    [
        ("red otters", "red,otters", 0),
        ("red otters", "red…otters", 0),
        ("and or", "and/or", 0),
        ("USA today", "U.S.A. today.", 0),
        ("1000 otters", "1,000 (otters)", 0),
        ("well-known it's", "“well-known” it\u2019s", 0),
        ("35", "3,5", 1),
        ("1230", "12:30", 1),
        ("12", "1/2", 1),
    ],
)
def test_more_punctuation(ref, hyp, errors):
    assert fg.wer([ref], [hyp], ignore_punctuation=True).errors == errors


@pytest.mark.parametrize(
    ("name", "cause", "flag", "left"),
    [
        ("case", "case", "--ignore-case", 3),
        ("nfd", "decomposed", "--ignore-case", 0),
        ("nbsp", "no-break", "--ignore-punctuation", 0),
    ],
)
def test_a_hint_names_the_cause_and_its_advice_helps(case, run, name, cause, flag, left):
    case("word-errors/hints")
    files = f"{name}.ref", f"{name}.hyp"
    assert_warns(run("wer", *files), f"{cause}.*give {flag}$")
    assert json.loads(quietly(run, "wer", *files, flag, "--json"))["errors"] == left


def test_a_hint_is_judged_on_all_utterances():
    with pytest.warns(fg.FastNgramWarning, match="ignore_case=True"):
        fg.wer(["a b"] * 3000, ["a b"] * 2000 + ["A B"] * 1000)


@pytest.mark.parametrize(("name", "expected"), [("digits", (6, 8)), ("pinyin", (1, 6))])
def test_first_words_that_are_like_the_others_are_no_ids(case, run, name, expected):
    case("word-errors/ids")
    assert errors_in_words(run, f"{name}.ref", f"{name}.hyp") == expected
    assert_warns(run("wer", f"{name}.ref", f"{name}.hyp"), "could be ids")


@pytest.mark.parametrize(
    "lines",
    [
        ["u1 4 1", "u2 2 6"],
        ["u1 ni3 hao3", "u2 wo3 hao3"],
        ["1 4 1", "2 2 6", "3 1 1"],
        ["10001 4 1", "10007 2 6"],
        ["1 a b", "2 b c"],
    ],
)
def test_ids_before_such_words_are_still_found(run, lines):
    found = json.loads(quietly(run, "wer", write("r", lines), write("h", lines[::-1]), "--json"))
    assert (found["errors"], found["words"]) == (0, 2 * len(lines))


def test_numbers_that_may_be_spoken_get_a_warning(run):
    files = write("r", ["12 red otters", "7 days"]), write("h", ["7 days", "12 red otters"])
    assert_warns(run("wer", *files), "--ref-format plain")
    assert errors_in_words(run, *files, "--ref-format", "plain", "--hyp-format", "plain") == (6, 5)


def test_both_sides_in_one_file(case, run):
    case("word-errors/one-file")
    assert_warns(run("wer", "t.csv", "t.csv"), "compared with itself.*--field")
    assert errors_in_words(run, "t.csv", "t.csv", "--field", "hyp=whisper") == (1, 2)
    assert "--field ref=NAME" in run.fails("wer", "u.csv", "u.csv")
    assert errors_in_words(run, "u.csv", "u.csv", "--field", "ref=ground_truth") == (1, 2)
    assert errors_in_words(run, "m.json", "m.json") == (1, 3)
    assert "--field id= " in run.fails("wer", "m.json", shutil.copy("m.json", "n.json"))
    assert errors_in_words(run, "m.json", "n.json", "--field", "id=") == (1, 3)
    assert_warns(run("wer", "t.csv", shutil.copy("t.csv", "copy.csv")), "--field hyp=NAME")
    assert_warns(run("wer", write("r", ["a b"]), "r"), "compared with itself")


def test_named_fields(run, model_file):
    refs = write(
        "r.jsonl",
        ['{"clip": {"name": "a"}, "said": "add the salt"}', '{"clip": {"name": "b"}, "said": "stir"}'],
    )
    hyps = write("h.txt", ["b ▁st ir", "a ▁add ▁salt"])
    fields = ["--field", "ref=said", "--field", "id=clip.name"]
    assert errors_in_words(run, refs, hyps, *fields, "--join-pieces") == (1, 4)
    assert "no field 'x' was found in h.txt" in run.fails("wer", refs, hyps, *fields, "--field", "hyp=x")
    assert errors_in_words(
        run, *[write("t.tsv", ["a1\tadd salt\tadd soup"])] * 2, "--field", "ref=2", "--field", "hyp=3"
    ) == (1, 2)
    lists = write("l.csv", ["id,text,score", "a,add the salt,-1", "a,add,-99"])
    table = write("r.csv", ["id,truth", "a,add the soup"])
    assert run.json("rescore", model_file, lists, "--ref", table, "--field", "ref=truth")["errors"] == 1
    frame = pytest.importorskip("pandas").DataFrame({"truth": ["a b"], "asr": ["a c"]})
    assert fg.wer(frame, frame, fields={"ref": "truth", "hyp": "asr"}).errors == 1


def test_objects_by_id_and_folders(case, run):
    case("word-errors/other-shapes")
    assert errors_in_words(run, "ref.json", "hyp.json") == (1, 3)
    assert errors_in_words(run, "ref", "hyp") == (1, 2)
    assert "MLF" in run.fails("wer", "ref.mlf", "hyp.mlf")

    files = (
        write("r.json", ['{"first": "a b", "second": "c"}']),
        write("h.json", ['{"second": "c", "first": "a"}']),
    )
    assert "--field 'id=*'" in run.fails("wer", *files)
    assert errors_in_words(run, *files, "--field", "id=*") == (1, 3)
    write("ref/b.txt", ["two lines", "of one"])
    assert errors_in_words(run, "ref", write("h", ["b two lines of one", "a red otters"])) == (0, 6)
    os.mkdir("chapters")
    write("chapters/1.trans.txt", ["1-0 red", "1-1 hum"])
    write("chapters/2.trans.txt", ["2-0 otters"])
    assert errors_in_words(run, "chapters", write("h", ["2-0 otters", "1-0 red", "1-1 red"])) == (1, 3)


def test_ids_in_another_case_or_as_paths(run):
    refs = write("r.trn", ["a b (SW_1)", "c (SW_2)"])
    hyps = write("h.trn", ["c (sw_2)", "a (sw_1)"])
    assert "--ignore-case" in run.fails("wer", refs, hyps)
    assert errors_in_words(run, refs, hyps, "--ignore-case") == (1, 3)
    assert errors_in_words(run, refs, write("h", ["x/SW_2.wav c", "x/SW_1.wav a"])) == (1, 3)
    assert "same reference" in run.fails("wer", refs, write("h", ["x/SW_1.wav c", "y/SW_1.wav a"]))


def test_a_bad_record_is_skipped_only_where_ids_keep_the_sides_in_step(run):
    hyps = write("h.jsonl", ['{"id": "u1", "text": null}', '{"id": "u2", "text": "b"}'])
    assert errors_in_words(run, write("r", ["u1 a", "u2 b c"]), hyps, "--skip-bad") == (1, 2)
    assert "cannot be skipped" in run.fails("wer", write("r", ["a"]), hyps, "--skip-bad")
