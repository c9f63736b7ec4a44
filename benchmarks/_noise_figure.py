"""The results page's figure."""

import numpy as np
from matplotlib.figure import Figure

from apla_marl.plots._figures import PALETTE
from benchmarks._studies import AUTOMATA, NOISE_LEVELS
from benchmarks.tune import NOISE_RIVALS

_GROUPS = {
    "automata, and hysteretic Q": (*AUTOMATA, "hysteretic_q"),
    "mood, baseline and aspiration rules": NOISE_RIVALS,
}
_GAMES = {"5x5": "random 5x5 games", "stag_hunt": "stag hunt"}


def draw_noise(found, path):
    figure = Figure(figsize=(9, 6), dpi=90, layout="constrained")
    grid = figure.subplots(len(_GAMES), len(_GROUPS), sharex=True, sharey=True)
    places = range(len(NOISE_LEVELS))
    for row, (game, game_title) in zip(grid, _GAMES.items(), strict=True):
        row[0].set_ylabel(f"{game_title}\nruns on a best equilibrium (%)")
        for axes, names in zip(row, _GROUPS.values(), strict=True):
            for name, colour, marker in zip(names, PALETTE, "os^Dx", strict=False):
                shares = [found.noise[level, game, name] for level in NOISE_LEVELS]
                mean, low, high = 100 * np.transpose(shares)
                axes.plot(places, mean, color=colour, marker=marker, fillstyle="none", label=name)
                axes.fill_between(places, low, high, color=colour, alpha=0.13, linewidth=0)
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(alpha=0.25)
    for top, bottom, title in zip(*grid, _GROUPS, strict=True):
        top.set_title(title)
        bottom.set_xticks(places, [f"{100 * level:g}" for level in NOISE_LEVELS])
        bottom.set_xlabel("noise, either way (% of the range of payoffs)")
        bottom.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, fontsize=8.5)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, metadata={"Software": None})
