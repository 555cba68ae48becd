"""Recognising file formats by their first bytes or lines."""

from __future__ import annotations

import re
from typing import NamedTuple

from fastngram.base.flags import flag
from fastngram.files.evidence import share

MODEL_MAGIC = b"\x89FNG\r\n\x1a\n"
KENLM_MAGIC = b"mmap lm http://kheafield.com/code"
FST_MAGIC = b"\xd6\xfd\xb2\x7e"
PARQUET_MAGIC = b"PAR1\x15"  # with the first byte of a page or of the footer, so that no text matches
WEB_PAGE = rb"(?i)\s*(<\?xml[^>]*>\s*)?<(!doctype html|html)[\s>]"

_HYPOTHESES_HEAD_BYTES = 8192
_IF_EMISSIONS = f"if it holds CTC emissions, give it to `decode` or `tune` with {flag('--labels')}"

# The known but unsupported formats: a pattern for the file's start, and a description with advice.
_FOREIGN = {
    rb"SRILM_BINARY_NGRAM": "an SRILM binary model; make ARPA of it with `ngram -lm IN -write-lm OUT`",
    rb"SRILM_BINARY_COUNTS": "SRILM's binary counts; make text with `ngram-count -read IN -write OUT`",
    rb"Trie Language Model|.{4}Darpa Trigram LM": (
        "a Sphinx binary model; make ARPA of it with `sphinx_lm_convert -i IN -o OUT -ofmt arpa`"
    ),
    rb"\s*(iARPA|qARPA)( +\d+)*\s*\n|(Qblmt|blmt)I? +\d": (
        "an IRSTLM iARPA or binary model; convert it with `compile-lm --text=yes IN OUT`"
    ),
    FST_MAGIC: "an OpenFst file, such as Kaldi's G.fst; give the ARPA file that it was built from",
    rb"\0B<ConstArpaLm>": "a Kaldi const-ARPA model; give the ARPA file that it was built from",
    rb"PK\x03\x04.{26}[^\0]{1,200}\.npy": (f"an archive of NumPy's; {_IF_EMISSIONS}"),
    rb"PK\x03\x04": "a zip archive, such as a spreadsheet or a PyTorch model; unpack it, or save it as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel or Word file; save it as CSV or text",
    rb"ARROW1\0|\xff\xff\xff\xff.\0|\xff\xff\xff\xff..\0\0": "an Arrow file; save it as Parquet",
    rb"\x80[\x04\x05]\x95": "a Python pickle; open it in Python, and pass or save what it holds",
    rb"%PDF-\d": "a PDF document; extract its text",
    rb".{257}ustar(\0| )": "a tar archive; unpack it, and give the folder",
    rb"version https://git-lfs\S+\s+oid ": (
        "a Git LFS pointer in the place of a file; fetch that with `git lfs pull`"
    ),
    WEB_PAGE: f"a web page; download the file itself, or for its text give {flag('--normalize', 'markup')}",
    rb"\{\\rtf\d": "a document in Rich Text Format; save it as plain text",
    rb"EIRT[\0-\x20]\0\0\0": "a DeepSpeech trie, which holds no model; give the lm.binary that goes with it",
    rb"#!MLF!#": "an HTK master label file (MLF); write each utterance as one line of `id words`",
    rb"\x93NUMPY": f"an array of NumPy's; {_IF_EMISSIONS}",
}
# Unsupported formats that are refused only where lists or lattices are expected. Elsewhere they may be text.
_FOREIGN_HYPOTHESES = {
    rb"(?s)(.*\n)?sentence1: [^\n]*\n([a-z]+1: [^\n]*\n)*score1: ": (
        "Julius's output; write its hypotheses as a table of `id,text,score`"
    ),
    rb"\s*N=\d+\s+k=\d+\s": "a confusion network of HTK's; give the lattice that it was made from",
    rb"\s*name \S+\s+nodes \d+": "an SRILM PFSG; make an HTK lattice with `lattice-tool -write-htk`",
    rb"\s*(\d+[ \t]+\d+([ \t]+\S+){1,3}[ \t]*\n)+\d+([ \t]+[-\d.e]+)?[ \t]*(\n|$)": (
        "an FST in the text form of OpenFst or k2, which has no id and no acoustic score of its own; "
        "write N-best lists from it, or Kaldi's lattices"
    ),
}


class _TimedFormat(NamedTuple):
    """A transcript format with times, detected if more than `least_share` of the lines match `pattern`."""

    name: str
    kind: str
    pattern: str
    least_share: float


# Looser patterns for files with the extension of a NIST format. They only check the positions of the times.
_PATTERN_BY_EXTENSION = {"ctm": r"(\S+\s+){2}([\d.,]+\s+){2}\S", "stm": r"(\S+\s+){3}[\d.,]+\s+[\d.,]+(\s|$)"}
_TIMED_FORMATS = (
    _TimedFormat(
        "ctm",
        "CTM, with a line for each word",
        r"\S+\s+\S\S?\s+\d*\.\d+\s+\d*\.?\d+\s+\S+(\s+\S+){0,3}$",  # file channel start duration word
        0.5,
    ),
    _TimedFormat(
        "stm",
        "STM, with a speaker and times before the words",
        r"\S+\s+\S\S?\s+\S+\s+\d*\.\d+\s+\d*\.\d+(\s|$)",  # file channel speaker start end
        0.5,
    ),
    _TimedFormat("srt", "subtitles, with times between the lines", r"[\d:]+[.,]\d+ --> [\d:]+[.,]\d+", 0.15),
)


def binary_model_kind(head: bytes) -> str | None:
    """Return a description of the file if it starts like a binary model that we can read, or else None."""
    if head.startswith(MODEL_MAGIC):
        return "a fastngram model"
    if head.startswith(KENLM_MAGIC):
        return "a KenLM binary model"
    return None


def text_model_kind(head: bytes) -> str | None:
    """Return a description of the file if it starts like an ARPA model, or else None."""
    if b"\\data\\" in head and re.search(rb"(?m)^\s*\\data\\\s*\n\s*ngram\s+1\s*=", head):
        return "an ARPA model"
    return None


def foreign_kind(head: bytes) -> str | None:
    """Return a description of the file with advice, if it has a known but unsupported format."""
    for pattern, kind in _FOREIGN.items():
        if re.match(pattern, head, re.DOTALL):
            return kind
    return None


def foreign_kind_of_hypotheses(head: bytes) -> str | None:
    """Return a description of the file with advice, if it has lists or lattices in an unsupported format."""
    start = head[:_HYPOTHESES_HEAD_BYTES]
    for pattern, kind in _FOREIGN_HYPOTHESES.items():
        if re.match(pattern, start):
            return kind
    return None


def _detect_timed_format(lines: list[str]) -> _TimedFormat | None:
    for timed in _TIMED_FORMATS:
        if share(re.match(timed.pattern, line) for line in lines) > timed.least_share:
            return timed
    return None


def timed_kind(lines: list[str]) -> str | None:
    """Return a description of the lines' format if they are a transcript with times, or else None."""
    timed = _detect_timed_format(lines)
    return timed.kind if timed else None


def timed_format(lines: list[str], extension: str) -> str | None:
    """Return "ctm" or "stm" if the lines and their file's extension indicate that format, or else None."""
    pattern = _PATTERN_BY_EXTENSION.get(extension)
    if pattern and share(re.match(pattern, line) for line in lines) > 0.5:
        return extension
    timed = _detect_timed_format(lines)
    return timed.name if timed and timed.name in _PATTERN_BY_EXTENSION else None
