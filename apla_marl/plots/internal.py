"""What the other parts may use beyond the public names. None of it is public."""

from apla_marl.plots._curves import Curve, draw_curves
from apla_marl.plots._figures import format_of, new_figure, rendered, save
from apla_marl.plots._heat_maps import HeatMap, draw_heat_maps
from apla_marl.plots._mean_paths import MeanPath, draw_mean_paths
from apla_marl.plots._population import Nodes, draw_population
from apla_marl.plots._portraits import Picture, Region, draw_portraits
from apla_marl.plots._series import Panel, Series, draw_series
from apla_marl.plots._stability import Chain, Ladder, Shares, draw_ladders, draw_stability
from apla_marl.plots._trajectories import Trajectory, draw_trajectories

__all__ = [
    "Chain",
    "Curve",
    "HeatMap",
    "Ladder",
    "MeanPath",
    "Nodes",
    "Panel",
    "Picture",
    "Region",
    "Series",
    "Shares",
    "Trajectory",
    "draw_curves",
    "draw_heat_maps",
    "draw_ladders",
    "draw_mean_paths",
    "draw_population",
    "draw_portraits",
    "draw_series",
    "draw_stability",
    "draw_trajectories",
    "format_of",
    "new_figure",
    "rendered",
    "save",
]
