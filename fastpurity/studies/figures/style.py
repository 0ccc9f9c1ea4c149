"""What the figures share. They never touch pyplot, so they need no screen and leave no state."""

from typing import Any

from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from fastpurity._checks.types import AnyArray

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, PINK, SKY, RED = COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
)
GREY = "#777777"
DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 2)))
PURITY = r"purity $\mu$"


def new_figure(rows: int, columns: int) -> Figure:
    return Figure(figsize=(4.6 * columns, 3.9 * rows), layout="constrained")


def panels(rows: int, columns: int) -> tuple[Figure, list[Any]]:
    figure = new_figure(rows, columns)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def line(index: int) -> dict[str, Any]:
    """Curves differ in dashes as well as in colour."""
    return {"color": COLOURS[index], "linestyle": DASHES[index], "linewidth": 1.8}


def finish(axes: Any, title: str, x: str, y: str, legend: str = "best") -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.set_title(title, fontsize=11)
    axes.grid(alpha=0.2)
    if axes.get_legend_handles_labels()[0]:
        for handle in axes.legend(fontsize=9, loc=legend).legend_handles:
            handle.set_alpha(1)
            if hasattr(handle, "set_sizes"):
                handle.set_sizes([24])


def cloud(axes: Any, x: AnyArray, y: AnyArray, colour: str, label: str | None = None) -> None:
    axes.scatter(x, y, s=2, color=colour, alpha=0.4, linewidths=0, label=label)


def cloud_by_purity(axes: Any, x: AnyArray, y: AnyArray, purity: AnyArray) -> None:
    """The least pure, which take least room, go on top."""
    points = axes.scatter(
        x[::-1], y[::-1], c=purity[::-1], s=2, linewidths=0, cmap="viridis", norm=Normalize(0.25, 1)
    )
    axes.figure.colorbar(points, ax=axes, label=PURITY)
