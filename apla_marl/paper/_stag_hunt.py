"""The paper's experiment: PLA and APLA in the stag hunt, at the paper's values."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from apla_marl.engine import Result, simulate
from apla_marl.experiments.internal import write_csv
from apla_marl.plots.internal import draw_trajectories, new_figure, save

ROUNDS, BURN_IN = 200_000, 100_000
TITLES = {"pla": "PLA (h = 1)", "apla": "APLA (h = 0.01)"}
STARTS = {"(A, A)": (0, 0), "(B, B)": (1, 1)}


def perturbed(rates: tuple[float, float], perturbation: float) -> dict[str, Any]:
    """APLA's parameters, for a step size and an aspiration rate, and h = lambda."""
    return {
        "step_size": rates[0],
        "aspiration_rate": rates[1],
        "tremble": perturbation,
        "min_satisfaction": perturbation,
    }


def reproduce(folder: Path, runs: int, seed: int) -> tuple[dict[str, Result], list[Path]]:
    """Run both rules, and write the figure and the data behind it. The defaults are the paper's."""
    results = {
        name: simulate(
            "stag_hunt", name, ROUNDS, runs=runs, burn_in=BURN_IN, seed=seed, snapshots=400
        )
        for name in TITLES
    }
    figure = new_figure()
    columns = [
        dataclasses.replace(result._trajectory(0), title=f"{TITLES[name]}, player 0")
        for name, result in results.items()
    ]
    draw_trajectories(figure, f"The stag hunt, {runs:,} runs: A is the stag, B the hare", columns)
    files = [folder / "stag_hunt.png", folder / "stag_hunt.csv"]
    folder.mkdir(parents=True, exist_ok=True)
    save(figure, files[0])
    write_csv(pd.concat(map(_snapshots, results.values())), files[1])
    return results, files


def _snapshots(result: Result) -> pd.DataFrame:
    history = result.history
    run, snapshot, player = np.indices(history.aspirations.shape).reshape(3, -1)
    strategies = np.stack([own for own in history.strategies if own is not None], axis=2)
    return pd.DataFrame(
        {
            "agent": result.agents[0],
            "run": run,
            "round": history.rounds[snapshot],
            "player": player,
            "probability_A": strategies[..., 0].ravel(),
            "probability_B": strategies[..., 1].ravel(),
            "aspiration": history.aspirations.ravel(),
            "mean_reward": history.mean_rewards.ravel(),
        }
    )
