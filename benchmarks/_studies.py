"""The experiments behind the results page."""

import itertools
import json
from dataclasses import dataclass, replace

import pandas as pd

from apla_marl import Game, games, summarize
from benchmarks._learners import (
    QUICK_ROUNDS,
    RECORD,
    ROOT,
    ROUNDS,
    Learner,
    compare_learners,
    with_noise_share,
)
from benchmarks.tune import NOISE_RIVALS

SEED = 2
SUITE_NOISE = 0.1
NOISE_LEVELS = (0.0, 0.05, 0.1, 0.2, 0.4, 0.8)
RAISE = 3  # Keeps the stag hunt's rewards positive at all those levels, as the paper assumes.
SHAPES = {"5x5": (5, 5), "4x4x4": (4, 4, 4)}
CLASSICS = ("stag_hunt", "stag_hunt_5", "climbing", "penalty", "minimum_effort")
# The paper's rates times ten: its own are too slow for runs of this length.
PLAIN = Learner("apla", {"step_size": 1e-3, "aspiration_rate": 1e-2, "reward_range": "auto"})
AUTOMATA = ("plain APLA", "pla", "apla", "optimistic_apla")
# These compare single rewards, and so take a `tolerance`.
EXACTING = ("trial_and_error", "mode_based", "simple_experimentation")
_FIRST_GAME_SEED = 1_000_000  # Far from the small seeds that the defaults were tried on.


@dataclass(frozen=True)
class Sizes:
    rounds: int = ROUNDS
    runs: int = 100
    random_games: int = 400
    noisy_random_games: int = 150
    target_games: int = 2000
    long_rounds: int = 1_000_000


QUICK = Sizes(QUICK_ROUNDS, 2, 1, 1, 1, QUICK_ROUNDS)


def suite():
    return {path.stem: games.load(path) for path in sorted((ROOT / "envs").glob("*.toml"))}


def tuning_record():
    return json.loads((ROOT / RECORD).read_text(encoding="utf-8"))


def winners(section):
    return {name: Learner(**own["winner"]) for name, own in tuning_record()[section].items()}


def tuned_learners():
    """The learners of ``agents/``, each with the share of the noise that it was tuned to ignore."""
    shares = {name: own.tolerance_share for name, own in winners("learners").items()}
    paths = sorted((ROOT / "agents").glob("*.toml"))
    return {path.stem: Learner.from_file(path, shares.get(path.stem, 0.0)) for path in paths}


def random_games(shape, count, first_seed=_FIRST_GAME_SEED):
    """Common-payoff games with two or more equilibria."""
    drawn = (
        games.make("random", actions=shape, common=True, seed=seed)
        for seed in itertools.count(first_seed)
    )
    return list(itertools.islice((g for g in drawn if len(games.analyze(g).pure_nash) > 1), count))


def untuned(game):
    """Class defaults, and plain APLA told the game's true range of payoffs."""
    bounds = float(game.payoffs.min()), float(game.payoffs.max())
    plain = PLAIN.but(reward_range=bounds)
    names = ("optimistic_apla", "q_learning", "hysteretic_q")
    return {"plain APLA": plain} | {name: Learner(name) for name in names}


@dataclass(frozen=True)
class Studies:
    """Each study returns what `summarize` gives, indexed by condition, game and agent."""

    sizes: Sizes
    workers: int | None

    def _rows(self, labelled_games, learners, runs, rounds=None):
        options = {"rounds": rounds or self.sizes.rounds, "seed": SEED, "workers": self.workers}
        return compare_learners(labelled_games, learners, runs=runs, **options)

    def on_suite(self):
        """Every learner on every game, and on all of them pooled, without noise and with."""
        found = {}
        for condition, change in {
            "quiet": lambda game: game.with_noise(0),
            "noisy": lambda game: game if game.noise else with_noise_share(game, SUITE_NOISE),
        }.items():
            changed = [(name, change(game)) for name, game in suite().items()]
            rows = self._rows(changed, tuned_learners(), self.sizes.runs)
            found[condition] = pd.concat([rows, rows.assign(game="suite")])
        return _summaries(found)

    def on_random_games(self):
        """One run a game, so that the runs are independent and the intervals cover new games."""
        labelled = self._random_games()
        return _summaries({"quiet": self._rows(labelled, tuned_learners(), 1)})

    def without_tuning(self):
        """Also the tuned `apla` without its warm-up, first aspiring to the mean or top payoff."""
        tuned, parts = tuned_learners()["apla"], []
        classics = [(name, suite()[name]) for name in CLASSICS]
        for labelled, runs in ((classics, self.sizes.runs), (self._random_games(), 1)):
            for label, game in labelled:
                learners = untuned(game) | {
                    "from the mean": tuned.but(initial_aspiration=float(game.payoffs.mean())),
                    "from the top": tuned.but(initial_aspiration=float(game.payoffs.max())),
                }
                parts.append(self._rows([(label, game)], learners, runs))
        return _summaries({"quiet": pd.concat(parts)})

    def under_noise(self):
        """The rules that the paper's claim is about, at each level of noise."""
        known = tuned_learners() | {"plain APLA": PLAIN}
        learners = {name: known[name] for name in (*AUTOMATA, *NOISE_RIVALS, "hysteretic_q")}
        learners |= {f"{name}, for noise": own for name, own in winners("for_noise").items()}
        learners |= {
            f"{name}, no tolerance": replace(known[name], tolerance_share=0) for name in EXACTING
        }
        drawn, found = random_games(SHAPES["5x5"], self.sizes.noisy_random_games), {}
        for level in NOISE_LEVELS:
            hunt = [("stag_hunt", with_noise_share(suite()["stag_hunt"], level))]
            noisy = [("5x5", with_noise_share(game, level)) for game in drawn]
            found[level] = pd.concat(
                [self._rows(hunt, learners, self.sizes.runs), self._rows(noisy, learners, 1)]
            )
        return _summaries(found)

    def at_the_papers_values(self):
        """The paper's own APLA in its own game, with the longer runs that it needs."""
        sizes, learners, found = self.sizes, {"the paper's APLA": Learner("apla")}, {}
        hunt = suite()["stag_hunt"]
        hunts = {"stag_hunt": hunt, "raised": Game(hunt.payoffs + RAISE)}
        for level in NOISE_LEVELS:
            noisy = [(label, with_noise_share(game, level)) for label, game in hunts.items()]
            found[level] = self._rows(noisy, learners, sizes.runs, sizes.long_rounds)
        return _summaries(found)

    def on_many_games(self):
        """Enough games to tell which side of nine in ten the two optimists' defaults are on."""
        drawn = [("5x5", game) for game in random_games(SHAPES["5x5"], self.sizes.target_games)]
        learners = {name: Learner(name) for name in ("optimistic_apla", "hysteretic_q")}
        return _summaries({"quiet": self._rows(drawn, learners, 1)})

    def _random_games(self):
        count = self.sizes.random_games
        return [(label, g) for label, shape in SHAPES.items() for g in random_games(shape, count)]


def _summaries(rows_by_condition):
    parts = {
        condition: summarize(rows).set_index(["game", "agent"])
        for condition, rows in rows_by_condition.items()
    }
    return pd.concat(parts, names=["condition"]).sort_index()
