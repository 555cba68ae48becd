"""Text normalisation, as steps from Spans to Spans. `steps.py` says what a step is."""

CASES = ("lower", "upper")
