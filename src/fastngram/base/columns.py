"""The names of a recogniser's own scores, in both N-best lists and lattices."""

from collections.abc import Collection

ACOUSTIC = "acoustic"
LM = "lm"
TOTAL = "total"
HOTWORDS = "hotwords"  # the number of words in the hotword phrases of a decoded transcript
RANK = "rank"  # 0, -1, -2 and so on, for lists without scores


def main_column(names: Collection[str]) -> str:
    """Return the default score column: the acoustic score, or else the total, or else the first column."""
    for name in (ACOUSTIC, TOTAL, *names):
        if name in names:
            return name
    return TOTAL
