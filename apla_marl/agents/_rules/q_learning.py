"""Independent Q-learning."""

from apla_marl.agents._action_values import RULE, ValueLearner
from apla_marl.agents._spaces import ActionSpace


class QLearning(ValueLearner, name="q_learning", rule=RULE):
    """Independent tabular Q-learning (Watkins 1989; in games, Claus and Boutilier 1998).

    The update is ``Q[a] += learning_rate * (u + discount * max(Q') - Q[a])``. It plays uniformly
    with a probability that starts at `exploration` and closes the share `exploration_decay` of
    its gap to `min_exploration` each round, and greedily otherwise. Given a `temperature`, in
    units of the range of rewards seen, it plays by the Boltzmann distribution instead.

    Values start at `initial_value`, or if that is None at what the first reward is worth, so
    that the rewards' scale does not matter. With a `discount`, the observation is the state,
    and ``max(Q')`` is over the next state's allowed actions, or 0 after a termination.
    """

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        learning_rate: float = 0.1,
        discount: float = 0.0,
        exploration: float = 1.0,
        exploration_decay: float = 1e-3,
        min_exploration: float = 0.01,
        temperature: float | None = None,
        initial_value: float | None = None,
        seed: int | None = None,
    ) -> None:
        self._set_up(
            action_space,
            seed,
            learning_rate=learning_rate,
            bad_news_rate=learning_rate,
            discount=discount,
            exploration=exploration,
            exploration_decay=exploration_decay,
            min_exploration=min_exploration,
            temperature=temperature,
            initial_value=initial_value,
        )
