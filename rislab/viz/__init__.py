"""Figures and sliders. This is the only part of rislab that loads matplotlib."""

from .explorer import Slider, explore, show_progress, show_source
from .plots import plot_convergence, plot_sweep
from .style import method_style, use_style

__all__ = [
    "Slider",
    "explore",
    "method_style",
    "plot_convergence",
    "plot_sweep",
    "show_progress",
    "show_source",
    "use_style",
]
