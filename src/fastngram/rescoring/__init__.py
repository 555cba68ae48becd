"""The total, the report, tuning and output, which are the same for lists, lattices and emissions."""

import sys

from fastngram.lists import nbest, sparse_columns
from fastngram.parameters import saved

# This is where the pickles of format version 2 look for them.
sys.modules[f"{__name__}.nbest"] = nbest
sys.modules[f"{__name__}.parameters"] = saved
sys.modules[f"{__name__}.sparse_columns"] = sparse_columns
