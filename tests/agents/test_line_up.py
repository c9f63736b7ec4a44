"""The ways to say who sits in which seat."""

import functools

import pettingzoo
import pytest
from gymnasium.spaces import Discrete

from apla_marl import APLA, PLA, Game, games, make_agents, parallel_env, simulate
from apla_marl.agents import Exp3

UNEVEN = games.make("random", actions=[2, 3, 4])


class Homemade:
    def __init__(self, action_space, seed=None):
        self.action_space, self.seed = action_space, seed

    def act(self, observation=None):
        return 0

    def learn(self, reward):
        pass


def streams(agents):
    return [tuple(agent.state_dict()["stream"]) for agent in agents.values()]


@pytest.mark.parametrize(
    "given",
    [
        "pla(tremble=0.25)",
        functools.partial(PLA, tremble=0.25),
        lambda space, seed: PLA(space, tremble=0.25, seed=seed),
    ],
    ids=["string", "partial", "function"],
)
@pytest.mark.parametrize("where", [UNEVEN, parallel_env(UNEVEN)], ids=["game", "env"])
def test_one_description_fills_every_seat(where, given):
    agents = make_agents(where, given)
    assert list(agents) == ["player_0", "player_1", "player_2"]
    assert [len(agent.strategy) for agent in agents.values()] == [2, 3, 4]
    assert {(type(agent), agent.tremble) for agent in agents.values()} == {(PLA, 0.25)}


def test_a_list_gives_one_per_seat_and_keeps_ready_agents():
    ready = PLA(4)
    first, second, third = make_agents(UNEVEN, ["apla", Exp3, ready]).values()
    assert (type(first), type(second)) == (APLA, Exp3)
    assert third is ready


def test_a_dict_is_matched_by_name_not_by_order():
    agents = make_agents("stag_hunt", {"player_1": "exp3", "player_0": "apla"})
    assert [type(agent) for agent in agents.values()] == [APLA, Exp3]


def test_a_foreign_env_gives_the_names_and_the_actions():
    env = pettingzoo.make("parallel", "classic/rps-v2")
    agents = make_agents(env, "apla")
    assert list(agents) == env.possible_agents
    assert [len(agent.strategy) for agent in agents.values()] == [3, 3]


def test_a_users_class_gets_its_seats_space_and_a_seed_of_its_own():
    agents = make_agents(UNEVEN, Homemade, seed=0).values()
    assert [agent.action_space for agent in agents] == [Discrete(2), Discrete(3), Discrete(4)]
    assert len({agent.seed for agent in agents}) == 3


def test_the_same_seed_gives_the_same_streams():
    first, second = (make_agents(UNEVEN, "apla", seed=3) for _ in range(2))
    assert streams(first) == streams(second)


@pytest.mark.parametrize("given", ["apla", lambda space, seed: APLA(space, seed=0)])
def test_no_stream_is_shared_between_seats_or_neighbouring_seeds(given):
    seeds = [0, 1, 2, None, None]
    lined_up = [s for seed in seeds for s in streams(make_agents(UNEVEN, given, seed=seed))]
    alone = streams({seed: APLA(2, seed=seed) for seed in seeds})
    assert len({*lined_up, *alone}) == len(lined_up) + len(alone)


@pytest.mark.parametrize(
    ("game", "given", "reward_range"),
    [
        ("stag_hunt", "apla", None),
        ("climbing", "apla", "auto"),
        ("climbing", PLA, "auto"),
        ("stag_hunt", "apla(step_size=0.19)", None),
        ("stag_hunt", "apla(step_size=0.2)", "auto"),
        ("stag_hunt(noise=0.9)", "apla", None),
        ("stag_hunt(noise=1.1)", "apla", "auto"),
        (parallel_env("climbing"), "apla", "auto"),
        ("climbing", "apla(reward_range=(-30, 11))", (-30, 11)),
        ("climbing", "apla(reward_range=None)", None),
    ],
)
def test_rewards_are_scaled_only_if_they_do_not_fit_and_the_user_has_not_decided(
    game, given, reward_range
):
    assert [a.reward_range for a in make_agents(game, given).values()] == [reward_range] * 2


def test_only_the_seat_with_unfit_payoffs_is_scaled_and_the_result_says_so():
    game = Game([[[1, 2], [3, 4]], [[1, 2], [3, -4]]])
    result = simulate(game, "apla", 1, engine="python")
    assert result.agents == ("apla", "apla(reward_range='auto')")


def test_mode_based_gets_the_number_of_players_as_its_exponent():
    assert make_agents(UNEVEN, "mode_based")["player_0"].exponent == 3
    assert make_agents(UNEVEN, "mode_based(exponent=1)")["player_0"].exponent == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("alpa", "unknown agent 'alpa'; did you mean 'apla'"),
        ("apla(stepsize=0.1)", "parameter 'stepsize'; did you mean 'step_size'"),
        ("apla(0.1)", r"write it as name\(key=value"),
        ("apla(seed=1)", "cannot have a seed of its own here; pass seed="),
        (["apla"], "1 entries for 2 seats; give one per seat"),
        ({"player_0": "apla"}, "no entry for 'player_1'"),
        ({"player_0": "apla", "player1": "apla"}, "did you mean 'player_1'"),
        (APLA(2), "same agent object is in two seats"),
        ([APLA(2), APLA(3)], "agent for player_1 has the actions"),
        (7, "7 is not an agent; give a name"),
        (lambda space, seed: None, r"returned None, which lacks act\(\)"),
        (lambda space: APLA(space), r"calling it with \(action_space, seed=...\)"),
    ],
)
def test_a_bad_line_up_is_refused_with_the_fix(given, message):
    with pytest.raises(ValueError, match=message):
        make_agents("stag_hunt", given)
