from fastngram.automata.model_automaton import ModelAutomaton

class Prefixes:
    def __init__(self, automaton: ModelAutomaton, space: int) -> None: ...
