import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import apla_marl
from apla_marl import Game, agents, games, simulate
from apla_marl.paper import _papers_step, _theory, _two_trembles

FAST = "apla(step_size=0.1, aspiration_rate=0.5, tremble=0.05)"


def test_reproduce_prints_the_papers_result_and_writes_the_figure_and_its_data(command):
    text = command("reproduce", "--out", "a/b", "--runs", 8)
    found = command.json("reproduce", "--out", "a/b", "--runs", 8)["shares"]
    assert found["apla"]["(A, A)"] == pytest.approx(0.990, abs=0.001)
    assert found["pla"]["(B, B)"] == pytest.approx(0.987, abs=0.001)
    assert f"APLA (h = 0.01) {found['apla']['(A, A)']:.4f} +- " in text
    assert Path("a/b/stag_hunt.png").read_bytes().startswith(b"\x89PNG")
    last = pd.read_csv("a/b/stag_hunt.csv").query("round == 200000").groupby("agent")
    assert last.size().to_dict() == {"apla": 16, "pla": 16}
    assert last.probability_A.mean().round(1).to_dict() == {"apla": 1, "pla": 0}
    assert last.aspiration.mean().round(1).to_dict() == {"apla": 5, "pla": 4}


def test_reproduce_in_full_adds_the_theory(command, monkeypatch):
    monkeypatch.setattr(_theory, "PERTURBATIONS", (0.01,))
    monkeypatch.setattr(_theory, "PRECISION", 0.003)
    monkeypatch.setattr(_theory, "RATES", ((0.1, 0.8),))
    monkeypatch.setattr(_theory, "STEP_SIZES", (0.1,))
    monkeypatch.setattr(_papers_step, "MAX_STEPS", 5 * 10**7)
    monkeypatch.setattr(_papers_step, "CASES", [("pla", "(A, A)")])
    monkeypatch.setattr(_two_trembles, "SAMPLES", 200_000)
    monkeypatch.setattr(_two_trembles, "PRECISION", 0.03)
    assert "APLA from (A, A)" in command("reproduce", "--full", "--runs", 2)
    shares, escapes = (pd.read_csv(f"results/theory_{kind}.csv") for kind in ("shares", "escapes"))
    assert shares.hare[0] == pytest.approx(0.083, abs=0.01)
    np.testing.assert_allclose(escapes.log10_rounds, [3.27, 4.76, 5.84, 4.80], atol=0.1)
    assert Path("results/theory.png").exists()
    own = pd.read_csv("results/theory_paper_escapes.csv").iloc[0]
    assert own.extrapolated
    assert own.log10_rounds == pytest.approx(336, abs=3 * own.log10_error)
    # Two trembles a round apart explain the time to leave the stag; two at once never do leave.
    pairs = pd.read_csv("results/theory_two_trembles.csv")
    assert pairs.chance_at_once[0] == 0 < pairs.chance_next_round[0]
    errors = np.hypot(pairs.predicted_log10_error, pairs.log10_error)
    assert (abs(pairs.predicted_log10_rounds - pairs.log10_rounds) < 3.5 * errors).all()


def test_list_names_every_game_and_agent_with_its_defaults(command):
    found = command.json("list")
    assert (list(found["games"]), list(found["agents"])) == (games.names(), agents.names())
    assert found["agents"]["apla"]["parameters"]["step_size"] == 1e-4
    assert "players=3, levels=4" in command("list")


def test_run_gives_what_simulate_gives(command):
    game, seats = "random(actions=[2, 3])", ["pla", "q_learning"]
    arguments = ["run", game, "--agent", seats[0], "--agent", seats[1], "--rounds", "1e4"]
    arguments += ["--runs", 3, "--burn-in", 10, "--seed", 4]
    expected = simulate(game, seats, 10_000, runs=3, burn_in=10, seed=4)
    assert command.json(*arguments)["frequencies"] == expected.frequencies.tolist()
    text = command(*arguments, "--plot", "new/run.png")
    assert f"(1, 2) {expected.frequencies[:, 1, 2].mean():.4f} +- " in text
    assert Path("new/run.png").exists()


def test_run_shows_a_drawn_seed_and_a_parameter_that_was_set_to_suit_the_game(command):
    text = command("run", "climbing", "--rounds", 100)
    assert "apla(reward_range='auto')" in text
    seed = text.partition("seed ")[2].partition(",")[0]
    assert command("run", "climbing", "--rounds", 100, "--seed", seed) == text


def test_run_sums_up_a_game_of_many_players(command):
    assert "all 100 players" in command("run", "stag_hunt(players=100)", "--rounds", 100)


def test_analyze_prints_the_table_as_it_was_read(command):
    Path("game.csv").write_text(';left;right\nup;"5; 4";"1; 0,5"\ndown;"3; 1";"4; 4"\n')
    text = command("analyze", "game.csv")
    assert "up 5, 4 * 1, 0.5 down 3, 1 4, 4 *" in text
    assert "Pure equilibria: (up, left), (down, right)" in text


@pytest.mark.parametrize(
    ("arguments", "phrases"),
    [
        (["stag_hunt"], ["theorem hold for the game", "(the safe ones): (B, B)"]),
        (["stag_hunt", "--agent", "apla"], ["Property 2, a fast aspiration: yes"]),
        (["stag_hunt", "--agent", "apla(step_size=0.01)"], ["a fast aspiration: NO", "do NOT"]),
        (["stag_hunt", "--agent", "optimistic_apla"], ["aspiration_decay is our extension"]),
        (["stag_hunt", "--agent", "exp3"], ["about apla and pla alone"]),
        (["minimum_effort"], ["a coordination game: NO; at "]),
        (["climbing"], ["positive payoffs: NO; the lowest payoff is -30"]),
        (["matching_pennies"], ["Pure equilibria: none", "Weakly acyclic: no"]),
        (["climbing_stochastic"], ["a lottery, of which this is the mean", "no noise: NO"]),
        (["network_formation"], ["and 46 more", "first 128 of 4,096"]),
    ],
)
def test_analyze_says_whether_the_papers_assumptions_hold(command, arguments, phrases):
    text = command("analyze", *arguments)
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_analyze_gives_programs_the_same_facts(command):
    found = command.json("analyze", "stag_hunt")
    assert (found["payoff_dominant"], found["risk_dominant"]) == ([[0, 0]], [[1, 1]])
    assert found["payoffs"] == games.make("stag_hunt").payoffs.tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("h", "stable", "words"),
    [
        (0.01, [0, 0], "(A, A), which is payoff-dominant"),
        (1, [1, 1], "(B, B), which is risk-dominant"),
    ],
)
def test_stability_names_the_stable_equilibrium(command, h, stable, words):
    arguments = ["stability", "stag_hunt", "--agent", f"{FAST[:-1]}, min_satisfaction={h})"]
    arguments += ["--seed", 0, "--samples", 2000]
    assert f"{words}, is the stable equilibrium" in command(*arguments)
    assert Path("results/stability.png").exists()
    found = command.json(*arguments)
    assert found["stable"] == stable
    times = {tuple(own["start"]): own["log10_rounds"] for own in found["escape_times"]}
    assert max(times, key=times.get) == tuple(stable)


@pytest.mark.parametrize(
    ("game", "agent", "phrases"),
    [
        ("stag_hunt", "apla", ["cannot be told at these values", "NOT the long run", "unknown"]),
        ("stag_hunt(noise=0.5)", FAST, ["No limit chain: a game with noise"]),
        ("stag_hunt", "simple_experimentation", ["No limit chain", "No escape times"]),
        ("matching_pennies", FAST, ["No single profile stands out", "no pure equilibrium"]),
    ],
)
def test_stability_says_what_it_cannot_tell(command, game, agent, phrases):
    budgets = ["--max-rounds", "2e7", "--max-steps", "2e6", "--seed", 0]
    text = command("stability", game, "--agent", agent, *budgets)
    assert [phrase for phrase in phrases if phrase not in text] == []


@pytest.mark.parametrize("arguments", [["analyze"], ["run"], ["stability", "--agent", FAST]])
def test_names_from_a_file_cannot_steer_the_terminal(command, arguments):
    names = [["\x1b[2J", "[bold]$x^$"]] * 2
    games.save(Game(games.make("stag_hunt").payoffs, name="\x1b]0;", action_names=names), "g.toml")
    text = command(*arguments, "g.toml")
    assert "\x1b" not in text
    assert "[bold]$x^$" in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["rnu"], "rnu"),
        (["run"], "GAME"),
        (["run", "stag_hnut"], "did you mean 'stag_hunt'"),
        (["run", "missing.csv"], "missing.csv"),
        (["run", "stag_hunt", "--agent", "alpa"], "did you mean 'apla'"),
        (["run", "stag_hunt", "--agent", "apla(trembel=0.1)"], "did you mean 'tremble'"),
        (["run", "stag_hunt", "--agent", "apla(tremble=2)"], "tremble"),
        (["run", "stag_hunt", *["--agent", "apla"] * 3], "3"),
        (["run", "stag_hunt", "--rounds", "1.5"], "not a whole number"),
        (["run", "stag_hunt", "--rounds", "1e999999999"], "not a whole number"),
        (["run", "stag_hunt", "--runs", "1e12"], "fewer runs"),
        (["run", "stag_hunt", "--round", "5"], "--rounds"),
        (["run", "stag_hunt(noise=1)", "--engine", "jump"], "noise"),
        (["run", "stag_hunt", "--plot", "run.docx"], "cannot draw"),
        (["analyze", "stag_hunt(players=100)"], "table"),
        (["stability", "stag_hunt(players=20)"], "65,536 profiles"),
        (["stability", "boutilier"], "boutilier is a Markov game"),
        (["analyze", "boutilier", "--agent", "apla"], "boutilier is a Markov game"),
        (["analyze", "boutilier", "--discount", "1"], "discount must be"),
        (["analyze", "stag_hunt", "--discount", "0.5"], "is for a Markov game"),
        (["run", "boutilier", "--observation", "last_actions"], "observe the state"),
        (["run", "stag_hunt", "--observation", "last_action"], "did you mean 'last_actions'"),
        (["stability", "stag_hunt", "--trembles", "3"], "trembles"),
        (["reproduce", "--out", __file__], "test_commands.py"),
    ],
)
def test_a_mistake_is_one_line_that_names_the_cause(command, arguments, cause):
    line = command.error(*arguments)
    assert line.startswith("apla-marl: error: ")
    assert cause in line
    assert not list(Path().iterdir())


def test_the_module_and_the_script_are_the_same_program():
    for start in ([sys.executable, "-m", "apla_marl"], [Path(sys.executable).parent / "apla-marl"]):
        done = subprocess.run([*start, "--version"], capture_output=True, text=True, check=True)
        assert done.stdout == f"apla-marl {apla_marl.__version__}\n"


def test_with_no_command_it_prints_the_help(command):
    assert "reproduce" in command()
