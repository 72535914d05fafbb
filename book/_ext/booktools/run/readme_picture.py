"""Draw the README's picture: the problem, one answer to it, and how good the methods are."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.patches import Rectangle

import rislab
from rislab.viz import method_style, pictures, style

from ..source.chapters import ROOT

FILE = ROOT / "book" / "_static" / "overview.png"
SCENARIO = rislab.Scenario(noise_dbm=-100)
ONE_BIT = rislab.uniform_alphabet(bits=1)
NOISE = f"{SCENARIO.noise_dbm:g} dBm".replace("-", "−")
MEASURED = ROOT / "book" / "reference" / "measured"
BLUE, PALE_BLUE, ORANGE, GREEN = "#0072B2", "#D6E8F3", "#D55E00", "#009E73"
METHODS = {
    "random": "random phase shifts",
    "box": "box rounding",
    "sesd": "the paper's sphere decoder",
    "sesd-newton": "with Gauss–Newton and a list",
    "search": "rislab's search",
}


def draw_uplink(axes: Axes, theta: np.ndarray) -> None:
    """Sketch users who reach a base station through a RIS with this configuration."""
    signs = theta.real.reshape(SCENARIO.ris_shape)
    cell = 4 / len(signs)
    for (row, column), sign in np.ndenumerate(signs):
        corner = (3 + column * cell, 4.6 + row * cell)
        colour = PALE_BLUE if sign > 0 else BLUE
        axes.add_patch(Rectangle(corner, cell, cell, facecolor=colour, edgecolor="white"))
    axes.text(5, 9, "RIS: each element reflects with +1 or −1", ha="center")

    arrow = {"arrowstyle": "-|>", "shrinkA": 7, "shrinkB": 3, "mutation_scale": 12}
    along = np.linspace(0, 1, SCENARIO.num_users)
    users = np.column_stack([0.2 + 2.9 * along, 3.1 - 2.3 * along**0.7])
    for user, x in zip(users, 3.1 + 1.7 * along, strict=True):
        axes.annotate("", (x, 4.6), user, arrowprops=arrow | {"color": ORANGE})
    axes.plot(*users.T, "o", color=ORANGE, markersize=8)
    axes.text(1.6, 0, f"{len(users)} users", ha="center")

    axes.annotate("", (8.2, 3), (6, 4.7), arrowprops=arrow | {"color": BLUE, "linewidth": 3})
    axes.fill([8.2, 8.6, 9], [0.7, 2.6, 0.7], color="0.35")
    antennas = np.linspace(7.7, 9.5, SCENARIO.num_antennas)
    axes.vlines(antennas, 2.5, 2.9, color="0.35", linewidth=1.5)
    axes.plot(antennas[[0, -1]], [2.5, 2.5], color="0.35")
    axes.text(8.6, 0, "base station", ha="center")

    axes.add_patch(Rectangle((5.2, 0.6), 1.2, 2.6, color="0.82"))
    axes.text(5.8, 1.9, "obstacle", ha="center", va="center", rotation=90, size=10)
    axes.set(xlim=(-0.3, 10.3), ylim=(-0.2, 9.4), aspect="equal")
    axes.axis("off")


def measured_rates(powers: str) -> dict[str, float]:
    """Return the benchmark's mean sum rates at our noise power, by the rows' names."""
    table = MEASURED / f"methods-{SCENARIO.num_elements}-{powers}.md"
    header, _, *rows = (line.split("|") for line in table.read_text("utf-8").splitlines())
    column = header.index(f" {NOISE}: rate ")
    return {row[1].strip(): float(row[column].split()[0]) for row in rows}


def draw_rates(axes: Axes) -> None:
    """Show each method's mean sum rate, and the upper bound."""
    full, control = measured_rates("full"), measured_rates("control")
    for method, name in METHODS.items():
        axes.barh(name, full[method], color=method_style(method)["color"])
    axes.barh("search with power control", control["search"], color=GREEN)
    axes.barh("proven upper bound", full["upper bound"], fill=False, linestyle="--")
    for bar in axes.containers:
        assert isinstance(bar, BarContainer)
        axes.bar_label(bar, fmt="%.1f", padding=3)
    axes.set(xlabel=f"mean sum rate (bit/s/Hz)\nat {NOISE} noise", xmargin=0.15)
    axes.set_title(f"Which of the $2^{{{SCENARIO.num_elements}}}$ configurations is best?")
    axes.invert_yaxis()
    axes.grid(False, axis="y")


def main() -> None:
    with style.context():
        figure = style.new_figure((9.4, 3.4))
        left, right = figure.subplots(1, 2, width_ratios=[5, 4])
        draw_uplink(left, rislab.optimize(SCENARIO.draw(0), ONE_BIT, "search").theta)
        draw_rates(right)
        figure.savefig(FILE, dpi=pictures.DPI)
