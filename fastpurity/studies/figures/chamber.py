"""The simplex and its chamber, and spectra of fixed purity within them."""

import itertools
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fastpurity.studies.figures import style
from fastpurity.studies.tables import Table, Tables, groups, rows


def _outline(axes: Any, vertices: Table, dim: int, labelled: bool = True) -> None:
    names = ("c4", "c3", "c2") if dim == 4 else ("c3", "c2")
    for shape, colour, width in ("simplex", style.GREY, 1), ("chamber", style.RED, 2.2):
        corners = np.column_stack([rows(vertices, dim=dim, shape=shape)[name] for name in names])
        for index, edge in enumerate(itertools.combinations(corners, 2)):
            label = shape if labelled and index == 0 else None
            axes.plot(*np.transpose(edge), color=colour, linewidth=width, label=label, marker=".")


def _plane(figure: Figure, place: int, vertices: Table, dim: int) -> Any:
    axes = figure.add_subplot(3, 3, place, xlim=(-0.9, 0.6), ylim=(-0.8, 0.8), aspect="equal")
    _outline(axes, vertices, dim)
    return axes


def _space(figure: Figure, place: int, vertices: Table, title: str, labelled: bool = False) -> Any:
    axes: Any = figure.add_subplot(3, 3, place, projection="3d")
    _outline(axes, vertices, 4, labelled)
    ticks = [-0.4, 0, 0.4]
    axes.set(
        xlabel="$c_4$", ylabel="$c_3$", zlabel="$c_2$", xticks=ticks, yticks=ticks, zticks=ticks
    )
    axes.set_title(title, fontsize=11)
    axes.set_box_aspect((1.15, 1.22, 1.41), zoom=0.88)
    axes.view_init(18, 25)
    return axes


def draw(tables: Tables) -> Figure:
    figure, vertices = style.new_figure(3, 3), tables["vertices"]
    figure.set_layout_engine("constrained", rect=(0, 0.02, 1, 0.98))  # 3-D labels overhang.
    segment = _plane(figure, 1, vertices, 2)
    style.finish(segment, "N = 2", "", "$c_2$", "upper left")
    segment.set_xticks([])
    style.finish(_plane(figure, 2, vertices, 3), "N = 3", "$c_3$", "$c_2$", "upper left")
    _space(figure, 3, vertices, "N = 4", labelled=True).legend(fontsize=9, loc="upper left")

    qutrits = rows(tables["samples"], dim=3)
    axes = _plane(figure, 4, vertices, 3)
    style.cloud_by_purity(axes, qutrits["c3"], qutrits["c2"], qutrits["purity"])
    style.finish(axes, "N = 3 at ten purities", "$c_3$", "$c_2$", "upper left")

    together = _space(figure, 9, vertices, "N = 4 at all four purities")
    for index, (purity, found) in enumerate(groups(rows(tables["samples"], dim=4), "purity")):
        alone = _space(figure, 5 + index, vertices, rf"N = 4, $\mu$ = {purity}")
        for axes in alone, together:
            points = found["c4"], found["c3"], found["c2"]
            axes.scatter(
                *points, s=2, linewidths=0, color=style.COLOURS[index], label=rf"$\mu$ = {purity}"
            )
    together.legend(fontsize=9, loc="upper left", markerscale=4, bbox_to_anchor=(-0.25, 1))
    return figure
