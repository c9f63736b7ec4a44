import subprocess
import sys

import gymnasium
import pettingzoo
import pytest

from apla_marl import games
from apla_marl.games._lottery import outcomes_of


@pytest.mark.parametrize("name", games.names())
def test_a_catalog_game_is_registered_in_all_three_forms(name):
    game, env_id = games.make(name), f"apla_marl/{name}-v0"
    for kind, base in (("parallel", pettingzoo.ParallelEnv), ("aec", pettingzoo.AECEnv)):
        env = pettingzoo.make(kind, env_id)
        assert isinstance(env, base)
        assert (env.game.name, env.max_cycles) == (game.name, 1000)
    env = gymnasium.make(env_id)
    env.reset(seed=0)
    assert env.action_space.n == game.action_counts[0]
    first = game.stages[game.start] if isinstance(game, games.MarkovGame) else game
    assert env.step(0)[1] in outcomes_of(first._source)[0][:, 0, 0]


@pytest.mark.parametrize("kind", ["parallel", "aec"])
def test_pettingzoo_make_passes_on_max_cycles_and_the_games_arguments(kind):
    env = pettingzoo.make(kind, "apla_marl/stag_hunt-v0", max_cycles=7, players=3, noise=0.5)
    assert (env.max_cycles, len(env.possible_agents), env.game.noise) == (7, 3, 0.5)


def test_gymnasium_make_passes_on_its_arguments():
    env = gymnasium.make(
        "apla_marl/stag_hunt-v0", opponents="fixed(action=1)", seat=2, max_cycles=2, players=3
    )
    env.reset()
    assert list(env.unwrapped.opponents) == ["player_0", "player_1"]
    assert [env.step(0)[1:4] for _ in range(2)] == [(1.0, False, False), (1.0, False, True)]


def test_a_new_process_finds_the_id_by_module_and_loads_no_framework():
    code = """if True:
        import sys, gymnasium
        gymnasium.make("apla_marl:apla_marl/stag_hunt-v0").reset()
        print([name for name in ("torch", "ray", "open_spiel", "pyspiel") if name in sys.modules])
    """
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
