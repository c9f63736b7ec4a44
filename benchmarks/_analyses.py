"""Analysis, game files, escape times and sweeps."""

import itertools
import tempfile
import warnings
from pathlib import Path

from apla_marl import Game, games, simulate, stability, sweep
from benchmarks import _timing
from benchmarks._timing import brief, in_new_process, markdown, scaled, seconds

_QUESTIONS = (
    "payoff_dominant",
    "risk_dominant",
    "welfare_optimal",
    "is_weakly_acyclic",
    "is_coordination",
)


def analysis():
    rows = []
    for counts in ([1000, 1000], [100, 100, 100], [10] * 6, [2] * 20):
        for common in (False, True):
            counts = counts if _timing.SCALE == 1 else [2, 2]
            game = games.make("random", actions=counts, common=common)

            def ask(game=game):
                found = games.analyze(game)
                return [getattr(found, question) for question in _QUESTIONS]

            shape, kind = f"{counts[0]}^{len(counts)}", "common" if common else "general-sum"
            rows.append([shape, kind, f"{seconds(ask, repeats=2)[0]:.2f}"])
    return markdown(["profiles", "payoffs", "seconds for the whole analysis"], rows)


def files():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for extension in ("nfg", "csv", "toml"):
            paths = [Path(folder, f"{size}.{extension}") for size in (100, 1000)]
            for path in paths:
                drawn = games.make("random", actions=[scaled(int(path.stem)), 300])
                games.save(Game(drawn.payoffs), path)  # TOML would keep a catalog game by name.
            small, large = seconds(
                *(lambda path=path: games.load(path) for path in paths), repeats=2
            )
            rows.append(
                [f"`.{extension}`", f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}x"]
            )
    return markdown(["format", "30,000 profiles (s)", "300,000 (s)", "ratio"], rows)


def escapes():
    """Splitting, beside waiting for escapes with the jump engine's step."""
    rows, sizes = [], ((0.1, 0.5), (0.05, 0.5), (0.02, 0.2), (0.01, 0.2), (0.005, 0.2))
    stability.escape_time("stag_hunt", "pla(step_size=0.1)", (0, 0))  # This compiles.
    for (eps, nu), h, start in itertools.product(sizes[: scaled(5)], (1, 0.01), (0, 1)):
        agent = f"apla(step_size={eps}, aspiration_rate={nu}, min_satisfaction={h})"
        found = []

        def measure(agent=agent, start=start, found=found, **options):
            with warnings.catch_warnings(action="ignore"):  # The table shows what fell short.
                found.append(
                    stability.escape_time("stag_hunt", agent, (start, start), seed=0, **options)
                )

        [taken] = seconds(measure, repeats=1)
        if found[0].log10_rounds < 8.5:
            measure(method="direct", precision=0.05)
        cells = [f"{own.log10_rounds:.2f} ± {own.log10_error:.2f}" for own in found] + [
            "out of reach"
        ]
        mark = "" if found[0].converged else " (budget)"
        case = f"{'PLA' if h == 1 else 'APLA'} from {'(B, B)' if start else '(A, A)'}"
        rows.append([f"{eps}, {nu}", case, cells[0] + mark, f"{taken:.0f}", cells[1]])
    return markdown(["step size, aspiration rate", "case", "splitting", "seconds", "direct"], rows)


def sweep_overhead():
    trembles = [0.01 + k / 1000 for k in range(scaled(15))]
    game, rounds = "stag_hunt(noise=0.5)", scaled(3e6)
    settings = {"runs": 128, "seed": 0}

    def bare():
        for tremble in trembles:
            simulate(game, f"apla(tremble={tremble})", rounds, burn_in=rounds * 9 // 10, **settings)

    def stored(report):
        with tempfile.TemporaryDirectory() as out:
            sweep(
                game,
                "apla",
                {"tremble": trembles},
                rounds=rounds,
                out=out,
                report=report,
                **settings,
            )

    simulate(game, "apla", 10, **settings)
    times = seconds(bare, lambda: stored(False), lambda: stored(True), repeats=3)
    names = ["bare `simulate`", "`sweep` with its store", "and with the report"]
    rows = [
        [name, f"{own:.1f}", f"{own / times[0] - 1:+.1%}"]
        for name, own in zip(names, times, strict=True)
    ]
    return markdown([f"{len(trembles)} cells", "seconds", "overhead"], rows)


def sweep_growth():
    rows = []
    for cells in (scaled(1000), scaled(10_000)):
        call = (
            "sweep('stag_hunt', 'apla', {{'tremble': [k / 1e5 for k in range({})]}}, "
            "rounds=1000, runs=4, seed=0, out={!r})"
        )
        with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as out:
            taken, memory = in_new_process(call.format(1, first), call.format(cells, out))
            again, _ = in_new_process(call.format(1, first), call.format(cells, out))
        rows.append([brief(cells), f"{taken:.1f}", f"{memory:.0f}", f"{again:.1f}"])
    return markdown(["cells", "seconds", "added MiB", "seconds to resume"], rows)
