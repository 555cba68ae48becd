"""The JSON of mlm-scoring: `{"id": {"ref": "...", "hyp_1": {"score": -3.1, "text": "..."}}}`."""

import re
from collections.abc import Iterator

from fastngram.rescoring.formats.common import Options
from fastngram.rescoring.formats.jsonl import decode, from_records
from fastngram.rescoring.nbest import NBest
from fastngram.text.files import Input

_SHAPE = '{"id": {"hyp_1": {"score": NUMBER, "text": "..."}}}'


def recognises(head: bytes) -> bool:
    return head.lstrip().startswith(b"{")


def read(source: Input, options: Options) -> Iterator[NBest]:
    lines = source.lines()
    document, records = decode(lines, _SHAPE), []
    for name, entry in document.items() if isinstance(document, dict) else [("", None)]:
        if not isinstance(entry, dict):
            raise source.error(f"expected {_SHAPE}")
        if odd := [key for key in entry if re.fullmatch(r"(?i)hyp(?!_\d{1,9}$).*", key)]:
            raise source.error(f"utterance {name}: {odd[0]!r} is not like hyp_1; expected {_SHAPE}")
        ranked = sorted((int(key[4:]), key) for key in entry if re.fullmatch(r"hyp_\d{1,9}", key))
        records.append({"id": name, "hypotheses": [entry[key] for _, key in ranked], "ref": entry.get("ref")})
    yield from from_records(
        records,
        lambda row, cause: source.error(f"utterance {records[row]['id']}: {cause}; expected {_SHAPE}"),
    )._batches()
