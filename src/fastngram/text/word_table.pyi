from fastngram.base.arrays import I64, U8, U32, U64

def hash_of_word(word: bytes) -> int: ...
def hashes_of_words(data: U8, starts: I64, ends: I64) -> U64: ...
def spelled_hashes(hashes: U64) -> U8: ...

class WordTable:
    entry_array: U64
    common_array: U64
    text_array: U8
    offset_array: I64
    size: int
    bos: int
    eos: int
    unk: int
    holds_hashes: bool
    def __init__(
        self,
        entries: U64 | None = None,
        common: U64 | None = None,
        text: U8 | None = None,
        offsets: I64 | None = None,
        capacity: int = 8,
    ) -> None: ...
    def ids(self, data: U8, starts: I64, ends: I64, grow: bool) -> U32: ...
    def id(self, word: str) -> int: ...
    def favour(self, ranking: I64) -> None: ...
    def ranked(self, ranking: I64) -> WordTable: ...
