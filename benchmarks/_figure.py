"""The results page's figure."""

import numpy as np
from matplotlib.figure import Figure

from apla_marl.plots._figures import PALETTE
from benchmarks._studies import FIELD, GROUPS

_SHOWN = (*FIELD, "optimistic_apla", "q_learning")


def draw(suite, path):
    figure = Figure(figsize=(11, 4.4), dpi=90, layout="constrained")
    by_group, price = figure.subplots(1, 2, width_ratios=(3, 2), sharey=True)
    shown = [*(name for name in suite.ranking("All") if name in _SHOWN), "planner"]
    for k, (name, colour, marker) in enumerate(zip(shown, PALETTE, "os^DvP*", strict=False)):
        style = {"color": colour, "marker": marker, "linestyle": "none", "elinewidth": 1}
        for place, group in enumerate(GROUPS):
            if (group, name) in suite:
                y, reach = _percent(suite.of(group, name))
                by_group.errorbar(place + 0.11 * (k - len(_SHOWN) / 2), y, reach, **style)
        x, width = _percent(suite.of("Teams", name, "reward"))
        price.errorbar(x, *_percent(suite.of("Teams", name)), width, label=name, **style)
    by_group.set_xticks(range(len(GROUPS)), GROUPS)
    by_group.set_xticks(np.arange(len(GROUPS) - 1) + 0.5, minor=True)
    by_group.grid(axis="x", which="minor", alpha=0.5)
    by_group.set(title="Who finds the best outcome", xlabel="group of games", ylabel="success (%)")
    price.set(
        title="What the search costs (Team, Noisy, Lottery)",
        xlabel="whole-run welfare (0: uniform, 100: best)",
    )
    for axes in (by_group, price):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", alpha=0.25)
    figure.legend(loc="outside lower center", ncols=len(shown), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, metadata={"Software": None})


def _percent(estimate):
    mean, low, high = 100 * np.array(estimate)
    return mean, [[mean - low], [high - mean]]
