"""JSON Lines: `{"id": "...", "hypotheses": [{"text": "...", "score": -3.1}], "ref": "..."}` on each line.

It is read like any other JSON. But its first line is so distinctive that it is tried before all other
formats.

"""

import re

from fastngram.files.input import Input
from fastngram.lists.formats.json import read as read


def recognises(source: Input) -> bool:
    first_line, _, _ = source.head.lstrip().partition(b"\n")
    if not first_line.startswith(b"{"):
        return False
    return bool(re.search(rb'"id"\s*:', first_line) and re.search(rb'"hypotheses"\s*:', first_line))
