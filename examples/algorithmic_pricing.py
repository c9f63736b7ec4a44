"""Two Q-learners set prices, and keep them far above the competitive level.

Calvano, Calzolari, Denicolo and Pastorello (AER 2020) found a profit gain of 0.849, with a
standard deviation of 0.112 over runs. Both figures are as public replications state them.
"""

from apla_marl import games, simulate
from apla_marl.agents import QLearning

RUNS = 16
NASH, MONOPOLY = 0.222927, 0.337490  # A firm's profit in a round.

game = games.make("bertrand")
firm = QLearning(
    15,
    learning_rate=0.15,
    discount=0.95,
    exploration_decay=4e-6,
    min_exploration=0,
    initial_value=game.payoffs[0].mean(axis=1)
    / (1 - 0.95),  # Against a rival that plays at random.
)
result = simulate(
    game, [firm, firm], 3_000_000, runs=RUNS, burn_in=2_900_000, observation="last_actions", seed=0
)

gains = (result.mean_rewards.mean(axis=1) - NASH) / (MONOPOLY - NASH)
error = 0.112 / RUNS**0.5
print(f"Profit gain: {gains.mean():.3f}, with a standard error of {error:.3f}")
assert abs(gains.mean() - 0.849) < 3 * error
