from fastngram.base.arrays import F64, I64, U8

class HotwordAutomaton:
    def __init__(self, data: U8, starts: I64, ends: I64, bonuses: F64, word_counts: F64) -> None: ...
