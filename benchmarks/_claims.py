"""What the results page says in words. It is written only while all of this holds."""

from benchmarks._studies import (
    AUTOMATA,
    FIELD,
    HARDER,
    HUNT_NOISE,
    LOUD,
    RAISE,
    files,
    tuned_learners,
    winners,
)
from benchmarks.tune import NOISE_RIVALS


def broken_claims(found):
    claims = _of_the_ranking(found) | _of_the_paper(found)
    return [claim for claim, holds in claims.items() if not holds]


def _of_the_ranking(found):
    suite, ordinal, best = found.suite, found.ordinal, "patient_apla"
    others = [name for name in suite.ranking("All") if name != best]
    return {
        "the agent files hold the winners of the tuning": (
            winners("learners").items() <= tuned_learners().items()
        ),
        "patient_apla is ahead of all overall, in noise, in lotteries and in Markov games": all(
            suite.is_ahead(group, best, name)
            for group in ("All", "Noisy", "Lottery", "Markov")
            for name in others
        ),
        "none of the next three is ahead of another": not any(
            suite.is_ahead("All", one, other) for one in others[:3] for other in others[:3]
        ),
        "apla is ahead of patient_apla in welfare, and settles sooner": (
            suite.is_ahead("Teams", "apla", best, "reward")
            and suite.is_ahead("Teams", best, "apla", "settling_round")
        ),
        "distributed_q solves team games, and fails in noise and lotteries": (
            suite.of("Team", "distributed_q").low > 0.9
            and all(suite.of(own, "distributed_q").high < 0.5 for own in ("Noisy", "Lottery"))
        ),
        "against the others, apla is ahead of patient_apla": (
            ordinal.is_ahead("others", "apla", best, "reward")
        ),
        "in the ordinal games' self-play, lenient_q is ahead of all": all(
            ordinal.is_ahead("self", "lenient_q", name, "reward")
            for name in set(FIELD) - {"lenient_q"}
        ),
        "the tournament has four learners": len(FIELD) == 4,
    }


def _of_the_paper(found):
    untuned, noise, hunt = found.untuned, found.noise, files()["stag_hunt"].payoffs
    apla = tuned_learners()["apla"].parameters
    heavy, heaviest = HUNT_NOISE
    return {
        "plain APLA solves the stag hunt": untuned.of("stag_hunt", "plain APLA").low > 0.9,
        "it misses the harder games, and optimistic_apla finds them": all(
            untuned.of(own, "plain APLA").high < 0.1
            and untuned.of(own, "optimistic_apla").low > 0.8
            for own in HARDER
        ),
        # Scaled rewards are at least 0.1, and the strategy moves by the step times the reward.
        "the tuned apla's aspiration is slower than its strategy": (
            apla["aspiration_rate"] < 0.1 * apla["step_size"]
        ),
        "in noise each automaton is ahead of the rivals, but for the paper's exception": all(
            noise.is_ahead(LOUD, name, found.at_its_best(LOUD, rival))
            for name in AUTOMATA
            for rival in set(NOISE_RIVALS) - {"sample_experimentation"}
        ),
        "no automaton is ahead of hysteretic_q in noise": not any(
            noise.is_ahead(LOUD, name, "hysteretic_q") for name in AUTOMATA
        ),
        "the paper's APLA keeps the stag in heavy noise": noise.of(heavy, "paper").low > 0.9,
        "and loses it to mode_based in the heaviest": noise.is_ahead(
            heaviest, found.at_its_best(heaviest, "mode_based"), "paper"
        ),
        "the raised stag hunt's rewards stay positive": (
            hunt.min() + RAISE > HUNT_NOISE[heaviest] * (hunt.max() - hunt.min())
        ),
    }
