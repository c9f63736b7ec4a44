import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apla_marl import specs

LITERALS = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(-1e300, 1e300) | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.tuples(inner, inner),
    max_leaves=5,
)
seeded = settings(derandomize=True, deadline=None, database=None)


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        (" apla ", {}),
        ("apla()", {}),
        ("apla ( a = -1e-3, b = [1, (2, 3)], )", {"a": -0.001, "b": [1, (2, 3)]}),
        ("apla(a=ring, b='x, y)')", {"a": "ring", "b": "x, y)"}),
        ("apla(a=true, b=FALSE, c=none)", {"a": True, "b": False, "c": None}),
    ],
)
def test_a_spec_gives_its_name_and_literals(text, arguments):
    assert specs.parse(text) == ("apla", arguments)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("f(1)", "key=value"),
        ("f(a=1", "key=value"),
        ("f(a=1) + 1", "key=value"),
        ("f(a=1)(b=2)", "key=value"),
        ("f(a=1, a=2)", "once"),
        ("f(**{'a': 1})", "once"),
        ("f(a=2**10)", "a must be a literal"),
        ("f(a={[]: 1})", "a must be a literal"),
        ("f(a=\0)", "key=value"),
        pytest.param(f"f(a={'[' * 9999})", "key=value", id="deep"),
        pytest.param(f"f(a={'-' * 9999}1)", "key=value|literal", id="signs"),
        pytest.param("f" * 100_001, "longer than", id="long"),
    ],
)
def test_a_malformed_spec_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        specs.parse(text)


def test_nothing_in_a_spec_is_evaluated(tmp_path):
    with pytest.raises(ValueError, match="literal"):
        specs.parse(f"f(a=open({str(tmp_path / 'made')!r}, 'w'))")
    assert not list(tmp_path.iterdir())


@seeded
@given(st.dictionaries(st.sampled_from(["a", "step_size", "x1"]), LITERALS))
def test_what_is_spelt_parses_back(arguments):
    assert specs.parse(specs.spell("name", arguments)) == ("name", arguments)


def test_numpy_values_are_spelt_as_plain_ones():
    arguments = {"a": np.float64(0.5), "b": np.arange(2)}
    assert specs.spell("f", arguments) == "f(a=0.5, b=[0, 1])"


def test_values_are_split_at_the_outer_commas():
    assert specs.parse_values("k", "0.1, auto,(0, 1),None") == [0.1, "auto", (0, 1), None]


@pytest.mark.parametrize("text", ["", "1,,2", "1] + [2", "x for x in y"])
def test_malformed_values_are_refused(text):
    with pytest.raises(ValueError, match="k=value,value"):
        specs.parse_values("k", text)


def test_an_unknown_name_gets_the_nearest_or_else_the_choices():
    assert specs.unknown("agent", "ALPA", ["apla", "exp3"]).endswith("did you mean 'apla'?")
    assert specs.unknown("agent", "z", ["exp3", "apla"]).endswith("choose from apla, exp3")
    assert specs.unknown("agent", "z", []).endswith("there are none")


@pytest.mark.parametrize("kind", [ValueError, TypeError])
def test_only_an_unknown_keyword_is_refused(kind):
    specs.check_keywords("f", lambda tremble: None, ["tremble", "noise"], also=["noise"])
    specs.check_keywords("f", lambda **anything: None, ["trembel"])
    with pytest.raises(kind, match="unknown f parameter 'trembel'; did you mean 'tremble'"):
        specs.check_keywords("f", lambda tremble: None, ["trembel"])
