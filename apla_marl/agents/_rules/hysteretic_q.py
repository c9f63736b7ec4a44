"""Hysteretic Q-learning."""

from apla_marl.agents._action_values import RULE, ValueLearner
from apla_marl.agents._spaces import ActionSpace


class HystereticQ(ValueLearner, name="hysteretic_q", rule=RULE):
    """Hysteretic Q-learning (Matignon, Laurent and Le Fort-Piat 2007).

    It is `QLearning`, except that a value falls at `bad_news_rate` and rises at `learning_rate`.
    So it blames a low reward on the others' exploration, and remembers what an action can bring.
    Its exploration fades more slowly by default, since it must first see the best joint action.
    """

    def __init__(
        self,
        action_space: ActionSpace,
        *,
        learning_rate: float = 0.1,
        bad_news_rate: float = 0.001,
        discount: float = 0.0,
        exploration: float = 1.0,
        exploration_decay: float = 2e-4,
        min_exploration: float = 0.01,
        temperature: float | None = None,
        initial_value: float | None = None,
        seed: int | None = None,
    ) -> None:
        self._set_up(
            action_space,
            seed,
            learning_rate=learning_rate,
            bad_news_rate=bad_news_rate,
            discount=discount,
            exploration=exploration,
            exploration_decay=exploration_decay,
            min_exploration=min_exploration,
            temperature=temperature,
            initial_value=initial_value,
        )
