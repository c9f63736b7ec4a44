"""Games on graphs beside a pair of players, on one core and with the set-up included."""

import os

from apla_marl import games, simulate
from benchmarks import _timing
from benchmarks._timing import brief, in_new_process, markdown, scaled, seconds

_STEP = "apla(step_size=0.01, aspiration_rate=0.1)"
_OPTIONS = {"workers": 1, "seed": 0, "engine": "compiled"}


def _side(side):
    return max(int(side * _timing.SCALE**0.5), 17)


def _ours(graph, rounds):
    def run():
        game = "stag_hunt" if graph is None else games.on_graph("stag_hunt", graph)
        simulate(game, _STEP, rounds, **_OPTIONS)

    return run


def _imitators(side, rounds):
    """EGTTools' synchronous imitation of a neighbour. Its own set-up is not timed."""
    os.environ["OMP_NUM_THREADS"] = "1"
    try:
        from egttools.games import NormalFormNetworkGame
        from egttools.numerical.structure import NetworkSync
    except ImportError:
        return None
    import networkx

    torus = networkx.grid_2d_graph(side, side, periodic=True)
    neighbors = networkx.to_dict_of_lists(networkx.convert_node_labels_to_integers(torus))
    game = NormalFormNetworkGame(1, games.make("stag_hunt").payoffs[0].copy())
    population = NetworkSync(2, 1.0, 0.01, neighbors, game)

    def run(game=game):  # The population does not keep the game alive.
        population.initialize()
        for _ in range(rounds):
            population.update_population()

    return run


def _peak(graph):
    """The MiB of a whole process, with Python and the libraries."""
    run = f"simulate(games.on_graph('stag_hunt', {graph!r}), {_STEP!r}, 100, **{_OPTIONS})"
    return in_new_process("", run, is_added=False)[1]


def table():
    small, large = _side(100), _side(1000)
    cases = [("a pair", None, 2, scaled(2e7), "")]
    cases += [
        (f"`torus({side})`", f"torus({side})", side**2, scaled(rounds), aim)
        for side, rounds, aim in ((small, 5000, 0.5), (large, 100, 0.25), (large, 400, 0.25))
    ]
    jobs = [_ours(graph, rounds) for _, graph, _, rounds, _ in cases]
    if imitators := _imitators(small, scaled(500)):
        cases.append((f"EGTTools, `torus({small})`", None, small**2, scaled(500), ""))
        jobs.append(imitators)
    for graph in (None, "torus(17)"):  # These compile.
        _ours(graph, 2)()
    times = seconds(*jobs, repeats=3)
    rates = [case[2] * case[3] / taken for case, taken in zip(cases, times, strict=True)]
    rows = [
        [label, f"{nodes:,}", f"{rounds:,}", brief(rate), f"{rate / rates[0]:.2f}", aim]
        for (label, _, nodes, rounds, aim), rate in zip(cases, rates, strict=True)
    ]
    return markdown(["players", "number", "rounds", "updates/s", "of the pair's", "aim"], rows)


def growth():
    """Rings with more and more nodes, and then with more neighbours each."""
    rows, sizes = [], [(250_000, 1), (500_000, 1), (10**6, 1), (10**6, 2), (10**6, 4), (10**6, 8)]
    _ours("ring(300)", 2)()
    for nodes, reach in sizes[: max(scaled(len(sizes)), 2)]:
        graph = f"ring({max(scaled(nodes), 300)}, {reach})"
        [taken] = seconds(_ours(graph, 100), repeats=2)
        rows.append([f"`{graph}`", f"{nodes * reach:,}", f"{taken:.1f}", f"{_peak(graph):,.0f}"])
    return markdown(["graph", "edges", "seconds for 100 rounds", "peak MiB"], rows)
