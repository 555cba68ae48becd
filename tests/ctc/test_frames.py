"""Padding, lengths, the order of the axes, rounding, and damaged archives."""

import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from heard import HEARD, LETTERS, RIGHT, frames_of, model_of, softmax
from helpers import write

import fastngram as fg
from fastngram.ctc import reading

pytestmark = pytest.mark.filterwarnings("error::fastngram.FastNgramWarning")

FRAMES = frames_of(LETTERS, HEARD)
BATCH = np.stack([FRAMES, frames_of(LETTERS, "red|hum|otters")])


@pytest.fixture(scope="module")
def decoder():
    return fg.CTCDecoder(LETTERS, model_of())


def texts(transcripts):
    return [transcript.text for transcript in transcripts]


@pytest.mark.parametrize("frames", [FRAMES, softmax(FRAMES)])
@pytest.mark.parametrize("value", [0, -100, -1e9, -np.inf, 1, -np.log(len(LETTERS)), 1 / len(LETTERS)])
def test_any_constant_is_padding_before_or_after(decoder, frames, value):
    padded = np.pad(frames, ((3, 40), (0, 0)), constant_values=value)
    stream = decoder.stream()
    for chunk in np.split(padded, [2, 20]):
        stream.feed(chunk)
    found = [
        decoder.decode(padded),
        *decoder.decode_batch([padded]),
        *decoder.decode_batch(np.stack([padded] * 2)),
        stream.finish(),
    ]
    assert {(each.text, each.score) for each in found} == {(RIGHT, decoder.decode(frames).score)}


@pytest.mark.parametrize("lengths", [[28, 7], np.array([28, 7], np.int32), np.array([1, 0.25]), (28.0, 7.0)])
def test_lengths_cut_each_utterance(decoder, lengths):
    for many in (BATCH, list(BATCH), dict(zip("ab", BATCH, strict=True)), BATCH.transpose(1, 0, 2)):
        assert texts(decoder.decode_batch(many, lengths=lengths)) == [RIGHT, "red"]
        assert decoder.nbest(many, 1, lengths=lengths).texts(1) == ["red"]
    assert texts(decoder.decode_batch(BATCH, lengths=[1, 0])) == ["r", ""]


@pytest.mark.parametrize(
    "lengths", [[28], [28, 29], [28, -1], [28, 6.5], [[28, 7]], [28, np.nan], 28, ["a", "b"]]
)
def test_lengths_that_do_not_fit_are_refused(decoder, lengths):
    with pytest.raises(fg.InputError, match="length"):
        decoder.decode_batch(BATCH, lengths=lengths)


@pytest.mark.parametrize("utterances", [2, 8, 64])
def test_a_time_major_batch_is_warned_of(decoder, utterances):
    lasting = [np.roll(FRAMES.repeat(4, axis=0), 13 * number, axis=0) for number in range(utterances)]
    with pytest.warns(fg.FastNgramWarning, match="first axis is time"):
        fg.CTCDecoder(LETTERS).decode_batch(np.stack(lasting, axis=1))
    assert len(fg.CTCDecoder(LETTERS).decode_batch(np.stack(lasting * 60))) == 60 * utterances


def test_one_time_major_utterance_is_read_as_such(decoder):
    np.save("u.npy", FRAMES[:, None])
    found = [
        decoder.decode(FRAMES[:, None]),
        *decoder.decode_batch(FRAMES[:, None]),
        *decoder.decode_batch("u.npy"),
    ]
    assert texts(found) == [RIGHT] * 3


@pytest.mark.parametrize(
    "rounded",
    [
        lambda p: p.round(2),
        lambda p: p.round(1),
        lambda p: np.floor(p * 255) / 255,
        lambda p: np.where(p < 0.05, 0, p),
    ],
)
def test_rounded_probabilities_are_still_probabilities(decoder, rounded):
    probs = softmax(frames_of(LETTERS, HEARD, sure=2.5))
    found, exact = decoder.decode(rounded(probs)), decoder.decode(probs)
    assert (found.text, found.score) == (RIGHT, pytest.approx(exact.score, abs=1))


@pytest.mark.parametrize(("beam", "most"), [(1, 64), (32, 64), (50, 100)])
def test_a_frame_tries_only_its_best_labels(beam, most):
    labels = ["", *map(chr, range(0x4E00, 0x4E00 + 500))]
    frame = np.random.default_rng(beam).normal(0, 0.1, len(labels))
    frame[0] = -50
    found = fg.CTCDecoder(labels, beam=beam).nbest([[frame]], 400).texts(0)
    assert found == [labels[column] for column in np.argsort(-frame)[:most]]


def test_no_damage_to_an_archive_gives_another_kind_of_error(decoder):
    np.savez("good.npz", u1=FRAMES, u2=FRAMES)
    good = Path("good.npz").read_bytes()
    refusals = 0
    for place in range(len(good) - 130, len(good)):  # the directory, and the record that points to it
        try:
            decoder.decode_batch(write("bad.npz", good[:place] + b"\xff" + good[place + 1 :]))
        except fg.InputError as error:
            refusals += 1
            assert "bad.npz" in str(error)
    assert refusals > 20


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ((10_000, 500), "500 columns"),
        ((100, 100, 500), "500 columns"),
        ((500_000, 11), "would expand"),
        ((5_000_000,), "would expand"),
    ],
)
def test_a_huge_array_is_refused_by_its_header(decoder, shape, message, monkeypatch):
    monkeypatch.setattr(reading, "_HUGE_ARRAY_BYTES", 1 << 24)
    with (
        zipfile.ZipFile("huge.npz", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("u1.npy", "w") as file,
    ):
        np.save(file, np.zeros(shape, np.float32))
    tracemalloc.start()
    with pytest.raises(fg.InputError, match=f"huge.npz, u1: .*{message}"):
        decoder.decode_batch("huge.npz")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10e6


@pytest.mark.parametrize(
    ("key", "name"),
    [
        ("riverbank", "riverbank"),
        ("Weir", "Weir"),
        ("é", "é"),
        ("logits", "file"),
        ("log_probs", "file"),
        ("Emissions", "file"),
    ],
)
def test_a_lone_array_keeps_its_key_unless_that_is_generic(decoder, key, name):
    np.savez("file.npz", **{key: FRAMES})
    assert list(decoder.nbest("file.npz", 1).ids) == [name]
