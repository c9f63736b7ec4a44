import pytest

from apla_marl import Game, games


def test_analyze_finds_the_equilibrium_of_matching_pennies(command):
    text = command("analyze", "matching_pennies")
    assert "({heads: 0.5, tails: 0.5}, {heads: 0.5, tails: 0.5})" in text
    assert "Mixed equilibria: only pure ones" in command("analyze", "prisoners_dilemma")


def test_analyze_gives_each_player_its_own_strategy_and_names(command):
    names = [["up", "[b]down\x1b[2J"], ["l", "m", "r"]]
    games.save(Game.zero_sum([[3, 9, 0], [0, 9, 1]], action_names=names), "game.toml")
    found = command.json("analyze", "game.toml")
    assert found["mixed_nash"] == [[[0.25, 0.75], [0.25, 0, 0.75]]]
    assert found["mixed_nash_note"] is None
    text = command("analyze", "game.toml")
    assert "({up: 0.25, [b]down" in text
    assert ": 0.75}, {l: 0.25, r: 0.75})" in text
    assert "\x1b" not in text


@pytest.mark.parametrize(
    ("game", "reason"),
    [("chicken(crash=1)", "infinitely many"), ("pure_coordination(actions=11)", "too large")],
)
def test_analyze_says_why_it_lists_no_mixed_equilibria_and_goes_on(command, game, reason):
    text, found = command("analyze", game), command.json("analyze", game)
    assert found["mixed_nash"] is None
    assert reason in found["mixed_nash_note"]
    assert f"not listed. {found['mixed_nash_note']}. The assumptions" in text


def test_analyze_takes_a_tolerance_and_says_so(command):
    found = command.json("analyze", "prisoners_dilemma", "--tolerance", 2)
    assert (len(found["pure_nash"]), len(found["mixed_nash"]), found["tolerance"]) == (4, 1, 2)
    for game in ("prisoners_dilemma", "boutilier"):
        assert "Payoffs within 2 count as equal" in command("analyze", game, "--tolerance", 2)
    assert "tolerance must be" in command.error("analyze", "stag_hunt", "--tolerance", -1)
