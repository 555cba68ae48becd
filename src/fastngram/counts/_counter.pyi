from fastngram.base.arrays import I64, U32

def group_by_word(ids: U32, mask: int) -> tuple[U32, U32, I64]: ...
def histories(shorter: U32, positions: U32) -> U32: ...
def link_repeats(
    positions: U32, words: U32, local_rows: U32, first_places: U32, counts: U32, earlier: U32
) -> int: ...
def count_new(ids: U32, shorter: U32, earlier: U32) -> int: ...
def describe_new(
    ids: U32,
    shorter: U32,
    rows: U32,
    start: int,
    end: int,
    next_row: int,
    history: U32,
    word: U32,
    suffix: U32,
) -> int: ...
