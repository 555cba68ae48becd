"""Fuzz one of the parsers with Atheris. Anything but a FastNgramError is a finding.

    python scripts/fuzz.py text|json|tables|arpa|binary|kenlm|nbest|streams|htk|kaldi|wer|ctc CORPUS_DIR
    [-max_total_time=600]

docs/architecture.md says how to build the kernels with sanitisers and coverage for it.
"""

import contextlib
import gzip
import io
import os
import struct
import sys
import tempfile
import warnings
import zlib
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["fastngram"]):
    import fastngram as fg
    from fastngram.lists import formats

    _ = [getattr(fg, name) for name in fg.__all__], [formats.module_of(name) for name in formats.FORMATS]
    import fastngram.lattices.reading
    import fastngram.loading.from_arpa
    import fastngram.loading.from_kenlm
    import fastngram.loading.version1
    import fastngram.mixing.mixture_model
    import fastngram.records.json_table
    import fastngram.records.sniffing

TESTS = Path(__file__).resolve().parents[1] / "tests"
TEXT = ["a b a c", "b a-very-long-word é", "<s> a </s>", "cook the rice in a pot of water"]


def use(model: fg.Model) -> None:
    model.score_batch(TEXT)
    model.predict("a"), model.predict("a b")
    model.advance(model.advance(model.begin(), "a").state, "b")
    list(model.ngrams())


def text(data: bytes) -> None:
    model = fg.train(io.BytesIO(data), 3, ("kneser-ney", "witten-bell")[len(data) % 2])
    model.perplexity(io.BytesIO(data))
    fg.count(io.BytesIO(data), units="chars", encoding_errors="replace")
    fg.count(TEXT, vocab=io.BytesIO(data))


def raw(data: bytes) -> None:
    language = ("en", "de", "zh")[len(data) % 3]
    once = fg.normalize(io.BytesIO(data), language=language, encoding_errors="replace", input_format="text")
    assert fg.normalize(once, language=language) == once


def words(data: bytes) -> None:
    model = fg.train(TEXT, 3, "witten-bell")
    model.save("G.fst", words=io.BytesIO(data))
    fg.edit(model, add=io.BytesIO(data))


def arpa(data: bytes) -> None:
    use(model := fg.load(io.BytesIO(data)))
    model.save("out.arpa")


def binary(data: bytes) -> None:
    """The header's checksum is mended, or no change to the header would get past it."""
    if len(data) > 20:
        length = struct.unpack_from("<I", data, 12)[0]
        data = data[:16] + struct.pack("<I", zlib.crc32(data[20 : 20 + length])) + data[20:]
    use(fg.load(io.BytesIO(data)))


def kenlm(data: bytes) -> None:
    use(fg.load(io.BytesIO(data)))


def nbest(data: bytes) -> None:
    """A form feed separates the lists from references and a filter."""
    lists, refs, spellings = (
        io.BytesIO(part) if part else None for part in [*data.split(b"\f"), b"", b""][:3]
    )
    fg.rescore(
        fg.read_nbest(lists or io.BytesIO(), beam_size=2),
        MODEL,
        refs=refs,
        filter=spellings,
        output=os.devnull,
        output_format="jsonl",
    )


def json(data: bytes) -> None:
    """A form feed separates the document from the paths of its fields."""
    document, *paths = data.split(b"\f")
    names = ("hypotheses", "text", "score", "id", "ref")
    fields = {name: path.decode(errors="replace") for name, path in zip(names, paths, strict=False)}
    with contextlib.suppress(fg.FastNgramError):
        fg.count(io.BytesIO(document), 2, input_format="jsonl", column=fields.get("text"))
    lists = fg.read_nbest(io.BytesIO(document), "json", fields=fields, join_pieces=len(data) % 2 == 1)
    fg.rescore(lists, MODEL, transparent={"c": 0.5}, output=os.devnull, output_format="jsonl")


def tables(data: bytes) -> None:
    with contextlib.suppress(fg.FastNgramError):
        fg.count(io.BytesIO(data), 2, input_format=("csv", "tsv")[len(data) % 2])
    fg.rescore(fg.read_nbest(io.BytesIO(data), "table"), MODEL)


def htk(data: bytes) -> None:
    lattices = fg.read_lattices(io.BytesIO(data), words=io.BytesIO(b"<eps> 0\na 1\nb 2\n"))
    refs = ["a { b / @ }"] * len(lattices)
    fg.rescore(lattices, MODEL, paths=1 + len(data) % 3, refs=refs, transparent={"c": 0.5})


kaldi = htk  # with other seeds


def wer(data: bytes) -> None:
    refs, _, hyps = data.partition(b"\f")
    options = {"ignore_punctuation": len(data) % 2, "ignore_case": len(data) % 3 == 0, "alignments": True}
    fg.wer(io.BytesIO(refs), io.BytesIO(hyps), {"a": ["b c", ""]}, skip_bad=len(data) % 5 == 0, **options)


def ctc(data: bytes) -> None:
    """Form feeds separate the labels, the hotwords, and bytes that stand for logits."""
    labels, hotwords, logits = [*data.split(b"\f"), b"", b""][:3]
    names = labels.decode(errors="replace").split(",")
    decoder = fg.CTCDecoder(
        names,
        MODEL,
        beam=1 + len(data) % 9,
        blank=0,
        hotwords=hotwords.decode(errors="replace").split(","),
        closed_vocabulary=len(data) % 4 == 0,
        units=(None, "chars", "labels")[len(data) % 3],
    )
    frames = np.resize(np.frombuffer(logits, np.int8), (len(logits), len(names))) / 16
    stream = decoder.stream()
    for chunk in np.array_split(frames, 3):
        so_far = stream.feed(chunk)
        assert len(stream.settled) <= len(so_far.words)
    assert len(decoder.decode(frames).words) == len(decoder.decode(frames).text.encode().split())
    decoder.nbest([frames], 4)


def streams(data: bytes) -> None:
    fg.fit_weights(fg.read_streams([io.BytesIO(part) for part in data.split(b"\f")[:3]]), max_iterations=20)


def saved(item: fg.Model | fg.Counts, name: str, *arguments: str) -> bytes:
    item.save(name, *arguments)  # type: ignore[arg-type]
    return Path(name).read_bytes()


def archive(kind: str) -> bytes:
    sys.path.append(str(TESTS))
    from lattice_writers import kaldi_binary

    links = [(0, 1, "a", -1, -1), (1, 2, "b", -1, -1), (0, 2, None, -5, -1)]
    return kaldi_binary({"u": (links, 0, 2), "v": (links[:1], 0, 1)}, kind)[0][0].read_bytes()


def seeds() -> dict[str, list[bytes]]:
    counted, counts = fg.train(TEXT[:1], 2, "witten-bell"), fg.count(TEXT)
    return {
        "text": [
            "\n".join(TEXT).encode(),
            "a b\r\n".encode("utf-16"),
            b'{"id": 1, "meta": {"a": ["}"]}, "text": "a \\u00e9 \\ud83e\\udda6 \\n"}\n{"text": "b"}\n',
            b'[{"text": "a b"},\n {"text": ["c", "d"]}]',
            b'Title\nid,text\nu1,"a, ""b"""\nu2,c\n',
            b"a1.wav|a b|1.5\na2.wav|c d|2\n",
            saved(counts, "c"),
            saved(counts, "c", "sections"),
        ],
        "raw": [
            "# A\n\nIt's **$1.50** at 7:05pm, <b>2nd</b>\nof 1,984%. Σ é\n\n```\nx\n```\n|a|\n|-|\n".encode()
        ],
        "words": [b"<eps> 0\na 1\n#0 2\n", saved(counted, "G.fst")],
        "json": [
            b'{"id": 1, "hypotheses": [{"text": "a \\u00e9 \\ud83e\\udda6", "scores": {"x": -2e0}}]}',
            b'[{"input": ["a b c a b c a b c a b", "a b c a b c a b"], "s":[-0.12345678901234567]}]\finput',
            b'{"r": [{"a": [{"t": "a ##b", "c": 0.9}], "n": null}], "j": "k"}\fr.a\ft\fc\fj',
            b'{"u": {"ref": "a", "hyp_1": {"score": -Infinity, "text": "a<eos>"}},\n"v": [["b", 1]]}',
            b'{"partial": ""}\n{"text": ["a", "b"], "beams": [["<s> a </s>", -1]], "m": [true, false, {}]}',
        ],
        "tables": [
            b'id,text,score\r\nu,"a ""b""\n c",-1\nv,b,-2,\nu, "c",0\n',
            b'id\ttext\trank\nu1\t"a b\t1\nu2\tc"\t2\n',
            b"u1|a b|-1\nu1|c|-2\n",
        ],
        "arpa": [saved(MODEL, "m.arpa"), saved(counted, "m.arpa")],
        "binary": [saved(model, "m") for model in (MODEL, counted, fg.Mixture([MODEL, MODEL], bayesian=True))]
        + [(TESTS / "release/format-1/mapped.fng").read_bytes()],
        "kenlm": [
            gzip.decompress(path.read_bytes()) for path in TESTS.glob("storage/kenlm_files/pruned*.bin.gz")
        ],
        "nbest": [
            b'{"id": "u", "hypotheses": [{"text": "a b", "score": -1.5}], "ref": "a"}\fu a c\fb => c | a a',
            b'{"u": {"ref": "a", "hyp_1": {"score": -1, "text": "a"}}}\fa (u)\f1 2 a b\n2 1 <eps> c\n1',
            b"# hyp-feats: true\na b A=-1\n",
            b"-1 -2 2 a b\n",
            b"NBestList1.0\n(-1) a\n",
            b"NBestList2.0\n(-1) a ( st: 0 et: 1 g: -1 a: -2 )\n",
            b"0 ||| a b ||| lm: -1 w= 2 3 ||| -2\n",
            b"a b\t-1\nb\t-2\n",
            b"id,text,score,lm\nu,a b,-1,2\nu,b,-2,3\n\f;; c\n{ a / b / @ } c (u)\n",
            b"u1\ta b\t-1\nu2\tb\t-2\n\fid\ttext\nu1\ta\nu2\tB.\n",
            b"S-0\tx\nH-0\t-1\ta b\nP-0\t-1\n",
            b"0 ||| a ||| 0-0 ||| f_0=-1 g=2 ||| -2\n",
            b'{"key": "u", "text": "a", "beams": [["a", -1]]}\n',
            b'{"alternatives": [{"text": "a", "confidence": 1}]}',
        ],
        "htk": [
            b'VERSION=1.0\nUTTERANCE="u 1"\nlmscale=9 wdpenalty=1 base=10\nN=3 L=3\nI=0 t=0\nI=1 W=\\141\n'
            b"I=2 W=</s>\nJ=0 S=0 E=1 a=-1 l=-2 r=0\nJ=1 S=1 E=2 a=1\nJ=2 START=0 END=2 WORD=c acoustic=-3\n",
            b"VERSION=1.0\nstart=1 end=0\nN=2 L=1\nI=0 W=a\nI=1\nJ=0 S=1 E=0 a=-1\n"
            b"VERSION=1.0\nU=v\nN=1 L=0\nI=0\n",
        ],
        "kaldi": [
            b"u \n0 1 a 1,2,3_4\n1 2 b\n0 2 <eps> Infinity,1,\n2 1,1,\n\nv \n\n",
            b"u \n0 1 7 1 1,2\n1 2 0 2\n2\n\n",
            *(archive(kind) for kind in ("compactlattice44", "lattice8")),
        ],
        "wer": [
            b"{ a / { b / @ } c } 3.5, d (u1)\f{a/b} d (U1)",
            b'id,ref\nu1,a\f{"u1": "a b"}',
            b"1 a\n2 b\f2 a\n1 c",
            b"f A s 0.0 1.5 <o> a { b / c }\nf A s 2.0 3.0 d\ff A 0.1 0.2 a 0.5\nf A 2.1 0.2 c 1\n",
        ],
        "ctc": [b",a,b, ,c\fa b,c\f\x10 ab\x7f\x80xyz01", ",▁a,b,▁c▁,é\f\fabcdefgh\1\2".encode()],
        "streams": [
            b"0.5\n1e-3\n\f0.1\n0\n",
            b"\tp( a | <s> ) \t= [2gram] 0.01 [ -2 ]\n",
            b"a=7 2 -1.3\tTotal: -8 OOV: 1\n",
        ],
    }


def run(data: bytes) -> None:
    with contextlib.suppress(fg.FastNgramError):
        globals()[TARGET](data)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    TARGET, corpus, MODEL = sys.argv[1], Path(sys.argv[2]).resolve(), fg.train(TEXT)
    corpus.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for number, seed in enumerate(seeds()[TARGET]):
            (corpus / f"seed-{number}").write_bytes(seed)
        atheris.Setup(
            [sys.argv[0], str(corpus), f"-artifact_prefix={corpus}-", "-timeout=25", *sys.argv[3:]], run
        )
        atheris.Fuzz()
