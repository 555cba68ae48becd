"""No guess about a file drops, merges or splits a user's words in silence."""

import bz2
import csv
import json
import lzma
import os
import shutil
import warnings
from pathlib import Path

import pytest
from helpers import assert_warns, quietly, warnings_of, write
from hypothesis import example, given, settings
from hypothesis import strategies as st

import fastngram as fg
from fastngram.text.options import TextOptions
from fastngram.text.sources import line_blocks

M = "otters.arpa"
pytestmark = pytest.mark.filterwarnings("ignore:.*discounts")


def sentences_in(source, **options):
    blocks = line_blocks(source, TextOptions(**options))
    return [line.split() for block in blocks for line in block.to_list()]


def counted(run, *arguments):
    return run.json("count", *arguments, "-o", "out.counts")["sentences"]


# Prose, and tables

PIECES = [
    *[
        "red",
        "otters",
        "hum",
        "text",
        "id",
        "Text,",
        "id,",
        "score",
        "1",
        "2.5",
        "1,000",
        "u1",
        "a.wav",
        "-",
        ":",
    ],
    *',\t;|{}[]"',
    '"text":',
]
prose = st.lists(
    st.lists(st.tuples(st.sampled_from(PIECES), st.sampled_from([" ", " ", ""])), min_size=1, max_size=7).map(
        lambda parts: "".join(map("".join, parts))
    ),
    min_size=1,
    max_size=8,
)


@settings(max_examples=max(settings.default.max_examples, 600))
@example(["Text,Text,Text,", "Text, ofText, Text,"], "notes")
@example(["id,id,text", "a.wav id, text id,"], "notes")
@example(["red hum", "score;text", "score ; red"], "notes")
@given(prose, st.sampled_from(["notes.txt", "notes", "notes.md"]))
def test_prose_is_read_whole_or_gets_a_warning(lines, name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = sentences_in(write(name, lines))
    assert caught or found == [line.split() for line in lines]


def with_csv(path, rows, separator):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0], delimiter=separator)
        writer.writeheader()
        writer.writerows(rows)


def with_pandas(path, rows, separator):
    pytest.importorskip("pandas").DataFrame(rows).to_csv(path, sep=separator, index=False)


def with_pandas_index(path, rows, separator):
    pytest.importorskip("pandas").DataFrame(rows).to_csv(path, sep=separator)


def with_polars(path, rows, separator):
    pytest.importorskip("polars").DataFrame(rows).write_csv(path, separator=separator)


@pytest.mark.filterwarnings("ignore:.*without spaces")
@pytest.mark.parametrize("writer", [with_csv, with_pandas, with_pandas_index, with_polars])
@settings(max_examples=max(settings.default.max_examples, 100))
@given(
    texts=st.lists(st.text("ab1é \n\t,;|:\"'\\#{", max_size=8), min_size=1, max_size=6),
    fields=st.sampled_from([["text"], ["id", "text"], ["text", "label"], ["id", "text", "label"]]),
    separator=st.sampled_from(",\t;|: ^"),
    plain_rows=st.sampled_from([0, 300]),
)
def test_what_a_library_writes_reads_back_equal(writer, texts, fields, separator, plain_rows):
    texts = ["stir"] * plain_rows + texts
    rows = [{"id": f"u{row}", "text": text, "label": row} for row, text in enumerate(texts)]
    path = "table.tsv" if separator == "\t" else "table.csv"
    writer(path, [{field: row[field] for field in fields} for row in rows], separator)
    found = sentences_in(path)
    expected = [text.split() for text in texts]
    if len(fields) == 1:  # a blank line is no record
        found, expected = list(filter(None, found)), list(filter(None, expected))
    assert found == expected


@pytest.mark.parametrize(
    "name", ["blank.tsv", "late-newline.tsv", "late.tsv", "lone.tsv", "paragraphs.tsv", "reviews.csv"]
)
def test_quoting_is_judged_as_the_file_is_read(case, name):
    case("reading/quoted-fields")
    with open(name, newline="", encoding="utf-8") as file:
        _, *rows = csv.reader(file, delimiter="\t" if name.endswith("tsv") else ",")
    assert sentences_in(name) == [row[-1].split() for row in rows]


@pytest.mark.parametrize("name", ["shop.txt", "notes.md", "keys.txt"])
def test_prose_is_no_table(case, name):
    case("reading/prose-as-csv")
    assert sentences_in(name) == [line.split() for line in Path(name).read_text("utf-8").splitlines()]


def test_labelled_sentences_are_a_table_and_no_counts(case, run):
    case("reading/labelled-tsv")
    assert counted(run, "titled.tsv") == 6
    assert run.read_as == {"titled.tsv": "TSV, field sentence as text; from line 3 on"}
    assert_warns(run("count", "reviews.tsv", "-o", "-"), "only field 1 was read")
    assert "--column" in run.fails("count", "header.tsv", "-o", "-")
    assert (
        counted(run, "header.tsv", "--column", "review")
        == len(Path("header.tsv").read_bytes().splitlines()) - 1
    )


def test_a_frequency_list_is_named(case, run):
    case("reading/frequency-list")
    train = ["train", "f.txt", "--order", 1, "--smoothing", "witten-bell", "-o", "m.fng"]
    assert_warns(run(*train), "--input-format counts")
    run(*train, "--input-format", "counts")
    assert fg.load("m.fng").predict(k=1) == [("red", pytest.approx(0.7138, abs=1e-4))]


def test_thai_with_spaces_is_no_cause_for_alarm(case, run):
    case("reading/false-alarm")
    quietly(run, "count", "t.txt", "-o", "-")


# Files and folders


def test_what_a_folder_leaves_out_is_named(case, run):
    case("reading/folders")
    assert_warns(run("count", "set", "-o", "-"), "README")
    assert counted(run, "set") == 1
    os.makedirs("spark/_temporary")
    for folder in ("spark", "spark/_temporary"):
        shutil.copy("set/data/train.jsonl", folder)
    write("spark/_SUCCESS", b"")
    write("spark/.train.jsonl.crc", b"\0")
    assert_warns(run("count", "spark", "-o", "-"), "_SUCCESS.*_temporary")
    assert counted(run, "spark") == 1 and ".train.jsonl.crc" in run.read_as["spark"]


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege there")
def test_links_are_followed_but_not_in_a_circle(run):
    os.makedirs("all/inner")
    os.mkdir("elsewhere")
    write("all/inner/a.txt", ["a b"])
    write("elsewhere/b.txt", ["b c"])
    os.symlink("../elsewhere", "all/linked")
    os.symlink("..", "all/inner/back")
    assert counted(run, "all") == 2


def test_files_are_known_by_their_signatures(case, run):
    case("reading/signatures")
    assert "git lfs pull" in run.fails("info", "lm.binary")
    assert "git lfs pull" in run.fails("count", "corpus.parquet", "-o", "-")
    assert "DeepSpeech" in run.fails("info", "other.bin")
    assert counted(run, "a.txt") == 2
    for content, name in (
        (b"<!DOCTYPE html>\n<p>Not found\n", "web page"),
        (b"{\\rtf1\\ansi red}\n", "Rich Text"),
    ):
        assert name in run.fails("count", write("t.txt", content), "-o", "-")
        quietly(run, "count", "t.txt", "--input-format", "text", "-o", "-")


def test_no_compressed_stream_is_lost(case, run):
    case("reading/xz-streams")
    assert counted(run, "padded.xz") == 20
    assert "damaged" in run.fails("count", "damaged.xz", "-o", "-")
    for compress in (lzma.compress, bz2.compress):
        stream = compress(b"a b\n")
        assert counted(run, write("whole", stream * 3)) == 3
        for joined in (stream + b"?" + stream[1:], stream + stream[:-5]):
            assert "damaged" in run.fails("count", write("broken", joined), "-o", "-")


def test_sources_in_python():
    write("a.txt", ["red hum"])
    with pytest.warns(fg.FastNgramWarning, match="give each as a Path"):
        fg.count(["a.txt"])
    assert fg.count([{"said": "red hum"}], column="said").tokens == 3
    assert fg.count({"text": text} for text in ("red", "hum")).tokens == 4
    polars = pytest.importorskip("polars")
    assert fg.count(polars.DataFrame({"text": ["red hum"]}).lazy()).tokens == 3
    assert fg.count(polars.DataFrame({"text": [["red", "hum"]]})).tokens == 3


# Markers and unknown words


def test_a_marker_inside_a_line_is_placed_but_padding_is_none(case, run):
    case("reading/false-alarm")
    write("t.txt", ["red", "<s> <s> red otters </s> </s>", "red </s> <s> hum", "red <s> hum"])
    for command in (
        ["count", "t.txt", "-o", "-"],
        ["count", "t.txt", "--memory", "50M", "-o", "-"],
        ["score", M, "t.txt"],
    ):
        assert_warns(run(*command), r"t.txt, line 3: .* 3 time")
    assert fg.load(M).score("<s> <s> red otters </s> </s>") == fg.load(M).score("red otters")


def test_perplexity_of_several_files_in_another_case(case, run):
    case("reading/false-alarm")
    files = write("a.txt", ["RED OTTERS HUM HUM"]), write("b.txt", ["<s> HUM RED </s>"])
    assert_warns(run("perplexity", M, *files), "such as 'HUM', 'RED', 'OTTERS'.*--case")
    found = run.json("perplexity", M, *files, "--case", "lower")
    assert found["log10_prob"] == pytest.approx(
        fg.load(M).score_batch(["red otters hum hum", "hum red"]).sum()
    )
    assert run.read_as == {M: "an ARPA model", "a.txt": "text", "b.txt": "text"}


# Lists and lattices


def test_an_option_is_evidence_of_its_format(case, run):
    case("reading/digit-beams")
    assert run("rescore", M, "beams.tsv", "--beam-size", 2).stdout == "1 1 4 7 1\n"
    assert "--beam-size" in run.fails("rescore", M, "beams.tsv")


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("confusion.scf", "confusion network"),
        ("julius.txt", "Julius"),
        ("k2.txt", "k2"),
        ("nbest.mlf", "MLF"),
        ("openfst.txt", "OpenFst"),
        ("srilm.pfsg", "PFSG"),
    ],
)
def test_the_hypotheses_of_other_tools_are_refused_by_name(case, run, name, kind):
    case("reading/other-tools")
    assert kind in run.fails("rescore", M, name)
    for read in (fg.read_nbest, fg.read_lattices):
        with pytest.raises(fg.InputError, match=kind):
            read(name)


def test_a_cycle_does_not_end_the_run(case, run):
    case("reading/htk-cycle")
    result = run("rescore", M, "lats")
    assert result.stdout == "a red otters\nb red otters\nc red otters\n"
    assert_warns(result, "b.lat.*link 3")


def test_an_utterance_field_that_is_no_id(case, run):
    case("reading/htk-ids")
    assert [lattice.id for lattice in fg.read_lattices("lat")] == ["u1", "u2"]
    assert run.json("rescore", M, "u1.lat", "--ref", "ref.txt")["errors"] == 0
    assert run.json("rescore", M, "u1.lat", "--ref", write("paths", ["data/test/u1.mfc salt"]))["errors"] == 0
    for name in ("lat/u1.slf", "lat/u2.slf"):
        write(name, Path(name).read_bytes().replace(b"=test", b"=live"))
    assert [lattice.id for lattice in fg.read_lattices("lat")] == ["u1", "u2"]
    assert fg.read_lattices("lat/u1.slf")[0].id == "live"


def test_scores_on_nodes_count_and_node_lines_may_be_left_out(case, run):
    case("reading/htk-node-scores")
    assert run("rescore", M, "nodes.slf").stdout == "u1 the sword\n"
    assert run("rescore", M, "no-nodes.slf").stdout == "u1 the salt\n"
    lines = ["VERSION=1.0", "base=10", "I=0 W=red a=-1", "I=1 W=hum a=-2 r=-4 l=-8", "J=0 S=0 E=1 a=-16"]
    (path,) = json.loads(run("nbest", M, write("all.slf", lines)).stdout)["hypotheses"]
    assert [path["scores"][name] for name in ("acoustic", "pronunciation", "lm")] == [-19, -4, -8]


def test_the_pauses_and_phrases_of_rasr(case, run):
    case("reading/rasr")
    assert_warns(run("rescore", M, "silence.lat"), r"--transparent='\[SILENCE\]'")
    lists = json.loads(quietly(run, "nbest", M, "phrase.lat", "--transparent=[SILENCE]"))["hypotheses"]
    assert [path["text"] for path in lists] == ["red otters otters", "red otters"]
    assert lists[1]["scores"]["model_1"] == pytest.approx(fg.load(M).score("red otters"))
    lines = [
        "VERSION=1.0",
        'J=0 S=0 E=1 W="red  otters hum" a=-1',
        r"J=1 S=1 E=2 W=red\040hum a=-1",
        'J=2 S=2 E=3 W="em a=-1',
    ]
    assert run("rescore", M, write("u.slf", lines)).stdout == 'u red otters hum red hum "em\n'


def test_an_oracle_that_cannot_be_meant(case, run):
    case("reading/false-alarm")
    lists = write(
        "l.csv", ["id,text,score", *(f"u{n},red {word},-1" for n in range(9) for word in ("hum", "otters"))]
    )
    assert_warns(
        run("rescore", M, lists, "--ref", write("r", [f"u{n} stir soup" for n in range(9)])), "100% errors"
    )
    assert_warns(
        run("tune", M, lists, "--ref", write("r", [f"u{n} RED HUM" for n in range(9)])), "--ignore-case"
    )
    quietly(run, "tune", M, lists, "--ref", write("r", [f"U{n} RED HUM" for n in range(9)]), "--ignore-case")


# Bad records


def utterance(name, **fields):
    return json.dumps(
        {"id": name, "hypotheses": [{"text": "red", "score": -1} | fields, {"text": "hum", "score": -9}]}
    )


def htk(name, target=1):
    return ["VERSION=1.0", f"UTTERANCE={name}", "N=2 L=1", "I=0", "I=1", f"J=0 S=0 E={target} W=red a=-1"]


def kaldi(name, cost="1"):
    return [name, f"0 1 red {cost},1,", "1", ""]


BAD_FILES = {
    "cut.jsonl": [utterance("a1"), utterance("b1")[:30], utterance("c1")],
    "null.jsonl": [utterance("a1"), utterance("b1", text=None), utterance("c1")],
    "unlike.jsonl": [
        json.dumps({"id": "b1", "hypotheses": ["red"]}),
        utterance("a1"),
        utterance("c1"),
        utterance("d1"),
    ],
    "score.csv": ["id,text,score", "a1,red,-1", "a1,hum,-9", "b1,red,oops", "c1,red,-1"],
    "width.csv": ["id,text,score", "a1,red,-1", "a1,hum,-9", "b1,red,hum,-1", "c1,red,-1"],
    "moses": [
        "a1 ||| red ||| lm: 1 ||| -1",
        "a1 ||| hum ||| lm: 1 ||| -9",
        "b1 ||| red",
        "c1 ||| red ||| lm: 1 ||| -1",
    ],
    "all.slf": [*htk("a1"), *htk("b1", target=7), *htk("c1")],
    "ark": [*kaldi("a1"), *kaldi("b1", cost="x"), *kaldi("c1")],
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_one_bad_record_need_not_end_the_job(case, run, name):
    case("reading/false-alarm")
    write(name, BAD_FILES[name])
    error = run.fails("rescore", M, name, "-o", "best").removeprefix("error: ").strip()
    result = run("rescore", M, name, "--skip-bad")
    assert result.stdout.startswith("a1 red\nc1 red\n")
    assert warnings_of(result) == [
        f"warning: 1 record(s) could not be read, and were left out. The first: {error}"
    ]
    refs = write("refs", ["a1 red", "b1 red", "c1 hum"])
    assert run.json("rescore", M, name, "--skip-bad", "--ref", refs)["errors"] == 1


def test_bad_files_of_a_folder_are_skipped(case, run):
    case("reading/false-alarm")
    os.mkdir("lists")
    for name, content in {
        "a": b"-1 -1 1 red\n-9 -1 1 hum\n",
        "b": b"-1 oops 1 red\n",
        "c": b"\xff\n",
        "d": b"\n",
    }.items():
        write(f"lists/{name}", content)
    result = run("rescore", M, "lists", "--skip-bad")
    assert result.stdout == "a red\n"
    assert_warns(result, "3 record")


@pytest.mark.parametrize("options", [[], ["--memory", "50M"]])
def test_bad_records_of_a_corpus_are_skipped(run, options):
    write(
        "t.jsonl", ['{"text": "a"}', '{"text": null}', '{"text": "b', '{"text": "c"}', "{}", '{"text": "d"}']
    )
    assert_warns(run("count", "t.jsonl", "--skip-bad", *options, "-o", "-"), "3 record.*t.jsonl, line")
    assert counted(run, "t.jsonl", "--skip-bad", *options) == 3


def test_every_report_says_what_was_read(case, run):
    case("reading/false-alarm")
    text = write("t.csv", ["id,text", "a1,red otters", "b1,red hum"]).name
    lists = write("l.jsonl", [utterance("a1"), utterance("b1")]).name
    stream = write("a.probs", ["0.5", "0.1"]).name
    commands = [
        ["count", text, "-o", "c"],
        ["train", text, "-o", "m"],
        ["perplexity", M, text],
        ["score", M, text],
        ["rescore", M, lists, "--ref", text],
        ["tune", M, lists, "--ref", text],
        ["wer", text, write("h", ["a1 red", "b1 red"]).name],
        ["compare", text, text, "--orders", 1],
        ["crosscheck", text, text, "--smoothing", "witten-bell"],
        ["mix", "models", M, M, "--dev", text, "-o", "m"],
        ["mix", "estimate", stream, write("b.probs", ["0.1", "0.5"]).name],
    ]
    for command in commands:
        run.json(*command)
        assert run.read_as.keys() == {
            each for each in command if each in (M, text, lists, "h", stream, "b.probs")
        }
        assert text not in command or run.read_as[text].startswith("CSV, field")
        assert command[0] == "score" or "\nread as " in run(*command).stdout
