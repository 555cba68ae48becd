"""Lists in shapes that we have no code for, without scores, and in pieces."""

import json
import random

import pytest
from helpers import write

import fastngram as fg
from fastngram.files import input as files

pytestmark = pytest.mark.filterwarnings("error::fastngram.FastNgramWarning")
A, B = "red hum", "red otters hum"
SCORED = [{"transcript": A, "confidence": 0.9, "words": []}, {"transcript": B, "confidence": 0.8}]
SHAPES = {
    "google": (
        {"results": [{"alternatives": SCORED}]},
        "hypotheses=results.alternatives text=transcript score=confidence",
    ),
    "whole paths": ({"results": [{"n": SCORED}]}, "hypotheses=results.n text=results.n.transcript"),
    "deepgram": (
        {"metadata": {}, "results": {"channels": [{"alternatives": SCORED}]}},
        "hypotheses=results.channels.alternatives",
    ),
    "azure": (
        {"Status": "ok", "NBest": [{"Confidence": 0.9, "Lexical": A}, {"Confidence": 0.8, "Lexical": B}]},
        "text=Lexical",
    ),
    "espnet": (
        {
            "utts": {
                "u1": {
                    "output": [
                        {"rec_text": f"{t}<eos>", "score": s, "text": B} for t, s in ((A, 0.9), (B, 0.8))
                    ]
                }
            }
        },
        "hypotheses=utts.*.output",
    ),
    "hyporadise": ([{"input": [A, B], "output": B, "score": [0.9, 0.8]}], "hypotheses=input ref=output"),
    "beside": ({"a": {"texts": [A, B], "lp": [0.9, 0.8]}}, "hypotheses=a.texts score=lp"),
    "nested": (
        {"h": [{"s": {"w": t, "p": s}} for t, s in ((A, 0.9), (B, 0.8))]},
        "hypotheses=h text=s.w score=s.p",
    ),
    "rows": (
        [{"clip": "u", "out": {"said": t}, "lp": s} for t, s in ((A, 0.9), (B, 0.8))],
        "id=clip text=out.said score=lp",
    ),
}


def fields_of(written):
    return dict(each.split("=") for each in written.split())


@pytest.mark.parametrize("shape", SHAPES)
def test_named_fields_give_the_lists(shape):
    document, fields = SHAPES[shape]
    lists = fg.read_nbest(write("u1.json", json.dumps(document, indent=1)), fields=fields_of(fields))
    assert (len(lists), lists.texts(0), lists.columns["total"].tolist()) == (1, [A, B], [0.9, 0.8])
    assert lists.refs == [B if "ref=" in fields else None]


@pytest.mark.parametrize("shape", SHAPES)
def test_without_them_the_refusal_lists_the_fields(shape):
    with pytest.raises(fg.InputError, match=r"has the fields \w.*fields=\{'\w+': "):
        fg.read_nbest(write("u1.json", json.dumps(SHAPES[shape][0])))


def test_the_refusal_shows_a_path_that_works(run, model_file):
    path = write("u1.json", json.dumps(SHAPES["deepgram"][0]))
    advice = run.fails("rescore", model_file, path).split("`")[1].split()
    assert run("rescore", model_file, path, *advice).stdout.startswith("u1 red")


def test_each_element_on_the_way_is_an_utterance():
    reply = {"job": "j", "results": [{"n": n, "alternatives": SCORED[n:], "truth": A} for n in range(2)]}
    path, fields = write("talk.json", json.dumps(reply)), {"hypotheses": "results.alternatives"}
    assert fg.read_nbest(path, fields=fields).ids == ["talk-1", "talk-2"]
    assert fg.read_nbest(path, fields=fields | {"id": "job"}).ids == ["j-1", "j-2"]
    lists = fg.read_nbest(path, fields=fields | {"id": "results.n", "ref": "truth"})
    assert (lists.ids, lists.refs, lists.texts(1)) == (["0", "1"], [A, A], [B])


def test_replies_in_a_folder_pair_up_by_their_names(model):
    for name in ("b", "a"):
        write(
            f"replies/{name}.json",
            json.dumps({"results": [{"alternatives": [{"text": name}, {"text": "x"}]}]}),
        )
    lists = fg.read_nbest("replies", fields={"hypotheses": "results.alternatives"})
    assert fg.rescore(lists, lambda texts: [0] * len(texts), refs={"b": "b", "a": "a"}).report.errors == 0


def test_partial_results_are_passed_over():
    lines = ['{\n"partial" : "red"\n}', json.dumps({"alternatives": SCORED}), '{"partial": ""}']
    assert fg.read_nbest(write("vosk.json", lines)).texts(0) == [A, B]


@pytest.mark.parametrize(
    "lines",
    [
        [json.dumps({"id": "u", "hypotheses": [A, B, ""]})],
        [json.dumps({"u": [A, B, ""]})],
        [json.dumps({"u": {f"hyp_{n}": {"text": text} for n, text in ((2, B), (1, A), (10, ""))}})],
        ["id,text", f"u,{A}", f"u,{B}", "u,"],
        ["id,rank,text", f"u,1,{A}", f"u,2,{B}", "u,3,"],
    ],
)
def test_lists_without_scores_go_by_rank(lines):
    lists = fg.read_nbest(write("lists", lines))
    assert (lists.texts(0), list(lists.columns), lists.columns["rank"].tolist()) == (
        [A, B, ""],
        ["rank"],
        [0, -1, -2],
    )


@pytest.mark.parametrize(
    "lines",
    [
        [json.dumps({"id": "u", "hypotheses": [{"text": A, "lp": -2}, {"text": B, "lp": -1}]})],
        [json.dumps({"id": "u", "hypotheses": [A, B], "lp": [-2, -1]})],
        ["id,text,lp", f"u,{A},-2", f"u,{B},-1"],
    ],
)
def test_a_score_under_another_name_is_not_dropped_in_silence(lines):
    with pytest.warns(fg.FastNgramWarning, match="'score': 'lp'"):
        fg.read_nbest(write("lists", lines))
    assert fg.read_nbest("lists", fields={"score": "lp"}).columns["total"].tolist() == [-2, -1]
    assert fg.read_nbest("lists", fields={"score": ""}).columns["rank"].tolist() == [0, -1]


def test_a_score_that_only_the_first_has_is_refused():
    path = write("google.json", json.dumps({"alternatives": [SCORED[0], {"transcript": B}]}))
    with pytest.raises(fg.InputError, match=r"go by rank with `fields=\{'score': ''\}`"):
        fg.read_nbest(path)


@pytest.mark.parametrize(("id_key", "ref_key"), [("id", "reference"), ("utt_id", "ref"), ("id", "Reference")])
def test_a_reference_is_found_beside_any_id(id_key, ref_key):
    assert fg.read_nbest(
        write("lists", json.dumps({id_key: "u", "hypotheses": SCORED, ref_key: B}))
    ).refs == [B]


@pytest.mark.parametrize("arrangement", ["shuffled", "by rank", "in halves", "last row"])
@pytest.mark.parametrize("is_pipe", [False, True])
def test_a_table_need_not_keep_an_ids_rows_together(monkeypatch, arrangement, is_pipe):
    rows = [(f"u{n}", rank) for n in range(200) for rank in range(4)]
    key = {
        "shuffled": lambda row: random.Random(str(row)).random(),
        "by rank": lambda row: row[1],
        "in halves": lambda row: row[1] // 2,
        "last row": lambda row: row == ("u0", 3),
    }[arrangement]
    path = write(
        "lists.csv", ["id,text,score", *(f"{name},w{rank},{-rank}" for name, rank in sorted(rows, key=key))]
    )
    monkeypatch.setattr(files, "BLOCK_BYTES", 200)
    with open(path, "rb") as pipe:
        if is_pipe and arrangement in ("in halves", "last row"):
            with pytest.raises(fg.InputError, match="hypotheses together"):
                fg.read_nbest(pipe)
            return
        lists = fg.read_nbest(pipe if is_pipe else path)
    assert len(lists) == 200
    assert all(sorted(lists.texts(row)) == ["w0", "w1", "w2", "w3"] for row in range(200))
    assert [f"w{abs(score):.0f}" for score in lists.columns["total"][:4]] == lists.texts(0)


def test_row_numbers_are_no_ids_in_silence():
    path = write("lists.csv", ["id,file,text,score", f"1,a.wav,{A},-1", f"2,a.wav,{B},-2"])
    with pytest.warns(fg.FastNgramWarning, match="one hypothesis.*'id': 'file'"):
        fg.read_nbest(path)
    assert fg.read_nbest(path, fields={"id": "file"}).texts(0) == [A, B]


def test_fields_of_a_table_without_a_header_are_numbers():
    path = write("lists.tsv", [f"7\tu\t-1\t{A}", f"8\tu\t-2\t{B}"])
    assert fg.read_nbest(path, fields={"id": "2", "score": "3", "text": "4"}).texts(0) == [A, B]


@pytest.mark.parametrize(
    ("pieces", "words"),
    [
        ("▁red ▁ott ers ▁h um", "red otters hum"),
        ("red ott ##ers h ##um", "red otters hum"),
        ("<s> re d ▁ 9 ▁é ▁ </s>", "<s> red 9 é </s>"),
        ("##s a ## #1", "s a ## #1"),
        ("", ""),
    ],
)
def test_pieces_are_joined(pieces, words):
    path = write("lists", json.dumps({"id": "u", "hypotheses": [pieces]}))
    assert fg.read_nbest(path, join_pieces=True).texts(0) == [words]


@pytest.mark.parametrize("text", ["▁add ▁the ▁sa lt", "add the sa ##lt"])
def test_pieces_get_a_hint(model, text):
    with pytest.warns(fg.FastNgramWarning, match="join_pieces=True"):
        fg.rescore(fg.NBest([[text]], [[0]]), model)
