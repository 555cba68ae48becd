"""The kernel that splits errors into substitutions, deletions and insertions."""

from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import Levenshtein

import fastngram as fg
from fastngram.reference.rescoring import _edit_counts


def counts_of(ref, hyp):
    result = fg.wer({"u": " ".join(ref), "v": "x"}, {"u": " ".join(hyp), "v": "x"})
    return result.substitutions, result.deletions, result.insertions


@given(*[st.lists(st.sampled_from("abc"), max_size=9)] * 2)
def test_the_kernel_agrees_with_its_twin(ref, hyp):
    assert counts_of(ref, hyp) == _edit_counts(ref, hyp)


@given(*[st.lists(st.sampled_from("abcd"), min_size=1, max_size=12)] * 2, st.sampled_from([1, 7, 40, 60]))
def test_ties_are_broken_as_in_the_alignments_that_are_shown(ref, hyp, repeats):
    ref, hyp = ref * repeats, hyp * repeats
    tags = [edit.tag for edit in Levenshtein.editops(ref, hyp)]
    assert counts_of(ref, hyp) == tuple(map(tags.count, ("replace", "delete", "insert")))
