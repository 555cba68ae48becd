"""The JSON scanner and the numbers that it reads, against Python's own."""

import io
import json
import math
import struct
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastngram as fg
from fastngram.files import input as files
from fastngram.records.json_records import JsonRecords
from fastngram.records.json_values import JsonType
from fastngram.strings.spans import Spans

many = settings(max_examples=8 * settings().max_examples)
texts = st.text(st.characters(exclude_categories=["Cs"]) | st.sampled_from('"\\/\b\f\n\r\t\0 u{}[],:é🦦'))
scalars = st.none() | st.booleans() | st.integers(-(10**18), 10**18) | st.floats(allow_nan=False) | texts
values = st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(texts, inner), max_leaves=12)
styles = st.fixed_dictionaries(
    {
        "ensure_ascii": st.booleans(),
        "indent": st.sampled_from([None, 0, 2, "\t"]),
        "separators": st.sampled_from([(",", ":"), (", ", ": "), (" ,\t", " : ")]),
    }
)


def as_python(value):
    """Return the first of some Values as the json module gives it, with a float for each number."""
    children, _ = value.children()
    inside = [as_python(children[row : row + 1]) for row in range(len(children))]
    match value.kinds[0]:
        case JsonType.OBJECT:
            keys = children.keys().strings().to_list()
            for row, key in enumerate(keys):
                assert keys.count(key) > 1 or value.member(key).rows[0] == children.rows[row]
            return dict(zip(keys, inside, strict=True))
        case JsonType.ARRAY:
            return inside
        case JsonType.STRING:
            return value.strings().text(0)
        case JsonType.NUMBER:
            return float(value.numbers()[0])
    return {"true": True, "false": False, "null": None}[value.source().text(0)]


def scanned(text):
    with files.Input(io.BytesIO(text.encode())) as source:
        batches = list(JsonRecords(source).batches())
    return [as_python(batch[row : row + 1]) for batch in batches for row in range(len(batch))]


@many
@given(st.lists(values, min_size=1, max_size=4), styles, st.booleans(), st.sampled_from([7, 1 << 20]))
def test_records_are_those_of_the_json_module(contents, style, in_array, block_bytes):
    records = [{"value": each} for each in contents]
    text = (
        json.dumps(records, **style) if in_array else "\n".join(json.dumps(each, **style) for each in records)
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "BLOCK_BYTES", block_bytes)
        assert scanned(text) == json.loads(json.dumps(records), parse_int=float)


@many
@given(values, st.data())
def test_damage_is_refused_where_the_json_module_refuses_it(value, data):
    inner = json.dumps([value])
    at = data.draw(st.integers(1, len(inner) - 1))
    patch = data.draw(st.text('"\\u0-+.eE1,:[]{}dD8 t', max_size=2))
    text = '{"a": ' + inner[:at] + patch + inner[at + data.draw(st.integers(0, 1)) :] + "}"
    try:
        expected = [json.loads(text, parse_int=float)]
        json.dumps(expected, ensure_ascii=False).encode()  # which refuses a lone surrogate
    except ValueError as error:
        if "Extra data" not in str(error):  # that is a further record
            with pytest.raises(fg.InputError):
                scanned(text)
    else:
        assert scanned(text) == expected


def test_any_depth_will_do():
    deep = "[" * 100_000 + "]" * 100_000
    assert fg.count(io.StringIO(f'{{"meta": {deep}, "text": "a b"}}')).tokens == 3


@pytest.mark.parametrize("escape", [r"\ud83e", r"\udda6", r"\ud83e\u0041", r"\ud83e x", r"\u0000"])
def test_a_text_that_is_no_unicode_is_named(escape):
    with pytest.raises(fg.InputError, match=r"line 2: .*lone surrogate"):
        fg.count(io.StringIO(f'{{"text": "a\\nb"}}\n{{"text": "{escape}"}}'))


def test_numbers_are_written_and_read_as_c_does():
    rng = np.random.default_rng(0)
    spread = rng.normal(size=20_000) * 10.0 ** rng.integers(-7, 18, 20_000)
    powers = 10.0 ** np.arange(-6, 18)
    edges = [0.0, -0.0, 5e-324, *powers, *np.nextafter(powers, 0), *np.nextafter(powers, np.inf)]
    numbers = np.concatenate([spread, spread.astype(np.float32), spread.round(3), edges])
    expected = [short if float(short := f"{x:.15g}") == x else f"{x:.17g}" for x in numbers.tolist()]
    assert Spans.from_numbers(numbers).to_list() == expected
    assert Spans.from_strings(expected).numbers().tobytes() == numbers.tobytes()


@many
@given(st.floats(1e-3, 1e15), st.integers(-2, 2), st.integers(16, 19))
def test_a_number_near_the_middle_of_two_doubles_is_rounded_rightly(number, offset, digits):
    middle = (Fraction(number) + Fraction(math.nextafter(number, math.inf))) / 2
    places = digits - 1 - math.floor(math.log10(number))
    text = f"{int(middle * 10**places) + offset}e-{places}"
    assert struct.pack("d", Spans.from_strings([text]).numbers()[0]) == struct.pack("d", float(text))
