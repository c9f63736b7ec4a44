"""Plays the learners of ``agents/`` on the games of ``envs/``, and writes ``docs/results.md``."""

import math
from pathlib import Path

import jinja2

from apla_marl import games
from benchmarks import _learners, _studies, _tuning_games, tune
from benchmarks._claims import broken_claims
from benchmarks._learners import ROOT, parse_options, write
from benchmarks._noise_figure import draw_noise
from benchmarks._scores import Scores, margin
from benchmarks._timing import markdown

_TABLED_LEVELS = (0.0, 0.1, 0.4, 0.8)
_CONDITIONS = {"quiet": "without noise", "noisy": "with noise"}


def label(name):
    """Names that can be typed are set as code."""
    return name if " " in name else f"random {name}" if name in _studies.SHAPES else f"`{name}`"


def games_table():
    rows = []
    for name, game in _studies.suite().items():
        first_line = (ROOT / "envs" / f"{name}.toml").read_text(encoding="utf-8").splitlines()[0]
        analysis = games.analyze(game)
        rows.append(
            [
                f"[`{name}`](../envs/{name}.toml)",
                "x".join(map(str, game.action_counts)),
                f"{len(analysis.payoff_dominant)} of {len(analysis.pure_nash)}",
                f"{game.noise:g} {game.noise_kind}" if game.noise else "",
                first_line.removeprefix("# ") if first_line.startswith("#") else "",
            ]
        )
    return markdown(["Game", "Actions", "Best equilibria", "Own noise", "The difficulty"], rows)


def overview_table(found):
    places = {f"Suite {text}": (condition, "suite") for condition, text in _CONDITIONS.items()}
    places |= {f"Random {shape}": ("quiet", shape) for shape in _studies.SHAPES}
    scores = {
        name: f"{100 * own['default_score']:.0f} → {100 * own['score']:.0f}"
        for name, own in _studies.tuning_record()["learners"].items()
    }
    rows = [
        [
            f"[`{name}`](../agents/{name}.toml)",
            *(found.tuned[*at, name].spelt() for at in places.values()),
            scores.get(name, ""),
        ]
        for name in found.ranking()
    ]
    return markdown(["Learner", *places, "[Tuning](#tuning) score"], rows)


def suite_table(found):
    names = list(_studies.suite())
    rows = [
        [label(own), *("/".join(str(found.tuned[c, g, own]) for c in _CONDITIONS) for g in names)]
        for own in found.ranking()
    ]
    return markdown(["Learner", *(name.replace("_", " ") for name in names)], rows)


def losses_table(found):
    rows = [
        [
            f"{label(name)} {found.tuned[condition, game, name]}",
            f"{label(game)} {_CONDITIONS[condition]}",
            ", ".join(f"{label(own)} {found.tuned[condition, game, own]}" for own in ahead),
        ]
        for condition, game, name, ahead in found.losses()
    ]
    return markdown(["Ours", "Game", "Rivals clearly ahead"], rows)


def untuned_table(found):
    defaults = ("plain APLA", "optimistic_apla", "q_learning", "hysteretic_q")
    starts = ("from the mean", "from the top")
    rows = [
        [label(game), *(found.untuned[game, name] for name in (*defaults, *starts))]
        for game in (*_studies.CLASSICS, *_studies.SHAPES)
    ]
    return markdown(["Game", *map(label, defaults), *(f"slow APLA {own}" for own in starts)], rows)


def noise_table(found):
    rows = [
        [
            label(name),
            *(
                "/".join(str(found.noise[level, game, name]) for game in ("5x5", "stag_hunt"))
                for level in _TABLED_LEVELS
            ),
            f"{found.kept(name):.2f}",
        ]
        for name in (*_studies.AUTOMATA, "hysteretic_q", *tune.NOISE_RIVALS)
    ]
    return markdown(["Learner", *(f"±{level:.0%}" for level in _TABLED_LEVELS), "Kept"], rows)


def at_an_edge():
    """The winning values in the outer twentieth of a range, where a wider one might do better."""
    for name, winner in _studies.winners("learners").items():
        for key, value in winner.parameters.items():
            if isinstance(ends := tune.SPACES[name][key], tuple):
                place = math.log(value / ends[0]) / math.log(ends[1] / ends[0])
                if not 0.05 < place < 0.95:
                    yield f"`{key}` in `{name}`"


def page(found, sizes):
    text = Path(__file__).with_name("_results.md.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(undefined=jinja2.StrictUndefined, keep_trailing_newline=True)
    environment.filters |= {
        "count": "{:,}".format,
        "percent": "{:.0%}".format,
        "margin": lambda shares: math.ceil(margin(shares.values())),
    }
    tables = (overview_table, suite_table, losses_table, untuned_table, noise_table)
    return environment.from_string(text).render(
        {table.__name__: table(found) for table in tables},
        games_table=games_table(),
        found=found,
        sizes=sizes,
        tuned_learners=_studies.tuned_learners(),
        record=_studies.tuning_record(),
        at_an_edge=list(at_an_edge()),
        warm_up=math.ceil(1 / _studies.tuned_learners()["apla"].parameters["aspiration_rate"]),
        learners=_learners,
        tuning_games=_tuning_games,
        studies=_studies,
        tune=tune,
    )


def main(arguments=None):
    options = parse_options("results", __doc__, arguments)
    sizes = _studies.QUICK if options.quick else _studies.Sizes()
    found = Scores.of(_studies.Studies(sizes, options.workers))
    text, broken = page(found, sizes), broken_claims(found)
    if broken and not options.quick:
        print(text)  # So that the new numbers are there to rewrite the words from.
        raise SystemExit(
            "The page was not written, because these of its claims no longer hold:\n"
            + "".join(f"  {claim}\n" for claim in broken)
            + "Rewrite them in benchmarks/_results.md.jinja and benchmarks/_claims.py."
        )
    write(options.out / "docs" / "results.md", text)
    draw_noise(found, options.out / "docs" / "figures" / "results_noise.png")


if __name__ == "__main__":
    main()
