"""What 0.1.0 computed is computed again, and what it stored goes on exactly."""

import json
import pickle
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent
uses = SimpleNamespace(**runpy.run_path(str(HERE / "scenarios.py")))
RESULTS, CONTINUED, CHECKPOINTS = (
    json.loads((HERE / "0.1.0" / f"{name}.json").read_text(encoding="utf-8"))
    for name in ("results", "continued", "checkpoints")
)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def objects():
    return uses.stored_objects()


@pytest.mark.parametrize("name", RESULTS)
def test_a_seeded_result_is_the_same_to_the_last_bit(name):
    assert uses.scenarios()[name]() == RESULTS[name]


@pytest.mark.parametrize("name", CONTINUED)
def test_a_pickle_continues_exactly(name, objects):
    pickles = pickle.loads((HERE / "0.1.0" / "pickles.pkl").read_bytes())
    _, use = objects[name]
    assert use(pickle.loads(pickles[name])) == CONTINUED[name]


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_a_checkpoint_continues_exactly_even_after_it_is_saved_again(name):
    first, second = uses.new_agent(name), uses.new_agent(name)
    first.load_state_dict(CHECKPOINTS[name])
    second.load_state_dict(json.loads(json.dumps(first.state_dict())))
    assert [uses.driven(own, 150, 250) for own in (first, second)] == [CONTINUED[name]] * 2
