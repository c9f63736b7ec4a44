"""The engines on other games and rules, over long runs, and from a cold start."""

import os
import re
import subprocess
import sys
import tempfile
from unittest import mock

import numba

from apla_marl import games, simulate
from apla_marl.agents._rules import FOR_ANY_GAME
from benchmarks._peers import engine
from benchmarks._timing import brief, in_new_process, markdown, rates, scaled, seconds


def other_games():
    rows = []
    for name in (
        "stag_hunt",
        "stag_hunt(noise=0.5)",
        "stag_hunt(noise=0.1, noise_kind='gaussian')",
        "random(actions=[3, 3])",
        "random(actions=[3, 2, 4], common=True)",
        "random(actions=[3, 2, 4])",
        *(f"stag_hunt(players={players})" for players in (10, 100, 1000)),
    ):
        game = games.make(name)
        n = game.num_players
        # The jump engine gains only once play has settled, and a tremble by anybody is rare.
        settled = f"apla(step_size=0.01, aspiration_rate=0.1, tremble={0.002 / n})"
        found = rates(
            (engine("compiled", game), 2e7 / n),
            (engine("lanes", game, runs=64), 1e8 / n),
            *[(engine("jump", game, settled), 2e9 / n)] * (not game.noise),
        )
        cells = [f"{brief(rate)} ({1e9 / rate / n:.2g})" for rate in found]
        rows.append([f"`{name}`", *cells, "n/a"][:4])
    return markdown(["game", "`compiled`", "`lanes`, 64 runs", "`jump`"], rows)


def rivals():
    names, columns = list(FOR_ANY_GAME), []
    for game in ("stag_hunt", "stag_hunt(noise=0.5)"):
        found = rates(*((engine("compiled", game, name), 4e6) for name in names))
        columns.append([f"{found[names.index('apla')] / rate:.1f}" for rate in found])
    rows = [[f"`{name}`", *own] for name, *own in zip(names, *columns, strict=True)]
    return markdown(["rule", "time per round, APLA = 1", "with noise"], rows)


def assembly():
    """Numba shows assembly only for code that it did not load from its cache."""
    kernels, njit = [], numba.njit

    def uncached(signature, **options):
        def compile_and_keep(function):
            kernels.append(njit(signature, **options | {"cache": False})(function))
            return kernels[-1]

        return compile_and_keep

    with (
        mock.patch("numba.njit", uncached),
        mock.patch.dict("apla_marl._native.compiler._built", clear=True),
    ):
        simulate("stag_hunt", "apla", 10, engine="lanes")
    code = kernels[-1].inspect_asm(kernels[-1].signatures[0])
    kinds = {
        "512-bit (AVX-512)": r"\tv(?:add|sub|mul|div|max|min)pd\t.*zmm",
        "256-bit (AVX2)": r"\tv(?:add|sub|mul|div|max|min)pd\t.*ymm",
        "128-bit (NEON)": r"\tf(?:add|sub|mul|div)(?:\.2d|\t.*\.2d)",
    }
    rows = [[kind, len(re.findall(pattern, code))] for kind, pattern in kinds.items()]
    return markdown(["vector arithmetic in `lanes`", "instructions"], rows)


def growth():
    rows = []
    for name, rounds, runs in (
        ("python", 1e5, 1),
        ("compiled", 1e7, 1),
        ("jump", 1e9, 1),
        ("lanes", 1e4, 1024),
    ):
        cases = [(rounds, runs), (10 * rounds, runs)]
        cases += [(1000, 20_000), (1000, 200_000)] * (name == "lanes")
        for own_rounds, own_runs in cases:
            call = f"simulate('stag_hunt', 'apla', {{}}, runs={{}}, engine={name!r}, workers=1)"
            size = scaled(own_rounds), scaled(own_runs)
            taken, memory = in_new_process(call.format(100, 1), call.format(*size))
            rows.append(
                [f"`{name}`", brief(size[0]), f"{size[1]:,}", f"{taken:.2f}", f"{memory:.0f}"]
            )
    return markdown(["engine", "rounds", "runs", "seconds", "added MiB"], rows)


def without_trembles():
    rows, still = [], "apla(step_size=0.1, aspiration_rate=0.5, tremble=0)"
    for name, runs in (("compiled", 1), ("lanes", 64)):
        short, long = rates(
            (engine(name, runs=runs), 1e7), (engine(name, agent=still, runs=runs), 1e8)
        )
        rows.append([f"`{name}`", f"{long / short:.2f}"])
    return markdown(["engine", "speed over 1e8 rounds without trembles, against the usual"], rows)


def start_up():
    command = [sys.executable, "-m", "apla_marl", "run", "stag_hunt", "--rounds", "1000"]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}

        def run():
            subprocess.run(command, env=environment, check=True, capture_output=True)

        [first], [second] = seconds(run, repeats=1), seconds(run)
    return markdown(
        ["`apla-marl run`", "seconds"], [["first", f"{first:.1f}"], ["later", f"{second:.1f}"]]
    )
