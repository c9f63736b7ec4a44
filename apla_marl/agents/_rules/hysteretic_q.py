"""Hysteretic Q-learning."""

from apla_marl.agents._action_values import ActionValues


class HystereticQ(ActionValues, name="hysteretic_q"):
    """Hysteretic Q-learning (Matignon, Laurent and Le Fort-Piat 2007).

    It is `QLearning`, except that a value falls at `bad_news_rate` and rises at `learning_rate`.
    So it blames a low reward on the others' exploration, and remembers what an action can bring.
    Its exploration fades more slowly by default, since it must first see the best joint action.
    """

    exploration_decay: float = 2e-4
