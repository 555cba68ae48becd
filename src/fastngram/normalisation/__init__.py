"""Text normalisation, as steps from Spans to Spans. `steps.py` says what a step is.

`normaliser.py` has the sequences of steps that users name, and imports a step only when it is first used.
"""

CASES = ("lower", "upper")
