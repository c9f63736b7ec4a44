"""Tunes every learner with the same effort, and writes the winners to ``agents/``."""

import inspect
import itertools
import json
from dataclasses import asdict

import numpy as np

from apla_marl import make_agents
from benchmarks._families import repeated_games, tuning_games, with_noise_share
from benchmarks._learners import (
    QUICK_ROUNDS,
    RECORD,
    ROUNDS,
    Learner,
    parse_options,
    play_all,
    write,
)

SEED = 1
# Successive halving: how many candidates play how many new games, once each.
STAGES = ((48, 30), (12, 60), (4, 150))
QUICK_STAGES = ((2, 5), (2, 1))
# The paper says that automata stand noise better than these. So that a setting chosen mostly for
# little noise does not decide that, they are tuned once more, for heavy noise alone.
NOISE_RIVALS = (
    "trial_and_error",
    "mode_based",
    "simple_experimentation",
    "sample_experimentation",
    "aspiration_learning",
)
HEAVY_NOISE = 0.4
NOISE_STAGES = ((24, 20), (6, 40), (3, 60))

_STEP, _TREMBLE, _RATE, _WARM_UP = (5e-4, 0.1), (1e-3, 0.05), (0.01, 0.5), (20, 5000)
_FADING = {"exploration_decay": (7e-5, 1e-3), "min_exploration": _TREMBLE}
_AUTO = {"reward_range": ["auto"]}
_TOLERANCE = {"tolerance_share": [0.0, 0.25, 0.5, 0.75, 1.0]}
# A pair is a range, searched on a log scale, and a list gives the choices.
SPACES = {
    "apla": {
        "step_size": _STEP,
        "aspiration_rate": (1e-4, 0.5),
        "tremble": _TREMBLE,
        "min_satisfaction": (1e-3, 0.1),
        **_AUTO,
    },
    "optimistic_apla": {
        "step_size": (2e-3, 0.1),
        "aspiration_rate": _RATE,
        "aspiration_decay": (3e-5, 3e-3),
        "tremble": _TREMBLE,
        "min_satisfaction": (1e-3, 0.1),
    },
    "pla": {"step_size": (5e-4, 0.5), "tremble": _TREMBLE, **_AUTO},
    "reward_inaction": {"step_size": (5e-4, 0.5)},
    "replicator": {"initial_propensity": (0.01, 100.0)},
    "q_learning": {"learning_rate": (3e-3, 0.9), **_FADING, "exploration_decay": (7e-5, 1e-2)},
    "hysteretic_q": {"learning_rate": (3e-3, 0.9), "bad_news_rate": (3e-5, 1e-2), **_FADING},
    "distributed_q": _FADING,
    "fmq": {
        "learning_rate": (3e-3, 0.5),
        "weight": (0.3, 100.0),
        "temperature": (0.3, 30.0),
        "temperature_decay": (1e-4, 3e-3),
        "min_temperature": (1e-3, 0.05),
    },
    "lenient_q": {
        "learning_rate": (3e-3, 0.5),
        "leniency": (0.1, 100.0),
        "moderation": (2e-3, 1.0),
        "cooling": [0.995, 0.998, 0.999, 0.9993, 0.9995],
    },
    "log_linear": {"relative_temperature": (5e-3, 0.3), "revision": (0.02, 1.0)},
    "simple_experimentation": {"exploration": (1e-3, 0.3), **_TOLERANCE},
    "sample_experimentation": {
        "exploration": (5e-3, 0.3),
        "phase_length": (30, 3000),
        "inertia": (0.05, 0.8),
        "margin": (2e-3, 0.2),
    },
    "trial_and_error": {"exploration": (1e-3, 0.3), "min_settling": (1e-3, 0.5), **_TOLERANCE},
    "mode_based": {"perturbation": (1e-6, 0.1), "warm_up": _WARM_UP, **_TOLERANCE},
    "aspiration_learning": {
        "aspiration_rate": (3e-5, 0.03),
        "tremble": (1e-4, 0.03),
        "tremble_size": (2e-3, 0.2),
        "min_inertia": (0.01, 0.9),
        "sensitivity": (0.1, 30.0),
        "warm_up": _WARM_UP,
    },
    "wolf_phc": {
        "learning_rate": (0.01, 0.9),
        "win_rate": (1e-4, 0.03),
        "lose_rate": (4e-4, 0.1),
        "rate_decay": (1e-5, 1e-2),
        "exploration": (1e-3, 0.2),
    },
    "exp3": {"exploration": (1e-3, 0.3)},
}


def default_agent(name):
    return make_agents("stag_hunt", name)["player_0"]


def candidates(name, count):
    """The class's defaults, and then a Latin hypercube over the learner's space."""
    rng, space = np.random.default_rng([SEED, *name.encode()]), SPACES[name]
    defaults = inspect.signature(type(default_agent(name))).parameters
    # The documented advice is a tolerance of the noise's full width.
    points = [{key: defaults[key].default if key in defaults else 1.0 for key in space}]
    places = {key: (rng.permutation(count - 1) + 0.5) / (count - 1) for key in space}
    points += [{key: _value(space[key], places[key][k]) for key in space} for k in range(count - 1)]
    shares = [point.pop("tolerance_share", 0.0) for point in points]
    return [
        Learner(name, {key: value for key, value in point.items() if value is not None}, share)
        for point, share in zip(points, shares, strict=True)
    ]


def _value(allowed, place):
    if isinstance(allowed, list):
        return allowed[int(place * len(allowed))]
    low, high = allowed
    return type(low)(float(f"{low * (high / low) ** place:.2g}"))


def tune(name, games, stages, **options):
    """The winner, with its and the defaults' mean score."""
    settings = candidates(name, stages[0][0])
    totals, played = dict.fromkeys(range(len(settings)), 0.0), 0
    for survivors, count in stages:
        # The defaults always stay, so that a lucky start cannot put a worse setting in their place.
        kept = [0, *sorted(totals.keys() - {0}, key=lambda k: -totals[k])[: survivors - 1]]
        totals = {k: totals[k] for k in kept}
        for game in filter(settings[0].can_play, itertools.islice(games, count)):
            rows = play_all(
                [game], {str(k): settings[k] for k in kept}, runs=1, seed=SEED, **options
            )
            gained = rows["payoff_dominant_share"].fillna(rows["success"])
            totals = {k: totals[k] + own for k, own in zip(kept, gained, strict=True)}
            played += 1
    best = max(totals, key=totals.get)
    score, default_score = (round(totals[k] / played, 3) for k in (best, 0))
    print(f"{default_score:.3f} -> {score:.3f}  {settings[best].spelt()}", flush=True)
    return {"winner": asdict(settings[best]), "score": score, "default_score": default_score}


def heavily_noisy_games(rng):
    return (with_noise_share(game, HEAVY_NOISE) for game in repeated_games(rng))


def agent_file(winner):
    summary = inspect.getdoc(type(default_agent(winner.agent))).splitlines()[0]
    lines = [
        f"# {summary}",
        f"# These values are our tuning for runs of {ROUNDS:,} rounds, and not those of any paper.",
        "# Written by `python -m benchmarks.tune`; see docs/results.md.",
    ]
    if winner.tolerance_share:
        share = winner.tolerance_share
        lines += [f"# Under noise, add a `tolerance` of {share:g} times the noise's full width."]
    lines += ["version = 1", f'name = "tuned {winner.agent}"', f'agent = "{winner.agent}"']
    lines += ["", "[parameters]"]
    lines += [f"{key} = {json.dumps(value)}" for key, value in winner.parameters.items()]
    return "\n".join(lines) + "\n"


def main(arguments=None):
    options = parse_options("tune", __doc__, arguments)
    stages, noise_stages = [QUICK_STAGES] * 2 if options.quick else (STAGES, NOISE_STAGES)
    effort = {"rounds": QUICK_ROUNDS if options.quick else ROUNDS, "workers": options.workers}
    record, path = {"learners": {}, "for_noise": {}}, options.out / RECORD
    if options.only is not None and path.exists():
        record = json.loads(path.read_text(encoding="utf-8"))
    for name in SPACES if options.only is None else filter(SPACES.get, options.only):
        found = tune(name, tuning_games(np.random.default_rng(SEED)), stages, **effort)
        record["learners"][name] = found
        if name in NOISE_RIVALS:
            noisy = heavily_noisy_games(np.random.default_rng(SEED))
            record["for_noise"][name] = tune(name, noisy, noise_stages, **effort)
        write(options.out / "agents" / f"{name}.toml", agent_file(Learner(**found["winner"])))
        write(path, json.dumps(record, indent=2, sort_keys=True) + "\n")


if __name__ == "__main__":
    main()
