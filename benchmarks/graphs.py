"""The study of docs/graphs.md: `python -m benchmarks.graphs`."""

import argparse

from apla_marl import APLA, PLA, compare, games, parallel_env, play, summarize
from apla_marl.agents import LogLinear
from benchmarks._timing import markdown

SIDE, ROUNDS, RUNS = 20, 100_000, 64


def played(side):
    graphs = {
        "ring": f"ring({side**2})",
        "torus": f"torus({side})",
        "small world": f"connected_watts_strogatz_graph({side**2}, 4, 0.1)",
    }
    on_graphs = {label: games.on_graph("stag_hunt", own) for label, own in graphs.items()}
    return {"one edge": games.on_graph("stag_hunt", [(0, 1)]), **on_graphs}


def stag_hunter(agent, rounds):
    """The agent, after it has played with a partner who always hunts the stag."""
    play(parallel_env("stag_hunt"), [agent, "fixed(action=0)"], rounds=rounds, seed=0)
    return agent


def study(side, rounds, runs):
    learners = {f"`{name}`": name for name in ("pla", "apla", "patient_apla", "log_linear")}
    # That is the default temperature of a learner who has seen all four payoffs.
    trained = PLA(2, seed=0), APLA(2, seed=0), LogLinear(2, temperature=0.2, seed=0)
    for name, agent in zip(("pla", "apla", "log_linear"), trained, strict=True):
        learners[f"`{name}`, from the stag"] = stag_hunter(agent, rounds)
    each, rows = played(side), []
    for label, agent in learners.items():
        found = compare(list(each.values()), [agent], rounds=rounds, runs=runs, seed=0)
        taken = (found.action_0_share > 0.5).groupby(found.game, sort=False).sum()
        shares = summarize(found)[["action_0_share" + end for end in ("", "_low", "_high")]]
        cells = [
            "{:.2f} [{:.2f}, {:.2f}]".format(*share) + f"; {count}"
            for share, count in zip(shares.to_numpy(), taken, strict=True)
        ]
        rows.append([label, *cells])
    return markdown(["learner", *each], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only check that the script runs")
    print(study(*((3, 100, 2) if parser.parse_args().quick else (SIDE, ROUNDS, RUNS))))
