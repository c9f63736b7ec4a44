"""Plays the learners of ``agents/`` on the games of ``envs/``, and writes ``docs/results.md``."""

import math
from pathlib import Path

import jinja2

from apla_marl.agents._rules import INFORMED
from benchmarks import _learners, _studies, tune
from benchmarks._claims import broken_claims
from benchmarks._figure import draw
from benchmarks._learners import parse_options, write
from benchmarks._scores import Findings
from benchmarks._studies import GROUPS
from benchmarks._timing import markdown


def label(name):
    """Names that can be typed are set as code."""
    return name if " " in name else f"`{name}`"


def main_table(suite):
    def row(name):
        title = f"[`{name}`](../agents/{name}.toml)" + " (informed)" * (name in INFORMED)
        settling = suite.of("Teams", name, "settling_round")
        return [
            "The planner" if name == "planner" else title,
            suite.of("All", name).spelt() if ("All", name) in suite else "",
            *(suite.of(group, name) if (group, name) in suite else "" for group in GROUPS),
            suite.of("Teams", name, "reward").spelt(),
            suite.of("Teams", name, "settled"),
            "" if math.isnan(settling.low) else settling.spelt(1, 1000),
        ]

    informed = [name for name in suite.ranking("Teams") if name in INFORMED]
    headings = ["Learner", "Success", *GROUPS, "Welfare", "Settled", "By round (thousands)"]
    return markdown(headings, map(row, ["planner", *suite.ranking("All"), *informed]))


def ordinal_table(ordinal):
    rows = [
        [label(name), *(ordinal.of(own, name, "reward").spelt(2, 1) for own in ("self", "others"))]
        for name in ordinal.ranking("others", "reward")
    ]
    return markdown(["Learner", "Against itself", "Against the others"], rows)


def noise_table(found):
    names, loud = (*_studies.AUTOMATA, "hysteretic_q", *tune.NOISE_RIVALS), _studies.LOUD
    rows = [
        [
            label(name),
            found.noise.of(_studies.QUIET, name).spelt(),
            found.noise.of(loud, found.at_its_best(loud, name)).spelt(),
        ]
        for name in names
    ]
    return markdown(["Learner", "No noise", f"±{tune.HEAVY_NOISE:.0%}"], rows)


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
    environment.filters |= {"count": "{:,}".format, "percent": "{:.0%}".format}
    shares = [found.suite.of(own, name) for own in GROUPS for name in found.suite.ranking(own)]
    return environment.from_string(text).render(
        vars(found),
        main_table=main_table(found.suite),
        ordinal_table=ordinal_table(found.ordinal),
        noise_table=noise_table(found),
        margin=math.ceil(100 * max(max(own.high - own.mean, own.mean - own.low) for own in shares)),
        at_an_edge=list(at_an_edge()),
        found=found,
        sizes=sizes,
        learners=_learners,
        studies=_studies,
        tune=tune,
    )


def main(arguments=None):
    options = parse_options("results", __doc__, arguments)
    sizes = _studies.QUICK if options.quick else _studies.Sizes()
    parts = options.out / "results" / "benchmark"
    found = Findings(_studies.Studies(sizes, options.workers, parts, options.only))
    text, broken = page(found, sizes), broken_claims(found)
    if broken and not options.quick:
        print(text)  # So that the new numbers are there to rewrite the words from.
        raise SystemExit(
            "The page was not written, because these of its claims no longer hold:\n"
            + "".join(f"  {claim}\n" for claim in broken)
            + "Rewrite them in benchmarks/_results.md.jinja and benchmarks/_claims.py."
        )
    write(options.out / "docs" / "results.md", text)
    draw(found.suite, options.out / "docs" / "figures" / "results.png")


if __name__ == "__main__":
    main()
