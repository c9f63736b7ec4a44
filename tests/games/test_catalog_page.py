import ast
import inspect
import re
from pathlib import Path

import pytest

from apla_marl import games, specs
from apla_marl.games._catalog import CATALOG

PAGE = (Path(__file__).parents[2] / "docs" / "games.md").read_text("utf-8")
SECTION, _, MARKOV = PAGE.partition("## The catalog")[2].partition("\n### ")
MARKOV_ROWS = {
    name: numbers
    for name, *numbers in re.findall(
        r"^\| `(\w+)` \| (\d+) \| .* \| (.*) \| (.*) \|$", MARKOV, re.M
    )
}
ROWS = {
    row[0].partition("(")[0]: row
    for row in re.findall(r"^\| `(.*?)` \| (.*?) \| .*? \| (.*?) \|$", SECTION, re.MULTILINE)
}


def test_the_page_lists_every_game():
    assert sorted([*ROWS, *MARKOV_ROWS]) == games.names()


@pytest.mark.parametrize("name", MARKOV_ROWS)
def test_the_page_gives_the_true_states_and_values_of_a_markov_game(name):
    analysis = games.analyze(name)
    found = analysis.game.num_states, analysis.optimal_value, analysis.chance_value
    assert list(map(float, MARKOV_ROWS[name])) == pytest.approx(found, abs=5e-4)


@pytest.mark.parametrize("name", ROWS)
def test_the_page_gives_the_true_defaults_actions_and_equilibria(name):
    spec, actions, equilibria = ROWS[name]
    parameters = inspect.signature(CATALOG[name]).parameters
    assert specs.parse(spec)[1] == {key: value.default for key, value in parameters.items()}
    analysis = games.analyze(spec)
    assert actions == ", ".join(analysis.game.action_names[0])
    if counted := re.match(r"\*\*(\d+) in all\*\*", equilibria):
        assert len(analysis.pure_nash) == len(analysis.payoff_dominant) == int(counted[1])
    else:
        listed = re.findall(r"(\*\*)?(\(.*?\))", equilibria)
        assert [ast.literal_eval(p) for _, p in listed] == analysis.pure_nash
        assert [ast.literal_eval(p) for bold, p in listed if bold] == analysis.payoff_dominant
