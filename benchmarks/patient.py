"""Measures patient APLA against its targets, and prints the tables of docs/patient-apla.md."""

import argparse
import copy
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
from scipy import stats

from apla_marl import Game, MarkovGame, PatientAPLA, compare, games, play, simulate
from benchmarks._planner import plan

SEED = 5_000_000
CLIMBING = ("climbing", "climbing_partly_stochastic", "climbing_stochastic")
WEI_AND_LUKE = (
    *CLIMBING,
    "penalty(penalty=-10)",
    "boutilier",
    "common_interest",
    "heaven_and_hell",
    "gradient_1",
    "gradient_2",
    "overgeneralization_1",
    "overgeneralization_2",
    "overgeneralization_3",
)
SUITE = [
    "climbing",
    "close_call",
    "common_pool",
    "congestion",
    "consensus",
    "haystack",
    "minimum_effort",
    "network_formation",
    "penalty",
    "stag_hunt",
    "stag_hunt_5",
    "standards",
]
ENVS = Path(__file__).parents[1] / "envs"
LAKE_DISCOUNT = 0.95


def share(successes: Sequence[bool], digits: int = 0) -> str:
    """In percent, with Wilson's 95% interval."""
    low, high = stats.binomtest(int(np.sum(successes)), len(successes)).proportion_ci(
        method="wilson"
    )
    return f"{100 * np.mean(successes):.1f} ({100 * low:.{digits}f} to {100 * high:.{digits}f})"


def mean(values: np.ndarray, digits: int = 1) -> str:
    """With Student's 95% interval, unless all are alike."""
    centre, reach = np.mean(values), stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    ends = f" ({centre - reach:.{digits}f} to {centre + reach:.{digits}f})"
    return f"{centre:.{digits}f}" + (ends if np.ptp(values) else "")


def row(*cells: str) -> None:
    """Print a row of a Markdown table."""
    print("| " + " | ".join(cells) + " |", flush=True)


def heading(*cells: str) -> None:
    """Start a table."""
    print()
    row(*cells)
    row(*["---"] * len(cells))


def ends_on_the_best(game: Game, agents: object, rounds: int, seed: int, runs: int = 1) -> list:
    """Per run, whether most of its last tenth is at payoff-dominant equilibria."""
    late = {"burn_in": rounds - rounds // 10, "snapshots": 1, "engine": "compiled", "workers": 1}
    shares = simulate(game, agents, rounds, runs=runs, seed=seed, **late).frequencies
    return list(sum(shares[:, *best] for best in games.analyze(game).payoff_dominant) > 0.5)


def team(rng: np.random.Generator, shape: Sequence[int], noise: float = 0.0) -> Game:
    """A common payoff, uniform on [0, 1], with Gaussian noise that is each player's own."""
    return Game.common(rng.random(shape)).with_noise(noise, "gaussian")


def uneven_noise(rng: np.random.Generator) -> Game:
    """Each profile has its own noise level, and all players get the same draw."""
    table, levels = rng.random((5, 5)), rng.uniform(0, 0.4, (5, 5))
    points, weights = np.polynomial.hermite_e.hermegauss(15)  # A lottery with a normal's moments.
    return Game.lottery([Game.common(table + z * levels) for z in points], weights / weights.sum())


def zero_or_one(rng: np.random.Generator) -> Game:
    """All get 1 with the payoff as its chance, and otherwise 0."""
    table = rng.random((5, 5))
    levels = np.sort(table, axis=None)
    outcomes = [Game.common(1.0 * (table >= level)) for level in (*levels, 1.0)]
    return Game.lottery(outcomes, np.diff([0.0, *levels, 1.0]))


def general_sum(rng: np.random.Generator, noise: float) -> Game:
    """Several equilibria, of which both players prefer the same one."""
    while True:
        game = Game(rng.random((2, 5, 5)))
        analysis = games.analyze(game)
        if len(analysis.pure_nash) > 1 and len(analysis.payoff_dominant) == 1:
            return game.with_noise(noise, "gaussian")


def matrix_games(rounds: int, count: int) -> None:
    """One run in each of `count` games a row. The planner plays the same games."""
    shapes = [(5, 5), (4, 4, 4), (10, 10)]
    families = {f"`{name}`": lambda _, name=name: games.make(name) for name in CLIMBING}
    for shape, noise in [
        *zip(shapes, [0] * 3, strict=True),
        *itertools.product(shapes[:2], (0.1, 0.3)),
    ]:
        name = "x".join(map(str, shape)) + (f", noise {noise}" if noise else "")
        families[name] = lambda rng, shape=shape, noise=noise: team(rng, shape, noise)
    families["5x5, noise from 0 to 0.4 by profile"] = uneven_noise
    families["5x5, rewards of 0 or 1"] = zero_or_one

    heading("team game", "patient APLA", "planner", "difference")
    for index, (name, family) in enumerate(families.items()):
        rng, ours, planner = np.random.default_rng([SEED, index]), [], []
        is_close = "noise" in name or "0 or 1" in name
        for seed in range(SEED, SEED + (count if is_close else max(count // 5, 2))):
            game = family(rng)
            ours += ends_on_the_best(game, PatientAPLA, rounds, seed)
            planner.append(plan(game, rounds, seed).is_best)
        row(name, share(ours), share(planner), mean(100.0 * ours_less(ours, planner)))


def ours_less(ours: Sequence[bool], theirs: Sequence[bool]) -> np.ndarray:
    """The difference in each game."""
    return np.array(ours, np.float64) - np.array(theirs, np.float64)


def other_games(rounds: int, count: int) -> None:
    """Games that need not have a common payoff, and so have no planner."""
    heading("game", "patient APLA")
    for name in SUITE:
        game = games.load(ENVS / f"{name}.toml")
        row(f"`{name}`", share(ends_on_the_best(game, PatientAPLA, rounds, SEED, count)))
    for noise in (0, 0.1):
        rng, seeds = np.random.default_rng(SEED), range(SEED, SEED + 3 * count)
        found = [ends_on_the_best(general_sum(rng, noise), PatientAPLA, rounds, k) for k in seeds]
        row(f"general-sum 5x5, noise {noise}", share(np.ravel(found)))


def policy_rows(game: MarkovGame, discount: float, rounds: int, runs: int) -> pd.DataFrame:
    """The rows of `compare`, which score the final greedy policies."""
    agent = PatientAPLA(game.action_counts[0], horizon=rounds, discount=discount)
    return compare(game, agent, rounds=rounds, runs=runs, seed=SEED, workers=1)


def wei_and_luke(rounds: int, runs: int) -> None:
    """The matrix games among them are played as one state that never ends."""
    heading("Wei and Luke's game", "runs with optimal policies")
    found = []
    for name in WEI_AND_LUKE:
        game = games.make(name)
        if isinstance(game, Game):
            game = MarkovGame([game], [np.tile([1, 0], (*game.action_counts, 1))])
        found.append(policy_rows(game, 0.9, rounds, runs)["optimal_policy"].to_numpy())
        row(f"`{name}`", share(found[-1]))
    row("all twelve", share(np.concatenate(found), 1))


def lake_as_game(env: gymnasium.Env) -> MarkovGame:
    """The env's table, without its time limit. The goal pays a round later, as it is left."""
    table, goal = env.unwrapped.P, env.observation_space.n - 1
    moves = np.zeros((goal + 1, 4, goal + 2))
    for state, action in itertools.product(range(goal + 1), range(4)):
        for chance, following, reward, has_ended in table[state][action]:
            moves[state, action, -1 if has_ended and not reward else following] += chance
    return MarkovGame([Game([[1.0 * (state == goal)] * 4]) for state in table], list(moves))


def scores_in_env(env: gymnasium.Env, rounds: int, runs: int) -> Iterator[float]:
    """The exact worth of greedy policies that were learned in Gymnasium's own env."""
    game = lake_as_game(env)
    chance = game.value([np.full((game.num_states, 4), 0.25)], LAKE_DISCOUNT)[0]
    for seed in range(SEED, SEED + runs):
        agent = PatientAPLA(4, horizon=rounds, discount=LAKE_DISCOUNT, seed=seed)
        play(env, [agent], rounds=rounds, seed=seed)
        greedy = np.eye(4)[[agent.policy(state).argmax() for state in range(game.num_states)]]
        value = game.value([greedy], LAKE_DISCOUNT)[0]
        yield round((value - chance) / (game.optimal_value(LAKE_DISCOUNT) - chance), 12)


def lakes(rounds: int, runs: int, env_runs: int) -> None:
    """Scores go from 0, for uniform play, to 1."""
    heading("FrozenLake", "runs with optimal policies", "score", "score in Gymnasium's env")
    for name, is_slippery in (("plain", False), ("slippery", True)):
        env = gymnasium.make("FrozenLake-v1", is_slippery=is_slippery)
        rows = policy_rows(lake_as_game(env), LAKE_DISCOUNT, rounds, runs)
        in_env = np.array([*scores_in_env(env, rounds, env_runs)])
        scores = rows["policy_score"].to_numpy()
        row(name, share(rows["optimal_policy"]), mean(scores, 3), mean(in_env, 3))


def train(agents: Sequence[PatientAPLA], game: Game, rounds: int, rng: np.random.Generator) -> None:
    """Two agents in a team game with Gaussian noise, in place; `play` would take longer."""
    (first, second), table = agents, game.payoffs[0].tolist()
    for own, other in rng.normal(0, game.noise, (rounds, 2)).tolist():
        payoff = table[first.act()][second.act()]
        first.learn(payoff + own)
        second.learn(payoff + other)


def upsets(horizon: int, count: int) -> None:
    """The same 5x5 team games in each row. After an upset, play goes on for one more horizon."""
    rng, found = np.random.default_rng([SEED, 100]), {}
    for seed in range(SEED, SEED + count):
        game, redrawn = (team(rng, (5, 5), 0.2) for _ in range(2))
        table = game.payoffs[0].copy()
        best = table.max(axis=1).argmax()
        table[best - 1] = table[best] + 0.1
        improved = Game.common(table).with_noise(0.2, "gaussian")

        new = PatientAPLA(5, horizon=horizon)
        old = [PatientAPLA(5, horizon=horizon, seed=2 * seed + seat) for seat in range(2)]
        train(old, game, horizon // 2, rng)
        halfway = copy.deepcopy(old[0])
        train(old, game, horizon - horizon // 2, rng)
        shorter = [PatientAPLA(5, horizon=int(part * horizon)) for part in (0.7, 0.3)]
        cases = {
            "none": (game, [new, new]),
            "one horizon is 30% shorter": (game, [new, shorter[0]]),
            "one horizon is 70% shorter": (game, [new, shorter[1]]),
            "stopped at half the horizon": (game, [PatientAPLA(5, horizon=2 * horizon)] * 2),
            "a new partner halfway": (game, [halfway, new]),
            "a new partner at the horizon": (game, [old[0], new]),
            "play goes on past the horizon": (game, old),
            "all payoffs are drawn anew at the horizon": (redrawn, old),
            "an unused action becomes best by 0.1 at the horizon": (improved, old),
        }
        for name, case in cases.items():
            found.setdefault(name, []).extend(ends_on_the_best(*case, horizon, seed))
    heading("upset", "patient APLA", "difference from none")
    for name, own in found.items():
        row(name, share(own), mean(100.0 * ours_less(own, found["none"])))


def main() -> None:
    """Print every table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only check that the script runs")
    is_quick = parser.parse_args().quick
    rounds = 1000 if is_quick else 50_000
    matrix_games(rounds, 2 if is_quick else 1000)
    wei_and_luke(2 * rounds, 2 if is_quick else 100)
    lakes(4 * rounds, *((2, 2) if is_quick else (100, 10)))
    upsets(rounds, 2 if is_quick else 150)
    other_games(rounds, 2 if is_quick else 100)


if __name__ == "__main__":
    main()
