from fastngram.base.arrays import F64, U32
from fastngram.lattices.graph import Graph
from fastngram.scoring.automaton import Automaton

class ForwardBackward:
    def __init__(
        self, graph: Graph, word: U32, weight: F64, automaton: Automaton, scale: float, budget: dict[str, int]
    ) -> None: ...
    def posteriors(self) -> F64: ...
