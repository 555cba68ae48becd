"""Every reader, on files as people save them."""

import bz2
import gc
import gzip
import io
import lzma
import os
import weakref
from pathlib import Path

import nbest_writers
import pytest
from helpers import write
from xopen import xopen

import fastngram as fg
from fastngram.files.input import Input

TEXT = ["un café noir", "un thé 語", "un café"]
LISTS = {"u1": [("un café", -2.0), ("un thé", -1.5)], "u2": [("thé 語", -1.0), ("noir", -3.0)]}


def zstd(text):
    with xopen(buffer := io.BytesIO(), "wb", threads=0, format="zst") as file:
        file.write(text.encode())
    return buffer.getvalue()


SAVED_AS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no final newline": lambda text: text.rstrip("\n"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n"),
    "padded": lambda text: " " + text.replace(" ", "  ").replace("\t", " \t ").replace("\n", "\t\n "),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zstd": zstd,
}


def make_files():
    """Gives the commands that read them."""
    model = fg.train(write("text", TEXT))
    model.save("model.arpa")
    fg.count(TEXT).save("counts")
    fg.count(TEXT).save("sections", "sections")
    fg.Parameters(2.0).save("params")
    write("vocab", ["<eps> 0", "café 1", "語 2"])
    write("kaldi.ref", ["u1 un café", "u2 thé"])
    write("trn.ref", ["un thé (u1)", "語 (u2)"])
    write("rules", ["thé => café | 語"])
    write("fsm", ["1 1 thé café", "1"])
    write("a.probs", ["0.5", "0.1"])
    write("é.ppl", ["\tp( é | <s> ) \t= [2gram] 0.01 [ -2 ]", "\tp( </s> | é ...) \t= [1gram] 0.5 [ -0.3 ]"])
    write("c.query", ["é=7 2 -1\t</s>=1 1 -2\tTotal: -3 OOV: 0"])
    write("weights", ["a\t0.25", "é\t0.5", "c\t0.25"])
    return [
        "train text --vocab vocab -o out",
        "train counts -o out",
        "train sections -o out",
        "perplexity model.arpa text",
        "wer kaldi.ref trn.ref --filter rules",
        "wer trn.ref kaldi.ref --filter fsm",
        "mix apply weights a.probs é.ppl c.query",
    ]


def save_all_as(change):
    for path in filter(Path.is_file, Path().rglob("*")):
        if path.name != "out":
            write(path, change(path.read_bytes().decode()))


@pytest.mark.parametrize("form", SAVED_AS)
def test_readers_give_the_result_of_the_clean_file(run, form):
    commands = [command.split() for command in make_files()]
    clean = [run.json(*command) for command in commands]
    save_all_as(SAVED_AS[form])
    assert [run.json(*command) for command in commands] == clean
    assert fg.Parameters.load("params").lm_weight == 2


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("writer", nbest_writers.WRITERS)
def test_nbest_readers_give_the_result_of_the_clean_files(writer, form):
    paths, options = writer(LISTS)
    model = fg.train(TEXT)
    clean = fg.rescore(fg.read_nbest(paths, **options), model)
    save_all_as(SAVED_AS[form])
    assert fg.rescore(fg.read_nbest(paths, **options), model) == clean


def test_a_legacy_code_page_is_named_with_its_cure(run):
    commands = [command.split() for command in make_files()]
    save_all_as(lambda text: text.replace("語", "x").encode("cp1252"))
    assert all("--encoding" in run.fails(*command) for command in commands)
    assert "café" in fg.train("text", encoding="cp1252").vocab


def test_utf16_without_a_mark_is_named():
    with pytest.raises(fg.InputError, match="encoding='utf-16-le'"):
        fg.count(write("text", "a b\n".encode("utf-16-le")))


@pytest.mark.parametrize("form", ["gzip", "bzip2", "xz", "zstd"])
def test_a_truncated_compressed_file_is_an_error(form, cooking):
    whole = SAVED_AS[form]("\n".join(cooking))
    for size in (len(whole) // 2, len(whole) - 2):
        with pytest.raises(fg.InputError, match="cut short"):
            fg.count(write("text", whole[:size]))


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/stdin and these file names")
def test_pipes_odd_names_and_the_c_locale(spawn):
    name, env = "a b 'é' [*].gz.fng", {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    training = spawn("train", "/dev/stdin", "-o", name, env=env)
    training.communicate(gzip.compress("\n".join(TEXT).encode()))
    assert training.returncode == 0
    assert spawn("predict", name, "thé", "-k", 1, env=env).communicate()[0].decode().startswith("語\t")


@pytest.mark.parametrize("suffix", ["", ".gz", ".bz2", ".xz"])
def test_a_file_that_has_been_read_is_freed_without_the_collector(suffix):
    with xopen(f"text{suffix}", "wb") as file:
        file.write(b"add the salt\n" * 10_000)
    gc.disable()
    try:
        with Input(f"text{suffix}") as source:
            assert len(source.lines()) == 10_000
        reference = weakref.ref(source)
        del source
        assert reference() is None
    finally:
        gc.enable()
