"""CTC by brute force."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, product


def all_transcripts(probs: Sequence[Sequence[float]], texts: Sequence[str]) -> dict[str, float]:
    """Return the probability of every transcript, by summing over all its CTC alignments.

    Args:
        probs (list of list of float): For each frame, the probability of each label.
        texts (list of str): The text of each label: "" for the blank, and " " for the word boundary.
    Returns:
        dict of str to float: The log10 probability of each transcript whose probability is above zero.
    Examples:
        >>> transcripts = fg.reference.all_transcripts([[0.5, 0.5], [0.5, 0.5]], ["", "a"])
        >>> {text: round(10**score, 2) for text, score in transcripts.items()}
        {'': 0.25, 'a': 0.75}
    """
    terms = defaultdict(list)
    for alignment in product(range(len(texts)), repeat=len(probs)):
        spelled = "".join(texts[label] for label, _ in groupby(alignment))
        prob = math.prod(frame[label] for frame, label in zip(probs, alignment, strict=True))
        if prob > 0:
            terms[" ".join(spelled.split())].append(prob)
    return {text: math.log10(math.fsum(alignment_probs)) for text, alignment_probs in terms.items()}
