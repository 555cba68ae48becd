"""CTC beam search on wav2vec2's emissions, beside pyctcdecode, its copy in C++, and flashlight."""

from __future__ import annotations

import json
import logging
import math
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import Bench, Row, in_turns, module, race, seconds

import fastngram as fg

SETS = {"dev": "dev.ref", "test": "test.ref", "noisy": "test.ref"}
LM_WEIGHT = 0.35
FRAMES_A_SECOND = 50
UNIT = "ms a second of audio"

Decode = Callable[[np.ndarray], str]


def ctc_model(bench: Bench, suffix: str = "fng") -> Path:
    """A 4-gram of the corpus and LibriSpeech's dev sets, less lines with eight words of a reference."""

    def words_of(line: str) -> list[str]:
        return re.findall(r"[A-Z]+(?:'[A-Z]+)*", line.upper())

    def runs(words: list[str]) -> set[tuple[str, ...]]:
        return {tuple(words[start : start + 8]) for start in range(max(1, len(words) - 7))}

    def transcripts(pattern: str) -> list[str]:
        paths = sorted(bench.shared("").glob(pattern))
        return [line.split(" ", 1)[1] for path in paths for line in path.read_text().splitlines()]

    path = bench.work / "ctc.fng"
    if not path.exists():
        banned = set().union(*(runs(words_of(line)) for line in transcripts("ctc/*.ref")))
        lines = map(words_of, [*bench.lines("train.txt"), *transcripts("librispeech/dev_*.ref")])
        fg.train([words for words in lines if banned.isdisjoint(runs(words))], 4).save(path)
    if not path.with_suffix(f".{suffix}").exists():
        fg.load(path).save(path.with_suffix(f".{suffix}"))
    return path.with_suffix(f".{suffix}")


def _labels(bench: Bench) -> list[str]:
    column_of = json.loads(bench.shared("ctc/vocab.json").read_text())
    return sorted(column_of, key=column_of.get)


def _log_probs(bench: Bench, name: str) -> dict[str, np.ndarray]:
    """The form that every peer takes as it is."""
    with np.load(bench.shared(f"ctc/{name}.npz")) as file:
        logits = {key: frames.astype(np.float32) for key, frames in file.items()}
    return {
        key: frames - np.logaddexp.reduce(frames, axis=1, keepdims=True) for key, frames in logits.items()
    }


def _like_pyctcdecode(name: str, bench: Bench) -> Decode:
    logging.getLogger(name).setLevel(logging.ERROR)
    decoder = module(name).build_ctcdecoder(
        _labels(bench), str(ctc_model(bench, "arpa")), alpha=LM_WEIGHT, beta=0.0
    )
    return decoder.decode


def _flashlight(bench: Bench) -> Decode:
    search = module("flashlight.lib.text.decoder")
    labels = _labels(bench)
    space = labels.index("|")
    words = list(fg.load(ctc_model(bench)).vocab)
    dictionary = module("flashlight.lib.text.dictionary").Dictionary(words)
    model = module("flashlight.lib.text.decoder.kenlm").KenLM(str(ctc_model(bench, "arpa")), dictionary)
    trie = search.Trie(len(labels), space)
    start = model.start(False)
    for number, word in enumerate(words):
        if not word.startswith("<"):
            trie.insert([*map(labels.index, word), space], number, model.score(start, number)[1])
    trie.smear(search.SmearingMode.MAX)
    options = search.LexiconDecoderOptions(
        beam_size=100,
        beam_size_token=5,
        beam_threshold=10,
        lm_weight=LM_WEIGHT * math.log(10),
        word_score=0,
        unk_score=-math.inf,
        sil_score=0,
        log_add=False,
        criterion_type=search.CriterionType.CTC,
    )
    decoder = search.LexiconDecoder(
        options, trie, model, space, labels.index("<pad>"), words.index("<unk>"), [], False
    )

    def decode(frames: np.ndarray) -> str:
        results = decoder.decode(frames.ctypes.data, *frames.shape)
        return " ".join(words[number] for number in results[0].words if number >= 0) if results else ""

    return decode


def _decode_all(decode: Decode, emissions: dict[str, np.ndarray], out_texts: dict[str, str]) -> None:
    out_texts.update({key: decode(frames) for key, frames in emissions.items()})


def peers(bench: Bench) -> Iterator[Row]:
    """Beam searches differ a little in their answers, so each side's errors are shown."""
    decoder = fg.CTCDecoder(_labels(bench), ctc_model(bench), LM_WEIGHT)
    decoders: dict[str, Decode] = {
        "ours": lambda frames: decoder.decode(frames).text,
        "pyctcdecode": _like_pyctcdecode("pyctcdecode", bench),
        "ctc-beam-decoder": _like_pyctcdecode("ctc_beam_decoder", bench),
        "flashlight-text": _flashlight(bench),
    }
    targets = {"pyctcdecode": 100, "ctc-beam-decoder": 20, "flashlight-text": 5}
    errors: Counter[str] = Counter()
    for name, refs in SETS.items():
        emissions = _log_probs(bench, name)
        texts: dict[str, dict[str, str]] = {side: {} for side in decoders}
        works = [partial(_decode_all, decode, emissions, texts[side]) for side, decode in decoders.items()]
        audio_seconds = sum(map(len, emissions.values())) / FRAMES_A_SECOND
        ours, *theirs = (1000 * each / audio_seconds for each in in_turns(bench.rounds, *map(seconds, works)))
        for side, found in texts.items():
            errors[side] += fg.wer(bench.shared(f"ctc/{refs}"), found).errors
        for (peer, target), cost in zip(targets.items(), theirs, strict=True):
            row = race(f"`decode`, the set {name}, 1 thread", ours, peer, cost, UNIT, target)
            yield row._replace(ours=f"{ours:.3f} {UNIT}", theirs=f"{cost:.2f} ms")
    for peer in targets:
        ratio = errors["ours"] / errors[peer]
        yield Row(
            "Word errors in the three sets",
            f"{errors['ours']:,}",
            peer,
            f"{errors[peer]:,}",
            f"{ratio:.3f} of it",
            "at most 1.01",
            ratio <= 1.01,
        )


def first_transcript(bench: Bench) -> Iterator[Row]:
    script = """if True:
        import sys, time, numpy as np, fastngram as fg
        frames = next(iter(np.load(sys.argv[1]).values()))
        start = time.perf_counter()
        fg.CTCDecoder(sys.argv[2], sys.argv[3]).decode(frames)
        print(time.perf_counter() - start)
    """
    command = [
        sys.executable,
        "-c",
        script,
        bench.shared("ctc/dev.npz"),
        bench.shared("ctc/vocab.json"),
        ctc_model(bench),
    ]
    (cost,) = in_turns(5, lambda: float(subprocess.check_output(command)))
    yield Row(
        "From a binary model's path to the first transcript, with our imports",
        f"{cost:.2f} s",
        target="0.3 s",
        met=cost <= 0.3,
    )


def long_audio(bench: Bench) -> Iterator[Row]:
    decoder = fg.CTCDecoder(_labels(bench), ctc_model(bench), LM_WEIGHT)
    utterances = [frames for name in SETS for frames in _log_probs(bench, name).values()]
    utterances *= math.ceil(3600 * FRAMES_A_SECOND / sum(map(len, utterances)))
    whole = np.concatenate(utterances)
    works = partial(decoder.decode, whole), partial(decoder.decode_batch, utterances, 1)
    long, short = (
        1000 * FRAMES_A_SECOND * each / len(whole) for each in in_turns(bench.rounds, *map(seconds, works))
    )
    work = f"{len(whole) / FRAMES_A_SECOND / 60:.0f} minutes of all three sets in one piece"
    yield Row(
        work,
        f"{long:.3f} {UNIT}",
        "as utterances",
        f"{short:.3f} ms",
        f"{long / short:.2f} of it",
        "1.1",
        long <= 1.1 * short,
    )


def _pieces(bench: Bench, count: int) -> list[str]:
    """The blank, the letters, and the commonest runs of up to four letters in the corpus."""
    runs: Counter[str] = Counter()
    for word, times in Counter(" ".join(bench.lines("test.txt")).upper().split()).most_common(5000):
        marked = f"▁{word}"
        for length in range(2, 6):
            for start in range(len(marked) - length + 1):
                runs[marked[start : start + length]] += times
    letters = ["", "▁", *(label for label in _labels(bench) if len(label) == 1 and label != "|")]
    spellable = (run for run, _ in runs.most_common() if set(run) <= set(letters))
    return [*letters, *spellable][:count]


def _in_pieces(frames: np.ndarray, labels: list[str], pieces: list[str], random: Any) -> np.ndarray:
    """Join the frames of the best letters into longest pieces.

    A rival letter makes a rival piece, where there is one.
    """
    column_of = {piece: column for column, piece in enumerate(pieces)}
    letters = ["▁" if label == "|" else label if len(label) == 1 else "" for label in labels]
    best = frames.argmax(axis=1)
    spoken = [row for row in np.flatnonzero(np.diff(best, prepend=-1)) if letters[best[row]]]
    text = "".join(letters[best[row]] for row in spoken)
    made = random.normal(-18, 2, (len(frames), len(pieces))).astype(np.float32)
    made[:, 0] = 0
    start = 0
    while start < len(text):
        piece = next(text[start:end] for end in range(start + 5, start, -1) if text[start:end] in column_of)
        row = made[spoken[start]]
        row[0] = -18
        for place, frame in enumerate(frames[spoken[start : start + len(piece)]]):
            for label in np.flatnonzero(frame > -12):
                rival = column_of.get(piece[:place] + letters[label] + piece[place + 1 :])
                if rival is not None:
                    row[rival] = max(row[rival], frame[label] - frame.max())
        start += len(piece)
    return made


def many_pieces(bench: Bench) -> Iterator[Row]:
    labels = _labels(bench)
    pieces = _pieces(bench, 1024)
    random = np.random.default_rng(0)
    decoder = fg.CTCDecoder(pieces, ctc_model(bench), LM_WEIGHT)
    for name in ("test", "noisy"):
        emissions = {
            key: _in_pieces(frames, labels, pieces, random) for key, frames in _log_probs(bench, name).items()
        }
        (cost,) = in_turns(bench.rounds, seconds(partial(decoder.decode_batch, emissions, 1)))
        texts = [transcript.text for transcript in decoder.decode_batch(emissions)]
        errors = fg.wer(bench.shared(f"ctc/{SETS[name]}"), dict(zip(emissions, texts, strict=True))).errors
        per_second = 1000 * FRAMES_A_SECOND * cost / sum(map(len, emissions.values()))
        yield Row(
            f"The set {name} made into 1,024 pieces", f"{per_second:.3f} {UNIT}", result=f"{errors:,} errors"
        )


def hotwords_for_one_call(bench: Bench) -> Iterator[Row]:
    decoder = fg.CTCDecoder(_labels(bench), ctc_model(bench), LM_WEIGHT)
    utterances = list(_log_probs(bench, "dev").values())
    words = bench.shared("librispeech/dev_other.ref").read_text().split()
    hotwords = [word for word in dict.fromkeys(words) if word.isalpha() and len(word) > 6][:200]

    def decode_each(phrases: list[str] | None) -> None:
        for frames in utterances:
            decoder.decode(frames, hotwords=phrases)

    works = seconds(partial(decode_each, hotwords)), seconds(partial(decode_each, None))
    with_them, without = (1000 * each / len(utterances) for each in in_turns(bench.rounds, *works))
    added = with_them - without
    work = "An utterance with 200 hotwords for that call"
    yield Row(
        work, f"{with_them:.2f} ms", "without", f"{without:.2f} ms", f"{added:.2f} ms more", "1", added <= 1
    )


PARTS = [peers, first_transcript, long_audio, many_pieces, hotwords_for_one_call]
