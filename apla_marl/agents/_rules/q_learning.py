"""Independent Q-learning."""

from apla_marl.agents._action_values import ActionValues
from apla_marl.rules import constant


class QLearning(ActionValues, name="q_learning"):
    """Independent tabular Q-learning (Watkins 1989; in games, Claus and Boutilier 1998).

    The update is ``Q[a] += learning_rate * (u + discount * max(Q') - Q[a])``. It plays uniformly
    with a probability that starts at `exploration` and closes the share `exploration_decay` of
    its gap to `min_exploration` each round, and greedily otherwise. Given a `temperature`, in
    units of the range of rewards seen, it plays by the Boltzmann distribution instead.

    Values start at `initial_value`, which is one number or one per action; or if that is None at
    what the first reward is worth, so that the rewards' scale does not matter. With a `discount`,
    the observation is the state, and ``max(Q')`` is over the next state's allowed actions, or 0
    after a termination.
    """

    bad_news_rate: float = constant(0.0)

    def prepare(self) -> None:
        super().prepare()
        self.bad_news_rate = self.learning_rate
