"""Record a release: its public surface, and a small file of every kind that it writes, with their scores.

With that release installed, and the result committed as it is:

    python tests/release/record.py tests/release/VERSION
"""

import contextlib
import dataclasses
import gzip
import io
import json
import os
import pickle
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from surface import command_surface, python_surface

import fastngram as fg
from fastngram import sample
from fastngram.cli.group import cli
from fastngram.compat import kenlm, pyctcdecode
from fastngram.smoothing import METHODS

SAMPLE = Path(sample.__file__).parent
COOKING = [
    *(SAMPLE / "cooking.txt").read_text(encoding="utf-8").splitlines()[:12],
    "é the pot until-it-is-thickened",
] * 2
WEATHER = (SAMPLE / "weather.txt").read_text(encoding="utf-8").splitlines()[:12]
TEXT = [COOKING[0], COOKING[-1], WEATHER[3], "the pot is zzz the", ""]

# Its trigram has neither its history nor its suffix, and it has no unknown word.
GAPS = """\\data\\
ngram 1=5
ngram 2=1
ngram 3=1
\\1-grams:
-99 <s> -0.5
-0.7 </s>
-0.6 the -0.3
-0.8 pot -0.2
-0.9 is
\\2-grams:
-0.25 <s> the -0.1
\\3-grams:
-0.05 the pot is
\\end\\
"""

LATTICE = """VERSION=1.0
UTTERANCE=u1
lmscale=2
N=3 L=3
I=0
I=1
I=2
J=0 S=0 E=1 W=the a=-1 l=-1
J=1 S=1 E=2 W=pot a=-4 l=-1
J=2 S=1 E=2 W=zzz a=-2 l=-1
"""
PROBING = Path(__file__).resolve().parents[1] / "storage/kenlm_files/pruned-probing.bin.gz"
PROBING_TIME = 1_000_000_000  # a probing file is known by its size and time, and git keeps no times
PICKLED_MODELS = ("kneser-ney", "witten-bell", "bayesian", "quantized", "characters", "pieces")
EMISSIONS, LABELS, REFS = (SAMPLE / name for name in ("emissions.npz", "vocab.json", "references.txt"))


def small_tokenizer():
    from sentencepiece import SentencePieceProcessor, SentencePieceTrainer

    proto = io.BytesIO()
    SentencePieceTrainer.train(
        sentence_iterator=iter(COOKING),
        model_writer=proto,
        vocab_size=80,
        normalization_rule_name="identity",  # the usual rules take 240 kB
        minloglevel=2,
    )
    return SentencePieceProcessor(model_proto=proto.getvalue())


def models():
    found = {method: fg.train(COOKING + WEATHER, 3, method) for method in METHODS}
    found["unigram"] = fg.train(COOKING, 1, "witten-bell")
    found["min-count"] = fg.train(COOKING + WEATHER, 4, "witten-bell", min_count=2)
    found["sharded"] = fg.train(COOKING, 4, memory="1M")
    found["pruned"] = fg.prune(found["kneser-ney"], 1e-3)
    Path("gaps.arpa").write_text(GAPS, encoding="utf-8")
    found["gaps"] = fg.load("gaps.arpa")
    Path("gaps.arpa").unlink()
    parts = [fg.train(COOKING, 3), fg.train(WEATHER, 2, "plus-delta")]
    found["linear"] = fg.Mixture(parts, [0.7, 0.3])
    found["bayesian"] = fg.Mixture([found["linear"], found["witten-bell"]], bayesian=True)
    found["merged"] = found["linear"].merge()
    found["characters"] = fg.train(COOKING, 4, "witten-bell", units="chars")
    found["pieces"] = fg.train(COOKING, 3, tokenizer=small_tokenizer())
    for name, method in (("quantized", "kneser-ney"), ("quantized-stupid-backoff", "stupid-backoff")):
        found[method].save("small.fng.gz", quantize=8)
        found[name] = fg.load("small.fng.gz")
        Path("small.fng.gz").unlink()
    return found


def facts(model):
    """What must stay the same, whichever release opens the model."""
    scores, without_bos = model.token_scores(TEXT), model.token_scores(TEXT, bos=False)
    return {
        "info": model.info(),
        "vocab": " ".join(model.vocab),
        "ngrams": sum(1 for _ in model.ngrams()),
        "orders": scores.order.tolist(),
        "log10": scores.log10.tolist() + without_bos.log10.tolist(),
    }


def write_pickle(name, value):
    Path(f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(value), mtime=0))


def write_models():
    expected = {}
    for name, model in models().items():
        model.save(f"{name}.fng.gz")
        expected[f"{name}.fng.gz"] = facts(model)
        if name in PICKLED_MODELS:
            write_pickle(name, model)
            expected[f"{name}.pickle.gz"] = facts(model)
    return expected


def unpacked_probing_file():
    path = Path("probing.bin")
    path.write_bytes(gzip.decompress(PROBING.read_bytes()))
    os.utime(path, (PROBING_TIME, PROBING_TIME))
    return path


def write_path_pickle(name, path):
    """A mapped model pickles as its path, which is cut down to the name here. Protocol 0 is text."""
    pickled = pickle.dumps(fg.load(path), protocol=0)
    Path(f"{name}.pickle").write_bytes(pickled.replace(bytes(path.resolve()), bytes(path)))


def write_path_pickles():
    small = fg.train(["the pot"], 2)
    small.save("mapped.fng")
    write_path_pickle("mapped", Path("mapped.fng"))
    fg.Mixture([small]).save("mapped-mixture.fng")
    write_path_pickle("mapped-mixture", Path("mapped-mixture.fng"))
    write_path_pickle("mapped-probing", unpacked_probing_file())
    Path("probing.bin").unlink()
    write_pickle("probing", fg.load(PROBING))


def other_objects():
    """One of every public class that can be pickled, models aside."""
    model = fg.train(COOKING, 3)
    model.save("model.fng")
    compat = kenlm.Model("model.fng")
    state = kenlm.State()
    compat.BeginSentenceWrite(state)
    full_score = compat.BaseFullScore(state, "the", state)
    del compat  # Windows cannot remove a mapped file
    Path("model.fng").unlink()
    Path("u1.slf").write_text(LATTICE, encoding="utf-8")
    (lattice,) = fg.read_lattices("u1.slf")
    Path("u1.slf").unlink()
    Path("moses.txt").write_text(
        "0 ||| the pot ||| rare_word= 1 lm= -2 ||| -3\n0 ||| pot ||| lm= -1 ||| -4\n", encoding="utf-8"
    )
    sparse_lists = fg.read_nbest("moses.txt")
    Path("moses.txt").unlink()
    lists = fg.NBest([["the pot", "zzz"], ["pot"]], [[-2, -1], [0]], ["u1", "u2"], ["the pot", "a pot"])
    return {
        "vocabulary": model.vocab,
        "counts": fg.count(COOKING[:2], 2),
        "counts of characters": fg.count(["a ab"], 2, units="chars"),
        "good-turing": fg.count(COOKING[:2], 2).good_turing(),
        "perplexity": model.perplexity(TEXT),
        "token scores": model.token_scores(TEXT[:1]),
        "step": model.advance(model.begin(), "the"),
        "weights": fg.fit_weights([[0.5, 0.1], [0.1, 0.4]]),
        "lists": lists,
        "sparse lists": sparse_lists,
        "lattice": lattice,
        "parameters": fg.Parameters(4, -0.5, transparent={"~SIL": 0.1}, units="chars"),
        "rescored": fg.rescore(lists, model),
        "tuned": fg.tune(lists, model),
        "word errors": fg.wer(["a b"], ["a"], alignments=True),
        "state": state,
        "full score": full_score,
        "error": fg.InputError("a.txt: it is empty"),
    } | objects_with_words(model, lists)


def first_emissions():
    with np.load(EMISSIONS) as archive:
        return archive[archive.files[0]]


def objects_with_words(model, lists):
    """The decoder and its results, and the other results that have confidences."""
    decoder = fg.CTCDecoder(LABELS, model, 0.7, 0.2, 16, hotwords=["the pot"], confidences=True)
    Path("documents.txt").write_text("the pot\nzzz zzz\n", encoding="utf-8")
    selected = fg.select(model, "documents.txt", "selected.txt", best=0.5)
    Path("documents.txt").unlink()
    Path("selected.txt").unlink()
    return {
        "decoder": decoder,
        "transcript": decoder.decode(first_emissions()),
        "rescored with confidences": fg.rescore(lists, model, confidences=True),
        "selected": selected,
        "pyctcdecode's decoder": pyctcdecode.build_ctcdecoder(["", " ", "a"]),
    }


def contents(value):
    """What a program can get out of such an object, as JSON holds it."""
    if dataclasses.is_dataclass(value):
        return {field.name: contents(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, fg.Counts):
        return contents([list(value.ngrams()), value["a"], value["ab"]])
    if isinstance(value, fg.NBest):
        texts = [value.texts(n) for n in range(len(value))]
        return contents([value.ids, value.refs, texts, dict(value.columns)])
    if isinstance(value, fg.Lattice):
        return contents(fg.rescore(value, fg.train(COOKING, 3), refs=["the pot"]))
    if isinstance(value, fg.CTCDecoder):
        return contents([value.units, value.case, value.decode(first_emissions())])
    if isinstance(value, fg.Transcript):
        words = [[word.word, word.start, word.end, round(word.confidence, 3)] for word in value.words]
        return [value.text, round(value.score, 3), words]
    if isinstance(value, pyctcdecode.BeamSearchDecoderCTC):
        return value.decode(np.eye(3)[[2, 1, 2]])
    if isinstance(value, Mapping):
        return {str(key): contents(each) for key, each in value.items()}
    if isinstance(value, (list, tuple, fg.Vocabulary)):
        return [contents(each) for each in value]
    if isinstance(value, np.ndarray):
        return value.tolist()
    return repr(value) if isinstance(value, (kenlm.State, Exception)) else value


def write_other_objects():
    objects = other_objects()
    write_pickle("objects", objects)
    return {name: contents(value) for name, value in objects.items()}


def write_other_files():
    Path("text.txt").write_text("".join(f"{line}\n" for line in COOKING), encoding="utf-8")
    fg.count("text.txt").save("srilm.counts.gz")
    fg.count("text.txt").save("sections.counts.gz", "sections")
    Path("a.probs").write_text("0.5\n0.1\n0.2\n", encoding="utf-8")
    Path("b.probs").write_text("0.1\n0.4\n0.1\n", encoding="utf-8")
    cli(["mix", "estimate", "a.probs", "b.probs", "-o", "weights.txt"], standalone_mode=False)
    model = fg.train(SAMPLE / "cooking.txt")
    fg.tune(fg.read_nbest(SAMPLE / "nbest.jsonl"), model, REFS).parameters.save("tuned.json")


def decoded_with(params):
    """The report of `decode --params`, with the model and the hotwords that the file was tuned for."""
    fg.train(SAMPLE / "cooking.txt").save("cooking.fng")
    Path("hotwords.txt").write_text("the wind\nrain\n", encoding="utf-8")
    inputs = ["cooking.fng", EMISSIONS, "--labels", LABELS, "--hotwords", "hotwords.txt"]
    inputs += ["--ref", REFS, "--ignore-case"]
    if not params.exists():
        cli(["tune", *map(str, inputs), "--fit", "hotwords", "-o", str(params)], standalone_mode=False)
    printed = CliRunner().invoke(cli, ["decode", *map(str, inputs), "--params", str(params), "--json"]).stdout
    report = json.loads(printed)
    del report["read_as"]
    return report


def write_decoder_parameters():
    write_json("decoded.json", decoded_with(Path("tuned-decoder.json")))
    Path("cooking.fng").unlink()
    Path("hotwords.txt").unlink()


def write_json(name, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    Path(name).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with contextlib.chdir(sys.argv[1]):
        write_json("python.json", python_surface())
        write_json("commands.json", command_surface())
        write_json("models.json", write_models())
        write_json("objects.json", write_other_objects())
        write_path_pickles()
        write_other_files()
        write_decoder_parameters()
