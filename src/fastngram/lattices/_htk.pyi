from typing import NamedTuple

from fastngram.base.arrays import F64, I64, U8, Bools

class Fields(NamedTuple):
    # Each array has an entry for each line.
    numbers: dict[str, F64]  # by short name; NaN where the line lacks the field
    word_edges: I64  # two rows: the start and the end of W's value in the data, or -1
    is_well_formed: Bools

def scan(data: U8, starts: I64, ends: I64, numeric_names: str) -> Fields: ...
