import copy
import json
import pickle

import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.spaces import Dict, Discrete, MultiBinary, MultiDiscrete, Tuple

from apla_marl import make_agents, play, single_seat_env
from apla_marl.agents import PolicyAgent, QLearning


def flags(*values):
    return np.array(values, np.int8)


# A space, the number of its combinations, a mask as sample() takes it, and how many that allows.
CASES = {
    "multi_discrete": (MultiDiscrete([2, 3]), 6, (flags(0, 1), flags(1, 0, 1)), 2),
    "with_start": (MultiDiscrete([2, 3], start=[-1, 5]), 6, (flags(1, 1), flags(0, 0, 1)), 2),
    "empty_part": (MultiDiscrete([2, 3], start=[4, 0]), 6, (flags(0, 0), flags(0, 1, 1)), 2),
    "two_dimensions": (
        MultiDiscrete([[2, 1], [3, 2]]),
        12,
        ((flags(0, 1), flags(1)), (flags(1, 1, 0), flags(1, 1))),
        4,
    ),
    "multi_binary": (MultiBinary(3), 8, flags(1, 2, 0), 2),
    "binary_grid": (MultiBinary([2, 2]), 16, flags([1, 2], [0, 2]), 4),
    "tuple": (Tuple([Discrete(2, start=1), Discrete(3)]), 6, (None, flags(0, 1, 0)), 2),
    "dict": (Dict(x=Discrete(3), a=Discrete(2)), 6, {"a": flags(0, 1), "x": flags(1, 1, 0)}, 2),
    "nested": (
        Dict(go=Tuple([Discrete(2), MultiBinary(2)]), say=MultiDiscrete([2])),
        16,
        {"go": (flags(1, 0), flags(2, 1)), "say": None},
        4,
    ),
}
each_case = pytest.mark.parametrize(("space", "count", "mask", "left"), CASES.values(), ids=CASES)
each_space = pytest.mark.parametrize("space", [own[0] for own in CASES.values()], ids=CASES)


def distinct(space, actions):
    return {spaces.flatten(space, own).tobytes() for own in actions}


def sampled(space, mask=None):
    space.seed(0)
    return [space.sample(mask) for _ in range(300)]


@each_case
def test_every_combination_is_played_in_the_space_s_own_form(toys, space, count, mask, left):
    env = toys.Together(space, length=300)
    result = play(env, "random", seed=0)
    actions = [own["a"] for own in env.played]
    assert all(map(space.contains, actions))
    assert len(distinct(space, actions)) == len(set(result.action_names[0])) == count


@each_case
def test_a_mask_allows_what_it_does_in_gymnasium(toys, space, count, mask, left):
    env, allowed = toys.Together(space, mask=lambda *_: mask, length=100), sampled(space, mask)
    play(env, "random", seed=0)
    assert distinct(space, (own["a"] for own in env.played)) == distinct(space, allowed)
    agent = make_agents(env, "apla", seed=0)["a"]
    assert np.count_nonzero(agent.policy({"action_mask": mask})) == left


@pytest.mark.parametrize(
    ("mask", "allowed"),
    [(flags(0, 1, 1, 0, 1), {(1, 0), (1, 2)}), (flags(0, 1, 0, 0, 0, 1), {(0, 1), (1, 2)})],
    ids=["end_to_end", "per_combination"],
)
def test_a_mask_may_be_one_array(toys, mask, allowed):
    env = toys.Together(MultiDiscrete([2, 3]), mask=lambda *_: mask, length=50)
    play(env, "random", seed=0)
    assert {tuple(own["a"]) for own in env.played} == allowed


@pytest.mark.parametrize("mask", [flags(1, 0, 0, 1), flags(1, 1, 1), {"a": flags(1, 1)}])
def test_a_mask_that_could_mean_two_things_or_none_is_refused(toys, mask):
    with pytest.raises(ValueError, match="give a mask for each part"):
        play(toys.Together(MultiDiscrete([2, 2]), mask=lambda *_: mask), "random")


def test_a_player_waits_if_the_masks_of_all_parts_are_zeros(toys):
    def mask(name, step):
        return np.full(2, name == "a", np.int8), np.full(3, name == "a", np.int8)

    spies = [toys.Spy([1, 1]), toys.Spy([1, 1])]
    play(toys.Together(MultiDiscrete([2, 3]), mask=mask), spies)
    assert [len(own.seen) for own in spies] == [4, 0]


@each_space
def test_a_learner_finds_the_one_combination_that_pays(toys, space):
    best = distinct(space, sampled(space)[:1])
    env = toys.Together(space, pay=lambda own: float(distinct(space, [own]) == best), length=200)
    agents = make_agents(env, "q_learning(initial_value=0)", seed=0)
    play(env, agents)
    env.length = 5
    assert play(env, agents, learn=False).mean_returns.tolist() == [[5, 5]]


@each_space
def test_checkpoints_and_copies_continue_exactly(toys, space):
    agent, restored = QLearning(space, discount=0.5, seed=0), QLearning(space)
    play(toys.Together(space, pay=lambda own: spaces.flatten(space, own)[0]), [agent, "random"])
    restored.load_state_dict(json.loads(json.dumps(agent.state_dict())))
    twins = [restored, pickle.loads(pickle.dumps(agent)), copy.deepcopy(agent), agent]
    assert len({repr([twin.act(0) for _ in range(20)]) for twin in twins}) == 1


@each_space
@pytest.mark.parametrize("with_state", [False, True])
def test_a_policy_and_a_seat_may_give_an_action_with_parts(toys, space, with_state):
    action, env = sampled(space)[0], toys.Together(space)
    policy = (lambda _, state=None: (action, 1)) if with_state else lambda _: action
    view = single_seat_env(env, opponents=PolicyAgent(policy))
    view.reset(seed=0)
    view.step(action)
    assert distinct(space, env.played[0].values()) == distinct(space, [action])


@pytest.mark.parametrize(
    "action", [3, np.zeros((3, 2), int), np.zeros((2, 3)), np.full((2, 3), 2), None]
)
def test_an_action_that_is_not_in_the_space_is_refused(toys, action):
    with pytest.raises(ValueError, match="must be one of those of MultiBinary"):
        play(toys.Together(MultiBinary([2, 3])), [toys.Spy(action), "random"])


def test_an_agent_of_another_space_is_refused_though_the_counts_agree(toys):
    with pytest.raises(ValueError, match="the seat's own action space"):
        play(toys.Together(MultiDiscrete([2, 3])), [QLearning(MultiDiscrete([3, 2])), "random"])


@pytest.mark.parametrize(
    ("space", "message"),
    [
        (MultiBinary(17), "the limit is 65,536"),
        (MultiDiscrete([10] * 400), r"10\*\*400"),
        (Tuple([Discrete(2), spaces.Box(0, 1)]), "discretise"),
        (spaces.Box(0, 1), "discretise"),
    ],
)
def test_too_many_combinations_and_continuous_parts_are_refused(toys, space, message):
    with pytest.raises(ValueError, match=message):
        make_agents(toys.Together(space), "apla")
