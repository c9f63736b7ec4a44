"""The two-player games that are small enough to print."""

from apla_marl._checks import real
from apla_marl.games._game import Game

_ABC = [("A", "B", "C")] * 2


def climbing() -> Game:
    """Common payoff; the best equilibrium lies between heavy penalties."""
    return Game.common([[11, -30, 0], [-30, 7, 6], [0, 0, 5]], action_names=_ABC)


def penalty(penalty: float = -100) -> Game:
    """Common payoff; two best equilibria, and a penalty for mixing them up."""
    k = real("penalty", penalty)
    table: list[list[float]] = [[k, 0, 10], [0, 2, 0], [10, 0, k]]
    return Game.common(table, action_names=_ABC)


def prisoners_dilemma(
    reward: float = 3, sucker: float = 0, temptation: float = 5, punishment: float = 1
) -> Game:
    """Defecting is dominant, and leaves both worse off than cooperating."""
    cooperating = [real("reward", reward), real("sucker", sucker)]
    defecting = [real("temptation", temptation), real("punishment", punishment)]
    return Game.symmetric([cooperating, defecting], action_names=["cooperate", "defect"])


def chicken(crash: float = 0) -> Game:
    """Each wants the other to swerve, and both fear a crash."""
    matrix: list[list[float]] = [[3, 1], [4, real("crash", crash)]]
    return Game.symmetric(matrix, action_names=["swerve", "straight"])


def battle_of_the_sexes(favourite: float = 3, other: float = 2) -> Game:
    """Both want to meet, and each prefers a different place."""
    best, second = real("favourite", favourite), real("other", other)
    cells = [[(best, second), (0, 0)], [(0, 0), (second, best)]]
    return Game.from_cells(cells, action_names=[("opera", "football")] * 2)


def matching_pennies() -> Game:
    """Zero-sum; player 0 wins on a match. No pure equilibrium."""
    return Game.zero_sum([[1, -1], [-1, 1]], action_names=[("heads", "tails")] * 2)


def rock_paper_scissors() -> Game:
    """Zero-sum and cyclic. No pure equilibrium."""
    matrix = [[0, -1, 1], [1, 0, -1], [-1, 1, 0]]
    return Game.symmetric(matrix, action_names=["rock", "paper", "scissors"])


def shapley() -> Game:
    """Cyclic and not zero-sum; best replies go round for ever."""
    return Game.symmetric([[0, 1, 0], [0, 0, 1], [1, 0, 0]], action_names=_ABC)
