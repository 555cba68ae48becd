from fastngram.base.arrays import F64, I64, U8, U32

class Lexicon:
    def __init__(self, data: U8, starts: I64, ends: I64, ids: U32, probs: F64) -> None: ...
