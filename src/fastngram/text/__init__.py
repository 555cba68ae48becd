"""The tokeniser, units, vocabularies and sentences."""

import sys

from fastngram.strings import spans

sys.modules[f"{__name__}.spans"] = spans  # where the pickles of format versions 1 and 2 look for it
