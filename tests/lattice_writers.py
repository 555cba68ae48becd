"""Lattices, {id: (links, start, end)} with links as in reference.all_paths, in every format."""

import gzip
import math
import random
import struct

from helpers import write

LN10 = math.log(10)


def lattice_of(seed, words=("a", "b", "c", "w0", "unseen", "sil", None, None)):
    """With dead ends, duplicate paths and wordless links, and nodes in no order. It has some path."""
    rng = random.Random(seed)
    nodes = rng.sample(range(9), size := rng.randint(2, 8))
    pairs = [(0, size - 1), *(sorted(rng.sample(range(size), 2)) for _ in range(rng.randint(0, 16)))]
    links = [
        (nodes[a], nodes[b], rng.choice(words), rng.uniform(-3, 1) * (b - a), -rng.random()) for a, b in pairs
    ]
    return links, nodes[0], nodes[-1]


def _nodes(links, start, end):
    return sorted({start, end, *(node for link in links for node in link[:2])}, reverse=True)


def _slf(name, links, start, end, base=math.e, header=""):
    scale, nodes = 1 / math.log10(base), _nodes(links, start, end)
    lines = ["VERSION=1.0", f"UTTERANCE={name}", f"base={base!r} start={start} end={end} {header}"]
    lines += [f"N={len(nodes)}\tL={len(links)}", "# nodes", *(f"I={node} t=0.0" for node in nodes)]
    for n, (source, target, word, acoustic, lm) in enumerate(links):
        lines.append(f"J={n} S={source} E={target} W={word or '!NULL'} a={acoustic * scale} l={lm * scale}")
    return lines


def htk(lattices, header=""):
    for name, lattice in lattices.items():
        write(f"lattices/{name}.slf", _slf(name, *lattice, header=header))
    return [f"lattices/{name}.slf" for name in lattices], {}


def htk_long_names_in_one_file(lattices):
    text = "\r\n".join(line for name, each in lattices.items() for line in _slf(name, *each, base=10))
    for short, long in {"S": "START", "E": "END", "W": "WORD", "a": "acoustic", "l": "language"}.items():
        text = text.replace(f" {short}=", f" {long}=")
    return [write("lattices.gz", gzip.compress(text.encode() + b"\r\n"))], {}


def _word_ids(lattices):
    words = sorted({link[2] for links, _, _ in lattices.values() for link in links} - {None})
    ids = {word: n for n, word in enumerate([None, *words])}
    return ids, {"words": write("table", [f"{word or '<eps>'} {n}" for word, n in ids.items()])}


def kaldi_text(lattices, spell=lambda word: word or "<eps>", compact=True):
    lines = []
    for name, (links, start, end) in lattices.items():
        arcs = [(start + 100, start, None, 0, 0), *links]  # the first line must leave the start
        lines.append(f"{name} ")
        for source, target, word, acoustic, lm in arcs:
            costs = f"{-lm * LN10},{-acoustic * LN10}"
            fields = (spell(word), f"{costs},1_2") if compact else (7, spell(word), costs)
            lines.append("\t".join(map(str, (source, target, *fields))))
        lines += [str(end), ""]
    return [write("archive", lines)], {}


def kaldi_plain_text_with_ids(lattices):
    ids, options = _word_ids(lattices)
    return kaldi_text(lattices, ids.get, compact=False)[0], options


def kaldi_binary(lattices, kind="compactlattice84"):
    (ids, options), data = _word_ids(lattices), b""

    def weight(acoustic, lm):
        costs = struct.pack("<dd" if "8" in kind else "<ff", -lm * LN10, -acoustic * LN10)
        return costs + (struct.pack("<iii", 2, 5, 6) if "compact" in kind else b"")

    for name, (links, start, end) in lattices.items():
        states = _nodes(links, start, end)[0] + 1
        data += name.encode() + b" \xd6\xfd\xb2\x7e"
        data += b"".join(struct.pack("<i", len(text)) + text.encode() for text in ("vector", kind))
        data += struct.pack("<iiQqqq", 2, 0, 0, start, states, 0)
        for state in range(states):
            arcs = [link for link in links if link[0] == state]
            data += (weight(0, 0) if state == end else weight(-math.inf, -math.inf)) + struct.pack(
                "<q", len(arcs)
            )
            for _, target, word, acoustic, lm in arcs:
                data += struct.pack("<ii", 9, ids[word]) + weight(acoustic, lm) + struct.pack("<i", target)
    return [write("archive", data)], options


def kaldi_plain_binary(lattices):
    return kaldi_binary(lattices, "lattice4")


WRITERS = [
    htk,
    htk_long_names_in_one_file,
    kaldi_text,
    kaldi_plain_text_with_ids,
    kaldi_binary,
    kaldi_plain_binary,
]
