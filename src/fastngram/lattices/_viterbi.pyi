from fastngram.base.arrays import F64, I64, U32
from fastngram.lattices.graph import Graph
from fastngram.scoring.automaton import Automaton

class Viterbi:
    def __init__(
        self, graph: Graph, word: U32, weight: F64, automaton: Automaton, budget: dict[str, int]
    ) -> None: ...
    def best_path(self) -> I64: ...
