"""What the results page says in words. It is written only while all of this holds."""

from benchmarks._scores import OURS
from benchmarks._studies import (
    AUTOMATA,
    CLASSICS,
    NOISE_LEVELS,
    PLAIN,
    RAISE,
    suite,
    tuned_learners,
    winners,
)
from benchmarks.tune import NOISE_RIVALS

_LOWEST_SCALED_REWARD = 0.1


def broken_claims(found):
    claims = _of_the_ranking(found) | _of_the_papers_rule(found) | _of_noise(found)
    return [claim for claim, holds in claims.items() if not holds]


def _of_the_ranking(found):
    tuned, files = found.tuned, tuned_learners()
    leaders = ("hysteretic_q", *OURS)
    return {
        "the agent files hold the winners of the tuning": all(
            files.get(name) == winner for name, winner in winners("learners").items()
        ),
        "hysteretic_q ranks first, and apla second": found.ranking()[:2]
        == ["hysteretic_q", "apla"],
        "no learner of ours is clearly ahead of hysteretic_q in any game": not any(
            tuned[*at, name].beats(tuned[*at, "hysteretic_q"])
            for at in found.places()
            for name in OURS
        ),
        "the three leaders nearly solve the suite": all(
            tuned[condition, "suite", name].mean > 0.95
            for condition in ("quiet", "noisy")
            for name in leaders
        ),
        "apla is clearly ahead of optimistic_apla at 4x4x4": tuned["quiet", "4x4x4", "apla"].beats(
            tuned["quiet", "4x4x4", "optimistic_apla"]
        ),
        "tuning helped hysteretic_q at 4x4x4, and not optimistic_apla": [
            tuned["quiet", "4x4x4", name].beats(found.untuned["4x4x4", name])
            for name in ("hysteretic_q", "optimistic_apla")
        ]
        == [True, False],
    }


def _of_the_papers_rule(found):
    untuned, apla = found.untuned, tuned_learners()["apla"].parameters
    hard = [game for game in CLASSICS if game != "stag_hunt"]
    return {
        "plain APLA solves the stag hunt": untuned["stag_hunt", "plain APLA"].low > 0.9,
        "plain APLA misses the other four": all(untuned[g, "plain APLA"].high < 0.1 for g in hard),
        "optimistic_apla finds them": all(untuned[g, "optimistic_apla"].low > 0.8 for g in hard),
        "optimistic_apla reaches 90% at 5x5": found.many["optimistic_apla"].mean >= 0.9,
        "optimistic_apla falls short of 90% at 4x4x4": untuned["4x4x4", "optimistic_apla"].high
        < 0.9,
        "the tuned apla solves the five games from the top, and does worse from the mean": all(
            untuned[g, "from the top"].low > 0.9
            and untuned[g, "from the top"].beats(untuned[g, "from the mean"])
            for g in CLASSICS
        ),
        "the tuned apla's aspiration is slower than its strategy": apla["aspiration_rate"]
        < _LOWEST_SCALED_REWARD * apla["step_size"],
        "plain APLA's is faster": PLAIN.parameters["aspiration_rate"]
        > PLAIN.parameters["step_size"],
    }


def _of_noise(found):
    noise, paper = found.noise, "the paper's APLA"
    _, faint, light, _, heavy, heaviest = NOISE_LEVELS
    payoffs = suite()["stag_hunt"].payoffs
    span = payoffs.max() - payoffs.min()
    plain = ("plain APLA", "pla")
    return {
        "every automaton keeps more than four of the rivals, at either of their settings": all(
            found.kept(name) > found.kept(rival + setting)
            for name in AUTOMATA
            for rival in set(NOISE_RIVALS) - {"sample_experimentation"}
            for setting in ("", ", for noise")
        ),
        "hysteretic_q keeps as much as automata do": found.kept("hysteretic_q")
        >= min(map(found.kept, AUTOMATA)),
        "the mood-based rules fail without a tolerance": all(
            noise[faint, game, f"{name}, no tolerance"].mean == 0
            for game in ("5x5", "stag_hunt")
            for name in ("trial_and_error", "mode_based")
        ),
        "aspiration_learning is ahead of the plain automata in light noise": all(
            noise[light, "5x5", "aspiration_learning"].beats(noise[light, "5x5", name])
            for name in plain
        ),
        "sample_experimentation is level with them in heavy noise": not any(
            noise[level, "5x5", name].beats(noise[level, "5x5", "sample_experimentation"])
            for level in (heavy, heaviest)
            for name in plain
        ),
        "the paper's APLA keeps the stag up to heavy noise, on positive rewards": all(
            noise[level, "raised", paper].low > 0.9 for level in NOISE_LEVELS[:-1]
        ),
        "and loses it to mode_based in the heaviest": noise[
            heaviest, "stag_hunt", "mode_based"
        ].beats(noise[heaviest, "raised", paper]),
        "on scaled rewards it loses it sooner": all(
            noise[heavy, "raised", paper].beats(noise[heavy, "stag_hunt", name])
            for name in (paper, "plain APLA")
        ),
        "only the raised game's rewards stay positive": payoffs.min() - heavy * span
        < 0
        < payoffs.min() + RAISE - heaviest * span,
        "the three leaders keep the stag at every level": all(
            noise[level, "stag_hunt", name].low > 0.9
            for level in NOISE_LEVELS
            for name in ("hysteretic_q", *OURS)
        ),
    }
