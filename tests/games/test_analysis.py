import itertools
import math
import warnings

import numpy as np
import pytest

from apla_marl import Game, games


class BruteForce:
    """The definitions, word for word."""

    def __init__(self, game, tolerance=0):
        self.t = tolerance
        self.counts, self.players = game.action_counts, range(game.num_players)
        self.profiles = list(itertools.product(*map(range, self.counts)))
        self.u = {profile: game.payoff(profile) for profile in self.profiles}
        self.nash = [p for p in self.profiles if all(p in self.best(p, i) for i in self.players)]

    def moves(self, p, i):
        return [(*p[:i], a, *p[i + 1 :]) for a in range(self.counts[i])]

    def best(self, p, i):
        moves = self.moves(p, i)
        return [q for q in moves if all(self.u[q][i] >= self.u[r][i] - self.t for r in moves)]

    def all_prefer(self, p, q):
        return all(self.u[p][i] > self.u[q][i] + self.t for i in self.players)

    def payoff_dominant(self):
        # Each equilibrium's closure under "is not strictly preferred to" is a candidate.
        candidates = []
        for start in self.nash:
            inside = {start}
            for _ in self.nash:
                inside |= {q for q in self.nash for p in inside if not self.all_prefer(p, q)}
            candidates.append(sorted(inside))
        return min(candidates, key=len, default=[])

    def risk_dominant(self):
        def product(p, q, doubt):
            u = self.u
            losses = u[p][0] - u[q[0], p[1]][0], u[p][1] - u[p[0], q[1]][1]
            return math.prod(max(loss + doubt, 0) for loss in losses)

        def beats(p, q):
            return product(p, q, -self.t) > product(q, p, self.t)

        if len(self.players) != 2:
            return []
        return [p for p in self.nash if not any(beats(q, p) for q in self.nash)]

    def welfare_optimal(self):
        top = max(map(sum, self.u.values()))
        return [p for p in self.profiles if sum(self.u[p]) >= top - self.t]

    def is_weakly_acyclic(self):
        better = {
            p: {
                q
                for i in self.players
                for q in self.moves(p, i)
                if self.u[q][i] > self.u[p][i] + self.t
            }
            for p in self.profiles
        }
        reaching = set(self.nash)
        for _ in self.profiles:
            reaching |= {p for p in self.profiles if better[p] & reaching}
        return len(reaching) == len(self.profiles)

    def breaks_coordination(self, p):
        if p in self.nash:
            return not any(self.all_prefer(p, q) for i in self.players for q in self.moves(p, i))
        return not any(
            all(self.u[q][j] >= self.u[p][j] - self.t for j in self.players)
            for i in self.players
            if p not in self.best(p, i)
            for q in self.best(p, i)
        )


def random_games(count, players):
    """Few payoff levels make ties; a common part makes equilibria and coordination likely."""
    rng = np.random.default_rng(players)
    for _ in range(count):
        counts = rng.integers(1, {1: 5, 2: 6, 3: 4, 4: 3}[players], size=players)
        common = rng.integers(rng.choice([1, 3, 9]), size=counts)
        yield Game(common + rng.integers(rng.choice([1, 2, 3, 9]), size=(players, *counts)))


@pytest.mark.parametrize("players", [1, 2, 3, 4])
@pytest.mark.parametrize(("tolerance", "count"), [(0, 250), (1, 40), (2.5, 40)])
def test_analysis_equals_brute_force_on_random_games_with_ties(players, tolerance, count):
    verdicts = set()
    for game in random_games(count, players):
        analysis, brute = games.analyze(game, tolerance=tolerance), BruteForce(game, tolerance)
        best = [[p in brute.best(p, i) for p in brute.profiles] for i in brute.players]
        assert analysis.best_responses.reshape(players, -1).tolist() == best
        assert analysis.pure_nash == brute.nash
        assert analysis.payoff_dominant == brute.payoff_dominant()
        assert analysis.risk_dominant == brute.risk_dominant()
        assert analysis.welfare_optimal == brute.welfare_optimal()
        assert analysis.is_weakly_acyclic is brute.is_weakly_acyclic()
        assert analysis.has_positive_payoffs is (min(map(min, brute.u.values())) > 0)
        broken = [p for p in brute.profiles if brute.breaks_coordination(p)]
        assert analysis.is_coordination is (not broken)
        assert analysis.coordination_counterexample in (broken or [None])
        verdicts.add(analysis.is_coordination)
    assert verdicts == {False, True}


@pytest.mark.parametrize("scale", [0.1, 1 / 3, 1e-300, 1e300, 1e307])
def test_the_unit_of_payoffs_changes_nothing(scale):
    for game in random_games(100, 2):
        plain, scaled = games.analyze(game), games.analyze(Game(game.payoffs * scale))
        assert scaled.risk_dominant == plain.risk_dominant
        assert scaled.welfare_optimal == plain.welfare_optimal


@pytest.mark.parametrize("scale", [0.1, 1e-300, 1e307])
def test_a_gap_that_equals_the_tolerance_ties_in_any_unit(scale):
    facts = ["pure_nash", "payoff_dominant", "risk_dominant", "welfare_optimal", "is_coordination"]
    for game in random_games(60, 2):
        plain = games.analyze(game, tolerance=1)
        scaled = games.analyze(Game((game.payoffs - 1) * scale), tolerance=scale)
        assert [getattr(scaled, own) for own in facts] == [getattr(plain, own) for own in facts]


def test_a_vast_tolerance_ties_everything_but_leaves_payoffs_positive():
    analysis = games.analyze(Game(games.make("stag_hunt").payoffs * 1e-300), tolerance=1e308)
    assert analysis.risk_dominant == analysis.welfare_optimal == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert analysis.has_positive_payoffs


def test_a_tolerance_reaches_the_stages_of_a_markov_game():
    exact, loose = (games.analyze("common_interest", tolerance=own) for own in (0, 0.1))
    assert exact.stages[0].pure_nash == [(1, 1)]
    assert len(loose.stages[0].pure_nash) == 4
    assert loose.optimal_value == exact.optimal_value


@pytest.mark.parametrize("tolerance", [-1e-9, math.nan, math.inf, "0.1", None, True])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(ValueError, match="tolerance must be a finite number"):
        games.analyze("stag_hunt", tolerance=tolerance)


def test_an_equilibrium_out_of_reach_of_a_cycle_is_not_weakly_acyclic():
    cells = [[(2, 1), (1, 2), (0, 0)], [(1, 2), (2, 1), (0, 0)], [(0, 0), (0, 0), (3, 3)]]
    analysis = games.analyze(Game.from_cells(cells))
    assert (analysis.pure_nash, analysis.is_weakly_acyclic) == ([(2, 2)], False)


def test_the_stag_pays_best_and_the_hare_is_safest():
    analysis = games.analyze("stag_hunt(noise=9)")
    assert analysis.pure_nash == [(0, 0), (1, 1)]
    assert (analysis.payoff_dominant, analysis.risk_dominant) == ([(0, 0)], [(1, 1)])
    assert analysis.has_positive_payoffs
    assert type(analysis.pure_nash[0][0]) is int


@pytest.mark.parametrize("name", ["stag_hunt", "climbing", "penalty", "common_pool"])
def test_known_coordination_games_pass(name):
    assert games.analyze(name).is_coordination


@pytest.mark.parametrize(
    "name", ["minimum_effort", "network_formation(players=3)", "stag_hunt(players=5)"]
)
def test_known_other_games_fail_at_a_profile_that_breaks_the_definition(name):
    profile = games.analyze(name).coordination_counterexample
    assert profile is not None
    assert BruteForce(games.make(name)).breaks_coordination(profile)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("network_formation(players=3)", 5),
        ("network_formation", 58),
        ("common_pool(levels=3)", 0),
        ("congestion(players=14)", math.comb(14, 7)),
    ],
)
def test_known_numbers_of_equilibria(name, count):
    assert len(games.analyze(name).pure_nash) == count


@pytest.mark.parametrize("players", [2, 3, 4])
def test_equilibria_equal_quantecons(players):
    with warnings.catch_warnings(action="ignore"):
        theory = pytest.importorskip("quantecon.game_theory")
    for game in random_games(60, players):
        theirs = theory.NormalFormGame(np.moveaxis(game.payoffs, 0, -1).copy())
        assert games.analyze(game).pure_nash == sorted(theory.pure_nash_brute(theirs, tol=0))
