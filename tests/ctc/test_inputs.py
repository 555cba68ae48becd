"""Labels and emissions as they come, the commands, and pyctcdecode's calls."""

import json
import math
import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_warns, emissions_of, quietly, write

import fastngram as fg
from fastngram.compat import pyctcdecode
from fastngram.ctc import reading

LABELS = ["<pad>", "<unk>", "|", *"ABCDEFGHIJKLMNOPQRSTUVWXYZ'"]
SPELLED = ["", "?", *" abcdefghijklmnopqrstuvwxyz'"]
FRAMES = emissions_of("add the salt", SPELLED, 0, noise=1)
PROBS = np.exp(FRAMES) / np.exp(FRAMES).sum(axis=1, keepdims=True)


@pytest.fixture(scope="module")
def decoder(model):
    return fg.CTCDecoder(LABELS, model)


class Tensor:
    """As much of PyTorch's as a decoder uses."""

    def __init__(self, array, dtype="torch.bfloat16", requires_grad=True):
        self.array, self.dtype, self.requires_grad, self.shape = array, dtype, requires_grad, array.shape

    def detach(self):
        return Tensor(self.array, self.dtype, False)

    def cpu(self):
        return self

    def float(self):
        return Tensor(self.array, "torch.float32", self.requires_grad)

    def __array__(self, dtype=None, copy=None):
        assert not self.requires_grad and self.dtype == "torch.float32"
        return self.array


def test_every_form_of_emissions_gives_the_same(decoder):
    expected = decoder.decode(FRAMES)
    assert (expected.text, decoder.case) == ("ADD THE SALT", "lower")
    padding = np.full((3, len(LABELS)), -100)
    forms = [
        FRAMES + 30,
        np.log(PROBS),
        PROBS,
        FRAMES.tolist(),
        FRAMES[None],
        np.asfortranarray(FRAMES),
        Tensor(FRAMES),
    ]
    forms += [each.astype(dtype) for each in (FRAMES, PROBS) for dtype in ("f2", "f4", ">f4", np.longdouble)]
    forms += [np.vstack((each, padding)) for each in (FRAMES, PROBS)]
    for form in forms:
        found = decoder.decode(form)
        assert (found.words, found.score) == (expected.words, pytest.approx(expected.score, abs=0.01))
    for padded_with in (padding, 0 * padding):
        batch = np.stack([np.vstack((FRAMES, padded_with)), np.vstack((FRAMES, FRAMES[-3:]))])
        assert decoder.decode_batch(batch)[0] == decoder.decode_batch(Tensor(batch))[0] == expected
    assert decoder.decode([]).text == decoder.decode(padding).text == ""
    assert decoder.decode_batch([]) == [] and not len(decoder.nbest({}))


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        (FRAMES.T, "transpose"),
        (FRAMES[:, :-2], "of 28 columns, but there are 30 labels"),
        (np.hstack((FRAMES, FRAMES[:, :1])), "blank=-1"),
        (FRAMES.argmax(axis=1), "scores of all labels"),
        (np.stack([FRAMES] * 2), "decode_batch"),
        (np.where(np.arange(len(FRAMES))[:, None] == 7, np.nan, FRAMES), "frame 7 has nan in column 0"),
        (np.vstack((FRAMES[:2], FRAMES[:1] + np.inf)), "frame 2 has inf"),
        (FRAMES.astype(complex), "real numbers"),
        ([[1, 2], [3]], "real numbers"),
    ],
)
def test_wrong_emissions_get_their_numbers_and_the_way_out(decoder, frames, message):
    with pytest.raises(fg.InputError, match=message):
        decoder.decode(frames)
    assert decoder.decode(FRAMES).text == "ADD THE SALT"


def test_a_stream_may_not_change_its_form(decoder):
    stream = decoder.stream()
    stream.feed(PROBS)
    with pytest.raises(fg.InputError, match="all in one form"):
        stream.feed(FRAMES)


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("vocab.json", [json.dumps({label: LABELS.index(label) for label in sorted(LABELS)}, indent=1)]),
        ("alphabet.json", [json.dumps({"labels": ["", "⁇", " ", *LABELS[3:]], "is_bpe": False})]),
        ("labels.json", [json.dumps(LABELS)]),
        (
            "tokens.txt",
            [f"{label} {column}" for column, label in enumerate(["<blk>", "<unk>", " ", *LABELS[3:], "#0"])][
                ::-1
            ],
        ),
        ("padded.txt", [f"{label}  " for label in LABELS]),
        ("loose.txt", [" ", *(f"{label}\t{column} \r" for column, label in enumerate(LABELS))]),
        ("labels.txt", ["_", "<s>", " ", *LABELS[3:], ""]),
        (
            "pieces.vocab",
            [f"{label}\t-{column}.5" for column, label in enumerate(["<blank>", "<unk>", "▁", *LABELS[3:]])],
        ),
    ],
)
def test_files_of_labels(decoder, model, name, lines):
    assert fg.CTCDecoder(write(name, lines), model).decode(FRAMES) == decoder.decode(FRAMES)


def test_the_blank_can_be_named_and_added_tokens_are_found():
    with pytest.raises(fg.InputError, match="say which label is the blank"):
        fg.CTCDecoder(["-", *LABELS[1:]]).decode(FRAMES)
    for blank in ("-", 0):
        assert fg.CTCDecoder(["-", *LABELS[1:]], blank=blank).decode(FRAMES).text == "ADD THE SALT"
    assert fg.CTCDecoder(["<pad>", "a"], blank=-1).decode(np.eye(3)[[1, 2, 1]]).text == "aa"
    write("added_tokens.json", ['{"</s>": 2}'])
    assert fg.CTCDecoder(write("vocab.json", ['{"a": 0, "[PAD]": 1}'])).decode(np.eye(3)[[0, 2]]).text == "a"
    with pytest.raises(fg.InputError, match="no label has the column 1"):
        fg.CTCDecoder({"a": 0, "b": 2})


def test_thousands_of_characters_without_spaces():
    labels = ["<blank>", *map(chr, range(0x4E00, 0x4E00 + 5000))]
    frames = np.zeros((2, len(labels)))
    frames[0, 1] = frames[1, 4000] = 20
    frames[1, 3000] = 20.5
    expected = labels[1] + labels[4000]
    for model in (
        fg.train([expected] * 9, 2, "witten-bell", units="chars"),
        fg.train([list(expected)] * 9, 2, "witten-bell"),
    ):
        assert fg.CTCDecoder(labels, model).decode(frames).text == expected


def test_labels_that_cannot_spell_the_model_get_a_warning(model):
    with pytest.warns(fg.FastNgramWarning, match="cannot spell most words"):
        fg.CTCDecoder(["", " ", *"бвгд"], model)


# The commands


@pytest.fixture
def files(model_file, samples):
    refs = dict(line.split(" ", 1) for line in (samples / "references.txt").read_text("utf-8").splitlines())
    emissions = {
        key: emissions_of(text, SPELLED, seed, noise=2.2) for seed, (key, text) in enumerate(refs.items())
    }
    np.savez("dev.npz", **emissions)
    write("dev.ref", [f"{key} {text.upper()}" for key, text in refs.items()])
    write("labels.txt", LABELS)
    shutil.copy(model_file, "m.fng")
    return emissions


@pytest.mark.parametrize("large_array_bytes", [1, 1 << 30])
@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("stored_as", [np.asfortranarray, lambda frames: frames.astype(">f8")])
def test_workers_read_an_archive_in_order(files, decoder, save, stored_as, large_array_bytes, monkeypatch):
    monkeypatch.setattr(reading, "_TASK_BYTES", 30_000)
    monkeypatch.setattr(reading, "_LARGE_ARRAY_BYTES", large_array_bytes)
    save("stored.npz", **{key: stored_as(frames) for key, frames in files.items()})
    texts = [each.text for each in decoder.decode_batch(files, threads=1)]
    assert [each.text for each in decoder.decode_batch("stored.npz", threads=5)] == texts


def test_decode_reports_what_the_library_finds(run, files, decoder):
    expected = dict(zip(files, (each.text for each in decoder.decode_batch(files)), strict=True))
    report = run.json(
        "decode", "m.fng", "dev.npz", "--labels", "labels.txt", "--ref", "dev.ref", "-o", "best.txt"
    )
    assert "lower case" in run.read_as["labels.txt"]
    assert Path("best.txt").read_text("utf-8").splitlines() == [
        f"{key} {text}" for key, text in expected.items()
    ]
    assert report["errors"] == fg.wer("dev.ref", expected).errors < report["first_pass_errors"] / 2

    os.mkdir("each")
    for key, frames in files.items():
        np.save(f"each/{key}.npy", frames[None])
    assert sorted(quietly(run, "decode", "m.fng", "each", "--labels", "labels.txt").splitlines()) == sorted(
        Path("best.txt").read_text("utf-8").splitlines()
    )


def test_lists_have_the_decoders_totals_and_can_be_rescored(run, files, decoder):
    run("decode", "m.fng", "dev.npz", "--labels", "labels.txt", "-n", 5, "-o", "lists.jsonl")
    written, direct = fg.read_nbest("lists.jsonl"), decoder.nbest("dev.npz", 5)
    assert written.ids == direct.ids and written.texts(3) == direct.texts(3) and len(direct.texts(3)) == 5
    assert written.columns["total"] == pytest.approx(direct.columns["acoustic"] + 0.5 * direct.columns["lm"])
    assert (
        run.json("rescore", "m.fng", "lists.jsonl", "--case", "lower", "--ref", "dev.ref")["hypotheses"] > 200
    )


def test_tuning_finds_weights_that_decode_takes(run, files, model):
    arguments = ["m.fng", "dev.npz", "--labels", "labels.txt", "--ref", "dev.ref"]
    tuned = run.json("tune", *arguments, "-o", "tuned.json")
    assert run.json("decode", *arguments, "--params", "tuned.json") == tuned
    grid = [run.json("decode", *arguments, "--lm-weight", weight)["errors"] for weight in (0.1, 0.5, 1, 2)]
    assert tuned["errors"] <= min(grid) < max(grid)
    assert fg.tune(files, model, "dev.ref", labels=LABELS).report.errors == tuned["errors"]
    assert "--labels" in run.fails("tune", "m.fng", "dev.npz", "--ref", "dev.ref")
    hot = [*arguments, "--hotwords", write("hot", ["the oven"])]
    tuned = run.json("tune", *hot, "--fit", "hotwords", "-o", "tuned.json")
    assert run.json("decode", *hot, "--params", "tuned.json") == tuned


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_bad_files_are_refused_or_skipped_and_never_unpickled(run, files):
    decode = ["decode", "m.fng", "--labels", "labels.txt"]
    np.save("objects.npy", np.array([Trap()]), allow_pickle=True)
    assert "numpy.savez" in run.fails(*decode, "objects.npy")
    assert "no .npy or .npz" in run.fails(*decode, write("p.npy", pickle.dumps(Trap())))
    assert "cut short" in run.fails(*decode, write("cut.npz", Path("dev.npz").read_bytes()[:9000]))
    assert "there twice" in run.fails(*decode, "dev.npz", "dev.npz", "-o", "best")
    np.savez("some.npz", u1=FRAMES, u2=FRAMES * np.nan, u3=np.array([Trap()]), u4=FRAMES.T)
    result = run(*decode, "some.npz", "--skip-bad")
    assert result.stdout == "u1 ADD THE SALT\n"
    assert_warns(result, "3 record.*some.npz, u2: frame 0")
    assert not Path("unpickled").exists()


def test_real_emissions(run, data):
    fg.train(
        [data / "librispeech/dev_clean.ref", data / "librispeech/dev_other.ref"], 3, input_format="kaldi"
    ).save("m.fng")
    ctc = data / "ctc"
    report = run.json(
        "decode", "m.fng", ctc / "noisy.npz", "--labels", ctc / "vocab.json", "--ref", ctc / "test.ref"
    )
    assert report["first_pass_errors"] == 1257 and report["errors"] < 1200


# pyctcdecode


def test_pyctcdecode_has_its_own_total_and_shapes(model, model_file):
    decoder = pyctcdecode.build_ctcdecoder(LABELS, model_file, alpha=0.6, beta=1.0)
    text, state, frames, acoustic, total = decoder.decode_beams(FRAMES)[0]
    assert (text, frames[1]) == ("ADD THE SALT", ("THE", (8, 13)))
    assert total == pytest.approx(acoustic + 0.6 * math.log(10) * model.score("add the salt") + 3)
    assert decoder.decode_batch(None, [FRAMES, PROBS]) == [decoder.decode(FRAMES)] * 2
    assert decoder.decode_beams_batch(object(), [FRAMES], prune_history=True)[0][0][:2] == (text, frames)
    assert pickle.loads(pickle.dumps(decoder)).decode(FRAMES, hotwords=["SALT"]) == text

    *_, acoustic, total = decoder.decode_beams(FRAMES, lm_start_state=state)[0]
    after = model.token_scores(["add the salt add the salt"]).log10[3:].sum()
    assert total == pytest.approx(acoustic + 0.6 * math.log(10) * after + 3)
    decoder.reset_params(beta=0, unk_score_offset=-3, lm_score_boundary=False)
    *_, acoustic, total = decoder.decode_beams(9 * emissions_of("the xq", SPELLED, 0, noise=0))[0]
    assert total == pytest.approx(acoustic + 0.6 * math.log(10) * (model.score("the xq", False, False) - 3))


def test_the_members_that_save_and_load(model_file):
    alphabet = pyctcdecode.Alphabet.build_alphabet(["<pad>", "|", "a"])
    assert pyctcdecode.Alphabet.loads(alphabet.dumps()).labels == ["", " ", "a"]
    language_model = pyctcdecode.LanguageModel(model_file)
    language_model.reset_params(alpha=0.75)
    assert language_model.serializable_attrs["alpha"] == 0.75
    decoder = pyctcdecode.BeamSearchDecoderCTC(alphabet)
    decoder.save_to_dir("saved")
    assert decoder.parse_directory_contents("saved")["language_model"] is None
    with pytest.raises(fg.InputError, match=r"no alphabet\.json"):
        decoder.parse_directory_contents(".")


def test_saved_folders(model_file):
    decoder = pyctcdecode.build_ctcdecoder(LABELS, model_file, ["add", "the", "salt"], alpha=0.7)
    decoder.save_to_dir("saved")
    assert sorted(os.listdir("saved/language_model")) == ["attrs.json", "sample.fng.bin", "unigrams.txt"]
    assert pyctcdecode.BeamSearchDecoderCTC.load_from_dir("saved").decode_beams(
        FRAMES
    ) == decoder.decode_beams(FRAMES)


def test_pyctcdecode_itself_agrees_and_reads_our_folders(model, kenlm):
    theirs = pytest.importorskip("pyctcdecode")
    model.save("m.arpa")
    labels = ["", "<unk>", *SPELLED[2:]]
    for writer, reader in ((theirs, pyctcdecode), (pyctcdecode, theirs)):
        os.mkdir(writer.__name__)
        decoder = writer.build_ctcdecoder(labels, "m.arpa")
        decoder.save_to_dir(writer.__name__)
        first = decoder.decode_beams(FRAMES[:-2])[0]
        second = reader.BeamSearchDecoderCTC.load_from_dir(writer.__name__).decode_beams(FRAMES[:-2])[0]
        assert (first[0], first[2], first[3:]) == (second[0], second[2], pytest.approx(second[3:], abs=0.05))


def test_pyctcdecode_itself_agrees_on_its_other_members(model, kenlm):
    theirs = pytest.importorskip("pyctcdecode")
    model.save("m.arpa")

    def results_of(package):
        alphabets = [
            ["<PAD>", "|", "a"],
            ["_", " ", "ch"],
            ["<blank>", " ", "a"],
            ["[pad]", "a", "##b"],
            ["▁a", "b"],
        ]
        dumped = [package.Alphabet.build_alphabet(labels).dumps() for labels in alphabets]
        language_model = package.LanguageModel(kenlm.Model("m.arpa"), ["add", "the"])
        language_model.reset_params(alpha=0.75, beta=None)
        decoder = package.BeamSearchDecoderCTC(package.Alphabet.build_alphabet(SPELLED), language_model)
        shutil.rmtree("saved", ignore_errors=True)
        os.mkdir("saved")
        decoder.save_to_dir("saved")
        text, *_, total = decoder.decode_beams(9 * emissions_of("add the salt", SPELLED, 0, noise=0, end=""))[
            0
        ]
        return (
            [package.Alphabet.loads(each).labels for each in dumped],
            language_model.serializable_attrs,
            decoder.parse_directory_contents("saved"),
            language_model.parse_directory_contents("saved/language_model"),
            (text, round(total, 2)),
        )

    assert results_of(pyctcdecode) == results_of(theirs)
