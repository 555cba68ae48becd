"""Perplexities of documents against a plain script, and records that come out as they went in."""

import csv
import gzip
import io
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import as_ccnet_describes_it, assert_warns, quietly, write, zipf_text

import fastngram as fg
from fastngram.files import input as files

pytestmark = pytest.mark.filterwarnings("error::fastngram.FastNgramWarning", "ignore:.*discounts")

ODD = [
    "",
    " \n ",
    '=add "the" salt,\r\n\r\n stir the\rsoup ',
    "Add the café\n中文 to the soup\n",
    "add the salt",
]


@pytest.fixture
def texts(cooking, weather):
    return [
        *ODD,
        *("\n".join(lines[n : n + 3]) for lines in (cooking, weather) for n in range(0, 150, 3)),
        ODD[-1],
    ]


def pooled(score, document, cut=str):
    lines = [cut(line) for line in document.split("\n") if cut(line).strip()]
    tokens = sum(len(line.split()) + 1 for line in lines)
    return 10 ** (-sum(map(score, lines)) / tokens) if lines else math.nan


def test_a_document_at_the_limit_is_not_below_it(model, cooking):
    documents = write("all.txt", cooking[:3])
    _, middle, _ = sorted(fg.select(model, documents).values)
    assert fg.select(model, documents, below=middle).kept == 1
    assert fg.select(model, documents, below=np.nextafter(middle, np.inf)).kept == 2


def test_the_general_model_sees_the_text_in_the_given_case_too(model, cooking, weather):
    general = fg.train(weather, 2, "witten-bell")
    expected = model.perplexities(cooking[:20]) / general.perplexities(cooking[:20])
    upper = write("upper.txt", [line.upper() for line in cooking[:20]])
    assert fg.select(model, upper, against=general, case="lower").values == pytest.approx(expected)


def json_lines(name, records):
    return write(name, [json.dumps(record) for record in records])


def as_csv(name, records, **dialect):
    table = csv.DictWriter(text := io.StringIO(newline=""), records[0], **dialect)
    table.writeheader()
    table.writerows(records)
    return write(name, text.getvalue())


def as_parquet(name, records):
    pyarrow = pytest.importorskip("pyarrow")
    pytest.importorskip("pyarrow.parquet").write_table(
        pyarrow.Table.from_pylist(records), name, row_group_size=40
    )
    return name


def from_csv(name, **dialect):
    rows = csv.DictReader(io.StringIO(Path(name).read_bytes().decode(), newline=""), **dialect)
    return [row | {"perplexity": float(row["perplexity"]) if row["perplexity"] else None} for row in rows]


def from_json_lines(name):
    return list(map(json.loads, Path(name).read_bytes().splitlines()))


FORMATS = {
    "jsonl": (json_lines, from_json_lines),
    "jsonl.gz": (
        lambda name, records: write(name, gzip.compress(json_lines("plain", records).read_bytes())),
        lambda name: from_json_lines(write("plain", gzip.decompress(Path(name).read_bytes()))),
    ),
    "json": (
        lambda name, records: write(name, json.dumps(records, indent=2, ensure_ascii=False)),
        lambda name: json.loads(Path(name).read_bytes()),
    ),
    "csv": (as_csv, from_csv),
    "tsv": (
        lambda name, records: as_csv(
            name, records, delimiter="\t", quoting=csv.QUOTE_ALL, lineterminator="\n"
        ),
        lambda name: from_csv(name, delimiter="\t"),
    ),
    "parquet": (as_parquet, lambda name: pytest.importorskip("pyarrow.parquet").read_table(name).to_pylist()),
}


# Values


def test_a_documents_lines_are_pooled(model, cooking, weather, texts):
    plain = fg.reference.train(cooking + weather, 3)
    expected = [pooled(plain.score, text) for text in texts]
    assert model.perplexities(texts) == pytest.approx(expected, rel=1e-5, nan_ok=True)
    assert np.isnan(model.perplexities([None, math.nan, "add"])).tolist() == [True, True, False]
    assert model.perplexities([]).shape == (0,)
    upper = [text.upper() for text in texts[5:]]
    for options in ({"case": "lower"}, {"normalize": str.lower}):
        assert model.perplexities(upper, **options) == pytest.approx(expected[5:], rel=1e-5)


def test_a_script_around_sentencepiece_and_kenlm_agrees(run, kenlm, tokenizer_of, cooking, texts):
    processor = tokenizer_of()
    fg.train([*cooking, "café 中文"], 4, tokenizer=processor).save("m.arpa")
    theirs = kenlm.Model("m.arpa")
    command = (
        "select",
        "m.arpa",
        json_lines("in.jsonl", [{"raw_content": text} for text in texts]),
        "-o",
        "out",
    )
    command += "--tokenizer", write("sp.model", processor.serialized_model_proto())

    def pieces(text):
        return " ".join(processor.encode_as_pieces(text))

    for options, prepare in (([], str), (["--normalize", "ccnet"], as_ccnet_describes_it)):
        quietly(run, *command, *options)
        found = np.array([record["perplexity"] for record in from_json_lines("out")], float)
        expected = [pooled(theirs.score, prepare(text), pieces) for text in texts]
        assert found == pytest.approx(expected, rel=1e-4, nan_ok=True)


# Records


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("cut", [{}, {"below": 9}, {"best": 0.25}, {"below": 1e-9}])
def test_every_format_gives_the_same_records(monkeypatch, model, texts, format, cut):
    monkeypatch.setattr(files, "BLOCK_BYTES", 500)
    save, load = FORMATS[format]
    records = [{"id": f"d{n}", "text": text, "note": " a,\tb" * (n % 2)} for n, text in enumerate(texts)]
    values = model.perplexities(texts)
    is_kept = values < cut["below"] if "below" in cut else np.ones(len(texts), bool)
    if "best" in cut:
        is_kept = np.argsort(np.argsort(values, kind="stable")) < 27  # a quarter of 106
    expected = [
        record | {"perplexity": None if math.isnan(value) else value}
        for record, value, keeps in zip(records, values.tolist(), is_kept, strict=True)
        if keeps
    ]
    inputs = [save(f"a.{format}", records[:60]), save(f"b.{format}", records[60:])]
    for threads in (1, 3):
        result = fg.select(model, inputs, f"out.{format}", threads=threads, **cut)
        assert load(f"out.{format}") == expected
        assert (result.kept, result.documents, result.empty) == (len(expected), len(texts), 2)
        np.testing.assert_array_equal(result.values, values)
    assert result == fg.select(model, inputs, **cut)
    assert result.percentiles[50] == np.sort(values)[51]


def test_a_record_keeps_its_bytes(run, model_file):
    quietly(
        run, "select", model_file, write("a.csv", 'id;text\r\n1; "add ""the"""\r\n2;\r\n'), "-o", "out.csv"
    )
    assert re.fullmatch(
        rb'id;text;perplexity\r\n1; "add ""the""";[\d.]+\r\n2;;\r\n', Path("out.csv").read_bytes()
    )
    record = r'{"n":1.50 ,"meta":{"text":"\u0061dd\/ the"}'
    output = quietly(
        run, "select", model_file, write("a", [record + "}"]), "--column", "meta.text", "-o", "-"
    )
    assert output.startswith(record + ', "perplexity": ')


def test_lines_stay_lines_and_the_ratio_finds_a_domain(run, cooking, weather):
    words = sorted(set(" ".join(cooking + weather).split()))
    fg.train(cooking[:300], 2, vocab=words).save("domain.fng")
    fg.train(cooking[:50] + weather[:300], 2, vocab=words).save("general.fng")
    lines = [f"u{n} {line} \r" for n, line in enumerate(weather[300:400] + cooking[300:400])]
    command = (
        "select",
        "domain.fng",
        write("a.txt", lines),
        "--input-format",
        "kaldi",
        "--against",
        "general.fng",
    )
    report = run.json(*command, "--best", 0.5, "-o", "out.txt")
    kept = Path("out.txt").read_bytes().decode().split("\n")[:-1]
    assert report["kept"] == len(kept) == 100 and len(set(kept) & set(lines[100:])) > 90
    text = lines[-1].split(" ", 1)[1]
    quietly(
        run, "select", "domain.fng", json_lines("a.jsonl", [{"text": text}]), *command[-2:], "-o", "out.jsonl"
    )
    domain, general = (fg.load(name).perplexity([text]).perplexity for name in ("domain.fng", "general.fng"))
    assert from_json_lines("out.jsonl") == [
        {"text": text, "perplexity_ratio": pytest.approx(domain / general)}
    ]
    pytest.importorskip("matplotlib")
    assert "100 of 200 documents" in run(*command, "--best", 0.5, "--plot", "a.svg").stdout
    assert "100 kept" in Path("a.svg").read_text(encoding="utf-8")


def test_an_impossible_document_is_infinite_and_ties_go_to_the_earlier():
    model = fg.train(["a b", "a c"], 2, "mle")
    path = json_lines(
        "a.jsonl", [{"text": text, "n": n} for n, text in enumerate(["b a", "a b", "a c", "a b"])]
    )
    fg.select(model, path, "out.jsonl")
    assert from_json_lines("out.jsonl")[0]["perplexity"] == math.inf
    fg.select(model, path, "out.jsonl", best=0.5)
    assert [record["n"] for record in from_json_lines("out.jsonl")] == [1, 2]


@pytest.mark.parametrize("command", [["score"], ["select", "-o", "out", "--best", 1]])
@pytest.mark.parametrize("dirt", [r"\u0000", r"\ud83d", r"\ude00\ud83d", r"\ud83d\u0041", r"\ud83d\n\u0000"])
def test_a_nul_or_half_an_emoji_can_be_mended(run, model_file, command, dirt):
    lines = ['{"text": "add the salt"}', f'{{"text": "add {dirt} the salt"}}']
    command = *command, model_file, write("a.jsonl", lines)
    assert re.search("line 2.*--encoding-errors replace", run.fails(*command))
    assert_warns(run(*command, "--encoding-errors", "replace"), "line 2.*read as U.FFFD")
    assert_warns(run(*command, "--skip-bad"), "1 record")


@pytest.mark.parametrize("format", ["jsonl", "parquet"])
@pytest.mark.parametrize("options", [[], ["--best", 1]])
def test_a_null_can_be_skipped(run, model_file, format, options):
    save, load = FORMATS[format]
    command = "select", model_file, save("a", [{"text": "add"}, {"text": None}, {"text": "the"}]), "-o", "out"
    assert "--skip-bad" in run.fails(*command, *options) and not Path("out").exists()
    assert_warns(run(*command, *options, "--skip-bad"), "1 record")
    assert [record["text"] for record in load("out")] == ["add", "the"]


@pytest.mark.parametrize("format", ["jsonl", "csv", "parquet"])
def test_what_would_lose_or_garble_a_field_is_refused(run, model_file, format):
    save, _ = FORMATS[format]
    command = "select", model_file, save(f"a.{format}", [{"text": "add", "perplexity": 1}]), "-o"
    assert "--output-field" in run.fails(*command, "out")
    quietly(run, *command, "out", "--output-field", "ours")
    assert "as they were read" in run.fails(*command, "out.tsv", "--output-field", "ours", status=2)
    other = as_csv("b.csv", [{"id": "u1", "text": "add"}])
    assert "cannot go into one file" in run.fails(*command, "out", other, "--output-field", "ours")


def test_bad_requests(run, model, model_file):
    assert (
        "reads twice"
        in run("select", model_file, "-", "--best", 0.5, "-o", "out", input="add\n", status=2).stderr
    )
    assert "at most 1" in run.fails("select", model_file, write("a.txt", ["add"]), "--best", 20, status=2)
    assert "empty" in run.fails("select", model_file, write("empty.txt", ""), "-o", "out")
    assert_warns(run("select", model_file, write("a.txt", ["ADD THE SALT"])), "unknown to the model")
    with pytest.raises(TypeError, match="perplexities"):
        fg.select(model, [["add", "the"]])


@pytest.mark.parametrize("name", ["all.txt", "all.jsonl", "all.jsonl.gz"])
def test_documents_that_workers_read_in_chunks_come_out_as_from_one_block(name, monkeypatch):
    model = fg.train(zipf_text(1, 200), 2)
    lines = zipf_text(2, 300)
    if "jsonl" in name:
        lines = [json.dumps({"text": line}) for line in lines]
    data = "\r\n".join(lines).encode()
    Path(name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    assert fg.select(model, name, "whole", threads=1).kept == len(lines)
    monkeypatch.setattr(files, "BLOCK_BYTES", 100)
    fg.select(model, name, "chunks", threads=5)
    assert Path("chunks").read_bytes() == Path("whole").read_bytes()
