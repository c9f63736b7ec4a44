"""The vector env against the single env, in steps of one copy a second."""

import numpy as np

from apla_marl import Game, MarkovGame, games, parallel_env, vector_env
from benchmarks._timing import brief, markdown, rates

COPIES = 4096


def markov_game():
    """Eight noisy states with masks. Every move can lead anywhere, or end the episode."""
    rng = np.random.default_rng(0)
    shapes = [(3, 3), (2, 3)] * 4
    stages = [Game(rng.random((2, *shape))).with_noise(0.1) for shape in shapes]
    return MarkovGame(stages, [rng.dirichlet(np.ones(9), shape) for shape in shapes])


def stepper(env, copies=None):
    """The actions are drawn beforehand, among the two that every state has."""
    drawn = np.random.default_rng(0).integers(2, size=(16, len(env.possible_agents), copies or 1))
    rows = drawn if copies else drawn[..., 0].tolist()
    actions = [dict(zip(env.possible_agents, row, strict=True)) for row in rows]

    def play(steps):
        for step in range(steps):
            if not env.agents:
                env.reset()
            env.step(actions[step % 16])

    env.reset(seed=0)
    return play


def table():
    rows = []
    for label, game, observation in (
        ("`climbing`", games.make("climbing"), "none"),
        ("`climbing`, observing the last actions", games.make("climbing"), "last_actions"),
        ("`climbing`, uniform noise", games.make("climbing", noise=0.5), "none"),
        ("`climbing`, Gaussian noise", games.make("climbing").with_noise(0.5, "gaussian"), "none"),
        ("Markov, 8 states, masks and noise", markov_game(), "none"),
        ("`stag_hunt(players=30)`, no table", games.make("stag_hunt", players=30), "none"),
    ):
        single, batches = rates(
            (stepper(parallel_env(game, observation=observation)), 4e4 / game.num_players),
            (
                stepper(vector_env(game, COPIES, observation=observation), COPIES),
                1e3 / game.num_players,
            ),
        )
        vector = batches * COPIES
        rows.append([label, brief(single), brief(vector), f"{vector / single:.0f}"])
    return markdown(["game", "`parallel_env`", f"`vector_env`, {COPIES:,} copies", "ratio"], rows)
