"""One set of lists, {id: [(text, log10 score)]}, in every format. Each writer gives paths and options."""

import json
import math

from helpers import write

BYTELOG = 1024 * math.log10(1.0001)


def _file_each(lists, header, line):
    for name, hypotheses in lists.items():
        write(f"lists/{name}.nbest", header + [line(text, score) for text, score in hypotheses])
    return ["lists"], {}


def _rows(lists):
    return [
        (name, rank, *pair) for name, hypotheses in lists.items() for rank, pair in enumerate(hypotheses, 1)
    ]


def columbia(lists):
    return _file_each(lists, ["# hyp-feats: true"], lambda text, score: f"{text} A={score}")


def control_file(lists):
    columbia(lists)
    return [write("control", list(lists))], {}


def srilm(lists):
    return _file_each(lists, [], lambda text, score: f"{score} -8.1 {len(text.split())} {text}")


def srilm1(lists):
    return _file_each(lists, ["NBestList1.0"], lambda text, score: f"({score / BYTELOG}) {text}")


def srilm2(lists):
    def line(text, score):
        entries = []
        for i, word in enumerate(words := text.split()):
            share = score / BYTELOG / len(words)
            entries.append(f"{word} ( st: {i} et: {i}.9 g: -60 a: {share} )")
            entries.append(f"ph ( st: {i} et: {i}.4 g: 0 a: -5 ) ph ( st: {i}.5 et: {i}.9 g: 0 a: -5 )")
        return f"(-1) {' '.join(entries)}"

    return _file_each(lists, ["NBestList2.0"], line)


def kaldi(lists, spell=str):
    rows = _rows(lists)
    write(
        "kaldi/text", [f"{name}-{rank} {' '.join(map(spell, text.split()))}" for name, rank, text, _ in rows]
    )
    write("kaldi/ac_cost", sorted(f"{name}-{rank} {-score * math.log(10)}" for name, rank, _, score in rows))
    write("kaldi/lm_cost", [f"{name}-{rank} 7.5" for name, rank, _, _ in rows])
    return ["kaldi"], {}


def kaldi_ids(lists):
    words = sorted({word for _, _, text, _ in _rows(lists) for word in text.split()})
    kaldi(lists, lambda word: str(words.index(word) + 1))
    table = write("words.txt", [f"{word} {i}" for i, word in enumerate(["<eps>", *words])])
    return ["kaldi/text", "kaldi/ac_cost", "kaldi/lm_cost"], {"words": table}


def espnet(lists):
    files, shapes = {}, ["{}", "tensor({})", "tensor({}, device='cuda:0')"]
    for name, rank, text, score in _rows(lists):
        folder = f"decode/logdir/output.{list(lists).index(name) // 5 + 1}/{rank}best_recog"
        files.setdefault(f"{folder}/text", []).append(f"{name} {text}")
        files.setdefault(f"{folder}/score", []).append(f"{name} {shapes[rank % 3].format(score)}")
    for path, lines in (files | {"decode/logdir/run.log": ["done"]}).items():
        write(path, lines)
    return ["decode"], {}


def moses(lists):
    lines = [
        f"{name} ||| {text}  |||lm: -18.6 TM0= -1 -{rank} ||| {score}"
        for name, rank, text, score in _rows(lists)
    ]
    return [write("lists.moses", lines)], {}


def nemo(lists):
    lines = [f"{text}\t{score}" for _, _, text, score in _rows(lists)]
    return [write("lists.tsv", lines)], {"beam_size": len(lines) // len(lists)}


def mlm_json(lists):
    document = {name: {} for name in lists}
    for name, rank, text, score in sorted(_rows(lists), key=lambda row: str(row[1])):
        document[name][f"hyp_{rank}"] = {"score": score, "text": f" {text}"}
    return [write("lists.json", json.dumps(document, indent=1, ensure_ascii=False))], {}


def jsonl(lists):
    records = [
        {"id": n, "hypotheses": [{"text": t, "score": s} for t, s in pairs]} for n, pairs in lists.items()
    ]
    return [write("lists.jsonl", [json.dumps(record, ensure_ascii=False) for record in records])], {}


WRITERS = [
    columbia,
    control_file,
    srilm,
    srilm1,
    srilm2,
    kaldi,
    kaldi_ids,
    espnet,
    moses,
    nemo,
    mlm_json,
    jsonl,
]
