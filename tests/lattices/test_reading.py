"""The dialects of HTK and Kaldi, and lattices that are wrong."""

import json
import math
import re
from pathlib import Path

import pytest
from helpers import write
from hypothesis import given
from hypothesis import strategies as st
from lattice_writers import WRITERS, kaldi_binary, kaldi_text

import fastngram as fg

LATTICE = [(0, 1, "a", -1, -1), (1, 2, "b", -1, -1), (0, 2, "c", -5, -1)], 0, 2
ON_NODES = """# A comment
VERSION=1.0
N=5 L=4
I=3 t=0.9 W=!SENT_END
I=0 t=0.0 W=!SENT_START
I=1 t=0.3 W='em
I=2 t=0.5 W=caf\\303\\251
I=4 t=0.2 W="dead"
J=0 S=0 E=1 a=-1 p=0.5
J=1 S=1 E=2 a=2
J=2 S=2 E=3 a=-4
J=3 S=0 E=4 a=-1
"""
pytestmark = pytest.mark.filterwarnings("error:.*lattice:fastngram.FastNgramWarning")


def best(model, path, **options):
    fg.rescore(fg.read_lattices(path, **options), model, 0, output="out.jsonl")
    records = map(json.loads, Path("out.jsonl").read_text(encoding="utf-8").splitlines())
    return {each["id"]: (each["hypotheses"][0]["text"], each["hypotheses"][0]["score"]) for each in records}


@pytest.mark.parametrize("end", ["!SENT_END", "!NULL"])
def test_words_on_nodes_with_escapes_and_a_dead_end(model, end):
    found = best(model, write("u1.lat.txt", ON_NODES.replace("!SENT_END", end)))
    assert found == {"u1": ("'em café", pytest.approx(-3 / math.log(10)))}


def test_base_zero_means_probabilities(model):
    text = ON_NODES.replace("N=5", "base=0\nN=5").replace("a=-1", "a=0.1").replace("a=-4", "a=0.5")
    assert best(model, write("u", text))["u"][1] == pytest.approx(-1)


def test_final_weights_count_and_an_arc_may_have_no_cost(model):
    lines = ["u ", "0 1 a", "0 2 b 1,1,", "1 5,5,", "2", "0 3 c Infinity,Infinity,", "3", ""]
    assert best(model, write("archive", lines))["u"][0] == "b"


@pytest.mark.parametrize("writer", WRITERS)
def test_a_lattice_without_a_path_is_empty_and_the_rest_go_on(model, writer):
    paths, options = writer({"lost": (LATTICE[0][:1], 0, 2), "next": LATTICE})
    with pytest.warns(fg.FastNgramWarning, match="lattice lost has no path"):
        assert [text for text, _ in best(model, paths, **options).values()] == ["", "a b"]


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("cycle", [[(1, 0)], [(1, 1)], [(2, 0), (2, 1), (0, 0)], [(1, 3), (3, 4), (4, 1)]])
def test_links_that_close_a_cycle_are_dropped(model, writer, cycle):
    paths, options = writer({"u": ([*LATTICE[0], *((*nodes, None, 0, 0) for nodes in cycle)], 0, 2)})
    with pytest.warns(fg.FastNgramWarning, match="lattice u has endless paths"):
        assert best(model, paths, **options)["u"][0] == "a b"


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("E=4", "E=9", "line 12: the link's E= is missing, or is no node"),
        ("J=3 S=0 E=4 a=-1\n", "", "counts 4 links, but there are 3"),
        ("a=2", "a=2,5", "line 10: expected `name=value`"),
        ("a=2", "a=inf", "infinitely good"),
        ("I=4", "I=2", "this node is there twice"),
        ('W="dead"', "L=inner", "sub-lattices"),
        ("N=5", "SUBLAT=inner\nN=5", "sub-lattices"),
        ("N=5", "start=7 N=5", "start=7 is no node"),
        (ON_NODES, "# getcwd: /this/is/bogus\nFrames 95\n#\nNodes 5 (NODEID WORD)\n", "write_htk"),
        (ON_NODES, "red otters\n", "no lattice"),
    ],
)
def test_faults_in_htk_files_are_named(old, new, complaint):
    with pytest.raises(fg.InputError, match=complaint):
        fg.read_lattices(write("u", ON_NODES.replace(old, new)))


def test_every_cut_of_a_binary_archive_is_refused():
    (path,), options = kaldi_binary({"u": LATTICE})
    data = path.read_bytes()
    for size in range(1, len(data)):
        with pytest.raises(fg.InputError, match="cut off"):
            fg.read_lattices(write("cut", data + b"v" + data[1:size]), **options)


def test_faults_in_archives_are_named():
    (path,), options = kaldi_binary({"u": LATTICE})
    with pytest.raises(fg.InputError, match="with words="):
        fg.read_lattices(path)
    with pytest.raises(fg.InputError, match="word id 2"):
        fg.read_lattices(path, words=write("few", ["<eps> 0", "a 1"]))
    with pytest.raises(fg.InputError, match="more than one lattice"):
        fg.read_lattices([path, path], **options)
    with pytest.raises(fg.InputError, match="read_lattices"):
        fg.read_nbest(path)
    with pytest.raises(fg.InputError, match="link to nowhere"):
        fg.read_lattices(
            write("bad", path.read_bytes().replace(b"\6\0\0\0\1\0\0\0", b"\6\0\0\0\x09\0\0\0")), **options
        )
    lines = kaldi_text({"u": LATTICE})[0][0].read_text(encoding="utf-8").splitlines()
    with pytest.raises(fg.InputError, match="cut off inside lattice u"):
        fg.read_lattices(write("cut", lines[:-2]))
    with pytest.raises(fg.InputError, match="line 3: expected `from to word"):
        fg.read_lattices(write("bad", [*lines[:2], "0 1 a 1;2,3", *lines[2:]]))


def test_each_folder_has_its_own_words(model):
    for name in ("add", "salt"):
        write(f"{name}/lat.1", [f"{name} ", "0 1 1 1,1,", "1", ""])
        write(f"{name}/words.txt", ["<eps> 0", f"{name} 1"])
    assert [text for text, _ in best(model, ["add", "salt"]).values()] == ["add", "salt"]


def test_a_header_in_any_order_belongs_to_the_nodes_after_it(model):
    lattice = "base={} # not base=2\nUTTERANCE={}\nVERSION=1.0\nL=1 N=2\nI=0\nI=1\nJ=0 S=0 E=1 W=a a=-1\n"
    found = best(model, write("two", lattice.format(10, "u1") + lattice.format(100, "u2")))
    assert found == {"u1": ("a", -1), "u2": ("a", -2)}


def test_a_last_line_that_may_be_cut_is_named():
    with pytest.warns(fg.FastNgramWarning, match="may be cut off"):
        fg.read_lattices(write("u", ON_NODES.rstrip()))


@pytest.mark.filterwarnings("ignore:.*has no path")
def test_an_archive_may_start_with_an_empty_lattice(run, model_file):
    assert run("rescore", model_file, write("archive", "e \n\nu \n0 1 add\n1\n\n")).stdout == "e\nu add\n"


def test_a_list_that_speaks_of_lattices_is_a_list():
    assert len(fg.read_nbest(write("lists", ["0 ||| Frames 3 Nodes 4 I=1 N=3 L=4 ||| a= -1 ||| -1"]))) == 1


@given(st.lists(st.from_regex(r"-?[0-9]{1,9}(\.[0-9]{0,10})?(e-?[0-9])?", fullmatch=True), min_size=1))
def test_scores_of_any_shape_are_read_exactly(scores):
    links = [f"J={n} S={n} E={n + 1} W=a a={score}" for n, score in enumerate(scores)]
    (lattice,) = fg.read_lattices(write("u", ["VERSION=1.0", "base=10", *links]))
    assert lattice.columns["acoustic"][lattice.words == "a"].tolist() == list(map(float, scores))


@given(st.permutations(ON_NODES.splitlines()[3:]), st.sampled_from(["", "1", "-1", "0.5"]))
def test_nodes_and_links_may_be_mixed_and_numbered_freely(model, body, prefix):
    text = re.sub("([ISE])=", rf"\g<1>={prefix}", "\n# A comment\n".join(body))
    found = best(model, write("u", ["VERSION=1.0", text]))
    assert found == {"u": ("'em café", pytest.approx(-3 / math.log(10)))}
