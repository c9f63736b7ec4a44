"""A user's rule beside ours, and the engine with states beside code written for one job."""

import numba
import numpy as np

from apla_marl import APLA, games, simulate
from apla_marl.agents import HystereticQ, TrialAndError
from benchmarks._peers import engine
from benchmarks._timing import brief, markdown, rates


def as_a_users(rule):
    """The same code in a class of this module, and so with every check that a user's rule gets."""
    return type(f"My{rule.__name__}", (rule,), {"update": rule.update, "__module__": __name__})


def users_rules():
    rows = []
    for rule in (APLA, HystereticQ, TrialAndError):
        for game in ("stag_hunt", "random(actions=10)"):
            ours, theirs = rates(
                *((engine("compiled", game, own), 4e6) for own in (rule, as_a_users(rule)))
            )
            rows.append([f"`{rule.__name__}`", f"`{game}`", brief(theirs), f"{ours / theirs:.2f}"])
    return markdown(["as a user's rule", "game", "rounds/s", "time, ours = 1"], rows)


@numba.njit
def pricing_alone(profits, rounds, rng, rate=0.15, discount=0.95, decay=4e-6):
    """Two Q-learners who see the last prices, with nothing recorded but the sum of the profits."""
    n = profits.shape[1]
    q, exploration, state, total = np.empty((2, n * n, n)), 1.0, 0, 0.0
    for price in range(n):
        q[:, :, price] = profits[0, price].mean() / (1 - discount)
    prices = np.zeros(2, np.int64)
    for _ in range(rounds):
        for firm in range(2):
            explores = rng.random() < exploration
            prices[firm] = int(rng.random() * n) if explores else q[firm, state].argmax()
        following = prices[0] * n + prices[1]
        for firm in range(2):
            profit, own = profits[firm, prices[0], prices[1]], q[firm, state]
            own[prices[firm]] += rate * (
                profit + discount * q[firm, following].max() - own[prices[firm]]
            )
            total += profit
        state, exploration = following, exploration * (1 - decay)
    return total


def states():
    game = games.make("bertrand")
    start = (game.payoffs[0].mean(axis=1) / 0.05).tolist()
    rates_of_learning = "learning_rate=0.15, exploration_decay=4e-6, min_exploration=0"
    firm = f"q_learning({rates_of_learning}, discount=0.95, initial_value={start})"

    def ours(game, agent, **options):
        return lambda rounds: simulate(
            game, agent, rounds, engine="compiled", snapshots=1, seed=0, **options
        )

    alone, *found = rates(
        (lambda rounds: pricing_alone(game.payoffs, rounds, np.random.default_rng(0)), 3e6),
        (ours(game, firm, observation="last_actions"), 3e6),
        (ours("gradient_2", "optimistic_apla(discount=0.9)"), 3e6),
    )
    rows = [
        ["pricing, in Numba written for it alone", brief(alone), "1"],
        ["pricing, `q_learning` in `bertrand`", brief(found[0]), f"{found[0] / alone:.2f}"],
        ["`optimistic_apla` in `gradient_2`", brief(found[1]), ""],
    ]
    return markdown(["with states", "rounds/s", "ratio"], rows)
