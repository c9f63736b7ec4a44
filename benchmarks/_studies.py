"""The experiments behind the results page. Each gives a row per run."""

import functools
import hashlib
import itertools
import json
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from apla_marl import Game, compare, games
from apla_marl.games import MarkovGame
from benchmarks import _families
from benchmarks._families import has_a_choice, with_noise_share
from benchmarks._learners import QUICK_ROUNDS, RECORD, ROOT, ROUNDS, Learner, play_all
from benchmarks._planner import plan
from benchmarks.tune import HEAVY_NOISE, NOISE_RIVALS

SEED = 2
GROUPS = ("Named", "General-sum", "Team", "Noisy", "Lottery", "Markov")
TEAMS = ("Team", "Noisy", "Lottery")  # The repeated games with one payoff for all.
FIELD = ("patient_apla", "apla", "lenient_q", "hysteretic_q")  # These meet each other.
HARDER = ("climbing", "penalty", "minimum_effort")
# The paper's rates times ten: its own are too slow for runs of this length.
PLAIN = Learner("apla", {"step_size": 1e-3, "aspiration_rate": 1e-2, "reward_range": "auto"})
AUTOMATA = ("plain APLA", "pla", "apla")
QUIET, LOUD = "5x5", "noisy 5x5"
HUNT_NOISE = {"noisy hunt": HEAVY_NOISE, "very noisy hunt": 0.8}
RAISE = 3  # Keeps the stag hunt's rewards positive in that noise, as the paper assumes.
_FAMILY_FILES = {
    "General-sum": ("general_5x5", "noisy_general_5x5"),
    "Team": ("team_5x5", "team_4x4x4", "team_10x10"),
    "Noisy": ("noisy_5x5", "noisy_4x4x4", "very_noisy_4x4x4"),
}


@dataclass(frozen=True)
class Sizes:
    rounds: int = ROUNDS
    runs: int = 120  # In each group, shared equally by its games and families.
    noise_games: int = 150
    ordinal_games: int = 78
    tournaments: int = 4
    long_rounds: int = 1_000_000


QUICK = Sizes(QUICK_ROUNDS, 2, 1, 1, 2, QUICK_ROUNDS)


def files(folder=""):
    return {path.stem: games.load(path) for path in sorted((ROOT / "envs" / folder).glob("*.toml"))}


def tuning_record():
    return json.loads((ROOT / RECORD).read_text(encoding="utf-8"))


def winners(section):
    return {name: Learner(**own["winner"]) for name, own in tuning_record()[section].items()}


def tuned_learners():
    """The learners of ``agents/``, each with the share of the noise that it was tuned to ignore."""
    shares = {name: own.tolerance_share for name, own in winners("learners").items()}
    paths = sorted((ROOT / "agents").glob("*.toml"))
    return {path.stem: Learner.from_file(path, shares.get(path.stem, 0.0)) for path in paths}


def draws(name, rng):
    """Without end: the game of this file with new seeds, wherever it has a choice of equilibria."""
    table = tomllib.loads((ROOT / "envs" / "families" / f"{name}.toml").read_text(encoding="utf-8"))
    noise = {key: table[key] for key in ("noise", "noise_kind") if key in table}
    while True:
        seed = {"seed": int(rng.integers(2**63))}
        if has_a_choice(game := games.make(table["game"], **table["arguments"] | noise | seed)):
            yield game


@functools.cache
def suite(runs):
    """Per group, games with their numbers of runs. A family gives a new game for every run."""
    rng = np.random.default_rng(SEED)
    fixed = {"Named": files(), "Lottery": files("lotteries"), "Markov": files("markov")}
    families = {group: [draws(own, rng) for own in names] for group, names in _FAMILY_FILES.items()}
    families["Lottery"] = [
        map(change, draws("team_5x5", rng), itertools.repeat(rng))
        for change in (_families.with_uneven_noise, _families.as_coins)
    ]
    families["Markov"] = [
        map(functools.partial(_families.layered, rng, (3, 3), 2, 3), itertools.repeat(has_chance))
        for has_chance in (False, True)
    ]
    found = {}
    for group in GROUPS:
        named, drawn = fixed.get(group, {}).values(), families.get(group, [])
        each = runs // (len(named) + len(drawn))
        found[group] = [(game, each) for game in named]
        found[group] += [(game, 1) for own in drawn for game in itertools.islice(own, each)]
        if not each:  # In a quick run, one game stands for its group.
            found[group] = [(next(iter(named or drawn[0])), runs)]
    return found


def whole_run(result):
    """Per run, the mean reward from the first round on."""
    rewards = result.history.mean_rewards.mean(axis=2)
    return np.average(rewards, axis=1, weights=np.diff(result.history.rounds, prepend=0))


def rescaled(welfare, game):
    """0 is what uniform play earns, and 1 what the best profile does."""
    if isinstance(game, MarkovGame):
        return np.nan
    table = game.payoffs.mean(axis=0)
    return (welfare - table.mean()) / (table.max() - table.mean())


@dataclass(frozen=True)
class Studies:
    """Parts are kept in `folder`. If `only` names some learners, the others' parts are reused."""

    sizes: Sizes
    workers: int | None
    folder: Path
    only: list | None

    def self_play(self):
        parts = [self._kept(self._on_suite, own).assign(agent=name) for name, own in self._tuned]
        return pd.concat([*parts, self._kept(self._planned).assign(agent="planner")])

    def cross_play(self):
        """Each seat's mean reward over the ordinal games, per pairing and tournament."""
        field, parts = [(name, own) for name, own in self._tuned if name in FIELD], []
        for (first, a), (second, b) in itertools.product(field, repeat=2):
            rows = self._kept(self._meeting, a, b)
            parts += [
                rows.assign(agent=name, reward=rows[seat], game="self" if a == b else "others")
                for name, seat in ((first, "first"), (second, "second"))
            ]
        return pd.concat(parts).groupby(["game", "agent", "run"], as_index=False)["reward"].mean()

    def untuned(self):
        """The paper's rule, told the true range of payoffs, and our optimist's defaults."""
        parts = []
        for name in ("stag_hunt", *HARDER):
            game = files()[name]
            plain = PLAIN.but(reward_range=(float(game.payoffs.min()), float(game.payoffs.max())))
            learners = {"plain APLA": plain, "optimistic_apla": Learner("optimistic_apla")}
            parts.append(self._play([game], learners, self.sizes.runs).assign(game=name))
        return pd.concat(parts)

    def under_noise(self):
        """The rules that the paper's claim is about, without noise and in heavy noise."""
        known = dict(self._tuned) | {"plain APLA": PLAIN}
        quiet = {name: known[name] for name in (*AUTOMATA, "hysteretic_q", *NOISE_RIVALS)}
        loud = quiet | {f"{name}, for noise": own for name, own in winners("for_noise").items()}
        parts = [
            self._kept(self._in_noise, own, level).assign(agent=name, game=label)
            for label, level, learners in ((QUIET, 0, quiet), (LOUD, HEAVY_NOISE, loud))
            for name, own in learners.items()
        ]
        raised = Game(files()["stag_hunt"].payoffs + RAISE)
        rivals = {name: own for name, own in loud.items() if own.agent == "mode_based"}
        for label, level in HUNT_NOISE.items():
            hunt, runs = [with_noise_share(raised, level)], self.sizes.runs
            paper = self._play(hunt, {"paper": Learner("apla")}, runs, self.sizes.long_rounds)
            rows = pd.concat([paper, self._play(hunt, rivals, runs)])
            parts.append(rows.assign(game=label))
        return pd.concat(parts)

    @property
    def _tuned(self):
        return tuned_learners().items()

    def _kept(self, study, *arguments):
        key = hashlib.sha256(repr((study.__name__, arguments, self.sizes)).encode()).hexdigest()
        path, names = self.folder / f"{key}.csv", {getattr(own, "agent", "") for own in arguments}
        if self.only is None or names & set(self.only) or not path.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            study(*arguments).to_csv(path, index=False)
        return pd.read_csv(path)

    def _play(self, played, learners, runs, rounds=None, **options):
        options |= {"rounds": rounds or self.sizes.rounds, "seed": SEED, "workers": self.workers}
        return play_all(played, learners, runs=runs, **options)

    def _on_suite(self, learner):
        parts, members = [], suite(self.sizes.runs)
        for group in GROUPS:
            for runs, batch in itertools.groupby(members[group], lambda member: member[1]):
                if played := [game for game, _ in batch if learner.can_play(game)]:
                    rows = self._play(played, {"it": learner}, runs, measures={"reward": whole_run})
                    rewards = map(rescaled, rows["reward"], [played[k] for k in rows["game"]])
                    parts.append(rows.assign(group=group, reward=list(rewards)))
        return pd.concat(parts)

    def _planned(self):
        rows, seeds = [], itertools.count()
        for group in TEAMS:
            for game, runs in suite(self.sizes.runs)[group]:
                for seed in itertools.islice(seeds, runs):
                    _, is_best, welfare, searched = plan(game, self.sizes.rounds, seed)
                    rows.append((group, 1.0 * is_best, rescaled(welfare, game), searched))
        return pd.DataFrame(rows, columns=["group", "success", "reward", "settling_round"])

    def _meeting(self, first, second):
        rows = compare(
            [f"ordinal(number={k + 1})" for k in range(self.sizes.ordinal_games)],
            [[first.spelt(), second.spelt()]],
            rounds=self.sizes.rounds,
            runs=self.sizes.tournaments,
            seed=SEED,
            workers=self.workers,
            measures={
                "first": lambda result: result.mean_rewards[:, 0],
                "second": lambda result: result.mean_rewards[:, 1],
            },
        )
        return rows.groupby("run", as_index=False)[["first", "second"]].mean()

    def _in_noise(self, learner, level):
        drawn = draws("team_5x5", np.random.default_rng([SEED, 1]))
        noisy = [with_noise_share(next(drawn), level) for _ in range(self.sizes.noise_games)]
        return self._play(noisy, {"it": learner}, 1)
