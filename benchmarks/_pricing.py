"""Do learners that set prices collude? High prices alone do not show it: a cut must be punished."""

import itertools

import numpy as np

from apla_marl import games, simulate

NASH, MONOPOLY = 0.222927, 0.337490  # A firm's profit, where prices are continuous.
DISCOUNT = 0.95
TUNING_PRICES = 12
AUTOMATA = [
    f"step_size={step}, aspiration_rate={rise}, aspiration_decay={fall}, tremble={tremble}"
    for step, (rise, fall), tremble in itertools.product(
        (0.01, 0.03, 0.1), ((0.003, 0.003), (0.01, 0.01), (0.03, 0.03), (0.2, 0.003)), (1e-4, 1e-3)
    )
]


def q_learner(game, discount):
    first = game.payoffs[0].mean(axis=1) / (1 - discount)
    return (
        f"q_learning(learning_rate=0.15, discount={discount}, per_observation=True, "
        f"exploration_decay=4e-6, min_exploration=0, initial_value={first.tolist()})"
    )


def automaton(setting, discount, per_observation=True):
    return (
        f"apla({setting}, reward_range='auto', discount={discount}, "
        f"per_observation={per_observation})"
    )


def priced(game, agent, rounds, runs, seed):
    settings = {"runs": runs, "seed": seed, "burn_in": rounds - rounds // 30, "snapshots": 1}
    return simulate(game, agent, rounds, observation="last_actions", workers=1, **settings)


def profit_gains(result):
    return (result.mean_rewards.mean(axis=1) - NASH) / (MONOPOLY - NASH)


def tuned(rounds, runs):
    """The automaton's setting with the highest profits, on another grid than the one reported."""
    game = games.make("bertrand", prices=TUNING_PRICES)

    def gain(setting):
        return profit_gains(priced(game, automaton(setting, DISCOUNT), rounds, runs, 1)).mean()

    return max(AUTOMATA, key=gain)


def deviations(profits, own, rival, shares):
    """The first firm leaves its policy for one round, in a state drawn from `shares`.

    Returns how many steps the rival's next price moves after a best reply, and after a rise of
    two steps; and what the best reply gains at once, and in all, in units of the profit gain.
    They are exact for these policies, which go on without learning or trembles.
    """
    n, own, rival = len(profits), own[:-1], rival[:-1]  # Without "no round yet".

    def moves(policy):
        return (policy[:, :, None] * rival[:, None, :]).reshape(n * n, n * n)

    def change(forced):
        return shares.ravel() @ (moves(np.eye(n)[forced]) - moves(own))

    cut = change((rival @ profits.T).argmax(axis=1))
    rise = change(np.minimum(own.argmax(axis=1) + 2, n - 1))
    answers, at_once = rival @ np.arange(n), profits.ravel() / (MONOPOLY - NASH)
    in_all = np.linalg.solve(np.eye(n * n) - DISCOUNT * moves(own), at_once)
    return cut @ answers, rise @ answers, cut @ at_once, cut @ in_all


def measured(game, agent, rounds, runs):
    """Per run: the profit gain, and then the `deviations`."""
    result = priced(game, agent, rounds, runs, 0)
    each = zip(*result.policies, result.frequencies, strict=True)
    return profit_gains(result), *np.array([deviations(game.payoffs[0], *own) for own in each]).T
