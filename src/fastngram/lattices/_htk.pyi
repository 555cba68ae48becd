from typing import NamedTuple

from fastngram.base.arrays import F64, I64, U8, U32

class Fields(NamedTuple):
    node_lines: I64
    link_lines: I64
    other_lines: I64
    bad_line: int | None  # the first node or link that is not well formed
    # A node has the number I and the time t. A link has the nodes S and E. Both may have the scores a, l, r.
    numbers: dict[str, F64]  # by short name and then by line; NaN where the line lacks the field
    word: U32  # by line: the number of its W among all that have a value, counted from 1; or else 0
    word_starts: I64  # of those values, in the data
    word_ends: I64

def scan(data: U8, starts: I64, ends: I64) -> Fields: ...
def find_nodes(node_ids: F64, wanted: F64) -> U32: ...
