from fastngram.automata.tables import AutomatonTables

class ModelAutomaton:
    def __init__(self, tables: AutomatonTables) -> None: ...
