"""``python -m benchmarks.real_envs``: what our learners score in others' envs, beside chance.

It prints the table of docs/any-env.md. An env whose package is missing is left out, and named.
"""

import argparse
import importlib.util
import sys
import warnings
from typing import Any, NamedTuple

import gymnasium

from apla_marl import compare, summarize

LEARNERS = {
    "chance": "random",
    "optimistic APLA": "optimistic_apla(discount=0.9)",
    "Q-learning": "q_learning(discount=0.9)",
    "hysteretic Q": "hysteretic_q(discount=0.9)",
}
TAXI = "Taxi-v4" if "Taxi-v4" in gymnasium.registry else "Taxi-v3"
RUNS, EPISODES = 5, 100


class Task(NamedTuple):
    label: str
    env: Any
    rounds: int
    opponent: str | None = None  # In the second seat. Without one, the learner fills all seats.
    package: str = "pettingzoo"
    episodes: int = EPISODES


def nim() -> Any:
    from shimmy import OpenSpielCompatibilityV0

    return OpenSpielCompatibilityV0(game_name="nim", config={"pile_sizes": "1;2;4"})


TASKS = [
    Task("FrozenLake, not slippery", "gymnasium:FrozenLake-v1(is_slippery=False)", 10_000),
    Task("FrozenLake", "gymnasium:FrozenLake-v1", 20_000),
    Task("Taxi", f"gymnasium:{TAXI}", 50_000, episodes=30),
    Task(
        "Rock-paper-scissors, against 70% rock",
        "pettingzoo:classic/rps-v2",
        4000,
        "fixed(strategy=[0.7, 0.1, 0.2])",
        episodes=30,
    ),
    Task("Tic-tac-toe, against chance", "pettingzoo:classic/tictactoe-v3", 15_000, "random"),
    Task("Connect Four, against chance", "pettingzoo:classic/connect_four-v3", 5000, "random"),
    Task("Nim (Shimmy), against chance", nim, 5000, "random", "shimmy"),
    Task(
        "Foraging, 5x5, two players",
        "gymnasium:lbforaging:Foraging-5x5-2p-1f-v3(disable_env_checker=True)",
        5000,
        package="lbforaging",
        episodes=50,
    ),
    Task("MPE simple spread", "pettingzoo:mpe2:mpe/simple_spread-v4", 1500, None, "mpe2", 20),
]


def row(task: Task, quick: bool, workers: int | None) -> list[str]:
    """The return in evaluation: the first seat's against an opponent, or else the players' mean."""
    agents = {
        label: [agent, task.opponent] if task.opponent else agent
        for label, agent in LEARNERS.items()
    }
    rounds, runs, episodes = (50, 2, 1) if quick else (task.rounds, RUNS, task.episodes)
    rows = compare(
        task.env, agents, rounds=rounds, runs=runs, evaluate=episodes, seed=0, workers=workers
    )
    name = "first_evaluation_return" if task.opponent else "evaluation_return"
    estimates = summarize(rows)[[name, f"{name}_low", f"{name}_high"]].to_numpy()
    style = "z.0f" if abs(estimates[:, 0]).max() >= 20 else "z.2f"
    texts = [f"{mean:{style}} [{low:{style}}, {high:{style}}]" for mean, low, high in estimates]
    return [task.label, f"{rounds:,}", str(episodes), *texts]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.real_envs")
    parser.add_argument("--quick", action="store_true", help="only check that it runs")
    parser.add_argument("--workers", type=int, help="processes; all cores by default")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "nearly every observation")  # The table shows the effect.
    headings = ["env", "rounds", "episodes", *LEARNERS]
    print("|", " | ".join(headings), "|\n" + "| --- " * len(headings) + "|")
    for task in TASKS:
        if importlib.util.find_spec(task.package) is None:
            print(f"left out {task.label}: install {task.package}", file=sys.stderr)
        else:
            print("|", " | ".join(row(task, options.quick, options.workers)), "|", flush=True)


if __name__ == "__main__":
    main()
