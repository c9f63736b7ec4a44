"""Us beside the tools that people use, in the stag hunt, on one core."""

import numpy as np
import pettingzoo
import pyspiel
from open_spiel.python import rl_environment
from open_spiel.python.algorithms.tabular_qlearner import QLearner
from quantecon.game_theory import LogitDynamics, NormalFormGame

from apla_marl import games, parallel_env, play, simulate
from benchmarks._timing import brief, markdown, rates

PAYOFFS = games.make("stag_hunt").payoffs
RUNS = 1024


def engine(name, game="stag_hunt", agent="apla", runs=1, workers=1):
    """A function that plays so many rounds, over all runs."""

    def run(rounds):
        settings = {"runs": runs, "workers": workers, "snapshots": 1, "seed": 0}
        simulate(game, agent, max(rounds // runs, 1), engine=name, **settings)

    return run


def stepping(env):
    def run(rounds):
        env.reset(seed=0)
        actions = {"player_0": 0, "player_1": 1}
        for _ in range(rounds):
            env.step(actions)

    return run


def open_spiel_q_learners(rounds):
    env = rl_environment.Environment(pyspiel.create_matrix_game(*PAYOFFS.tolist()))
    agents = [QLearner(player, 2) for player in range(2)]
    for _ in range(rounds):
        step = env.reset()
        step = env.step([agent.step(step).action for agent in agents])
        for agent in agents:
            agent.step(step)


def logit_dynamics(rounds):
    game = NormalFormGame(np.stack(PAYOFFS, axis=-1))
    LogitDynamics(game).play(num_reps=rounds, random_state=np.random.default_rng(0))


def numpy_apla(rounds, eps=1e-4, nu=1e-3, tremble=0.01, h=0.01):
    """APLA over all runs and both players at once, with the counts that a result needs.

    It is given the advantage of being written for 2x2 games alone.
    """
    rng, table = np.random.default_rng(0), PAYOFFS.reshape(2, 4)
    x, aspiration = np.full((2, RUNS), 0.5), np.full((2, RUNS), 5.0)
    counts, sums, first_count = np.zeros(4 * RUNS), np.zeros((2, RUNS)), 4 * np.arange(RUNS)
    for _ in range(max(rounds // RUNS, 1)):
        second = rng.random((2, RUNS)) < (1 - tremble) * x + tremble / 2
        profile = 2 * second[0] + second[1]
        reward = table.take(profile, axis=1)
        surplus = reward - aspiration
        x += eps * reward * np.minimum(np.maximum(1 + surplus / h, h), 1) * (second - x)
        aspiration += nu * surplus
        counts[first_count + profile] += 1
        sums += reward


def table():
    rps = pettingzoo.make("parallel", "classic/rps-v2", max_cycles=10**6)
    rare = "apla(tremble=0.001)"
    pairs = [
        (
            ("`env.step`", stepping(parallel_env("stag_hunt", max_cycles=10**7)), 400_000),
            ("PettingZoo's rock-paper-scissors `step`", stepping(rps), 20_000),
            15,
        ),
        (
            (
                "`play`, two APLA",
                lambda n: play(parallel_env("stag_hunt"), "apla", rounds=n),
                80_000,
            ),
            ("two OpenSpiel tabular Q-learners", open_spiel_q_learners, 10_000),
            5,
        ),
        (
            ("`compiled`, one run", engine("compiled"), 2e7),
            ("QuantEcon's `LogitDynamics.play`", logit_dynamics, 200_000),
            50,
        ),
        (
            ("`lanes`, 1,024 runs", engine("lanes", runs=RUNS), RUNS * 100_000),
            ("APLA vectorised over runs in NumPy", numpy_apla, RUNS * 10_000),
            6,
        ),
        (
            ("`jump`, tremble 0.001", engine("jump", agent=rare), 4e9),
            ("`compiled`", engine("compiled", agent=rare), 2e7),
            100,
        ),
        *(
            (
                (f"`{name}`, two workers", engine(name, runs=runs, workers=2), rounds),
                ("one worker", engine(name, runs=runs), rounds),
                1.7,
            )
            for name, runs, rounds in (("compiled", 32, 4e7), ("lanes", RUNS, RUNS * 200_000))
        ),
    ]
    rows = []
    for (ours, *we), (theirs, *they), aim in pairs:
        fast, slow = rates(we, they)
        rows.append([ours, brief(fast), theirs, brief(slow), f"{fast / slow:.3g}x", f"{aim}x"])
    return markdown(["ours", "rounds/s", "beside", "rounds/s", "ratio", "aim"], rows)
