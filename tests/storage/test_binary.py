"""The binary format, whole and damaged."""

import contextlib
import gzip
import json
import random
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from helpers import write, zipf_text

import fastngram as fg
from fastngram.smoothing import METHODS

TEXT = [*zipf_text(1, 40), "a-word-longer-than-an-entry a"]


def exercise(path):
    """Anything may be refused, and nothing may crash."""
    with contextlib.suppress(fg.FastNgramError), np.errstate(all="ignore"):
        model = fg.load(path)
        (
            model.score_batch(TEXT),
            model.score(TEXT[0]),
            model.predict("a"),
            model.predict("a b"),
            model.generate(0, max_words=3),
        )
        model.save("out.arpa")
        model.save("out.fng", quantize=8)


@pytest.fixture(scope="module", params=["kneser-ney", "witten-bell", "mixture", "quantised", "version 1"])
def saved(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "model.fng"
    if request.param == "mixture":
        fg.Mixture([fg.train(TEXT[:9], 2, "witten-bell"), fg.train(TEXT[9:])], bayesian=True).save(path)
    elif request.param == "quantised":
        fg.train(TEXT + zipf_text(2, 150), 4).save(path, quantize=8)
    elif request.param == "version 1":
        return gzip.decompress((Path(__file__).parents[1] / "release/format-1/linear.fng.gz").read_bytes())
    else:
        fg.train(TEXT, 3, request.param).save(path)
    return path.read_bytes()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["model.fng", "model.fng.gz"])
def test_scores_are_bit_identical_after_loading(method, name):
    model = fg.train(TEXT, 4, method)
    model.save(name)
    loaded = fg.load(name, verify=True)
    assert loaded.token_scores(TEXT).log10.tobytes() == model.token_scores(TEXT).log10.tobytes()
    assert (loaded.info(), list(loaded.vocab)) == (model.info(), list(model.vocab))


def test_any_truncation_is_refused(saved):
    for size in [*range(0, 40), *range(40, len(saved), 211), len(saved) - 1]:
        with pytest.raises(fg.InputError, match=r"cut short|empty"):
            fg.load(write("cut.fng", saved[:size]))


def test_verify_finds_any_flipped_bit(saved):
    rng = random.Random(0)
    for at in [*range(24), *rng.sample(range(len(saved)), 150), len(saved) - 1]:
        damaged = bytearray(saved)
        damaged[at] ^= 1 << rng.randrange(8)
        with pytest.raises(fg.InputError):
            fg.load(write("damaged.fng", bytes(damaged)), verify=True)


@pytest.mark.parametrize("fill", ["noise", b"\xff", b"\x00", b"\x7f"])
def test_damaged_arrays_never_crash(saved, fill):
    rng, body = random.Random(1), 20 + struct.unpack_from("<I", saved, 12)[0]
    for _ in range(40):
        start = rng.randrange(body, len(saved))
        size = min(rng.choice([1, 8, 200, 5000]), len(saved) - start)
        patch = rng.randbytes(size) if fill == "noise" else fill * size
        exercise(write("damaged.fng", saved[:start] + patch + saved[start + size :]))


def places(value, path=()):
    yield path
    for key, item in (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    ):
        yield from places(item, (*path, key))


def test_a_header_that_lies_never_crashes(saved):
    rng, length = random.Random(2), struct.unpack_from("<I", saved, 12)[0]
    paths = list(places(json.loads(saved[20 : 20 + length])))[1:]
    for _ in range(400):
        header = parent = json.loads(saved[20 : 20 + length])
        *above, last = rng.choice(paths)
        for key in above:
            parent = parent[key]
        parent[last] = rng.choice(
            [0, 1, 2, -1, 10**12, 1e300, None, "<u4", "<i8", "counted", [], {}, [1], True]
        )
        text = json.dumps(header).encode()
        text += b" " * (-(20 + len(text)) % 64)
        preamble = saved[:12] + struct.pack("<II", len(text), zlib.crc32(text))
        exercise(write("lying.fng", preamble + text + saved[20 + length :]))


def test_a_newer_version_is_named(saved):
    with pytest.raises(fg.InputError, match=r"format version 4, newer .* upgrade"):
        fg.load(write("new.fng", saved[:8] + struct.pack("<I", 4) + saved[12:]))
