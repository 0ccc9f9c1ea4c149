"""The share of states with a positive partial transpose, against purity."""

import numpy as np
from matplotlib.figure import Figure

from fastpurity.studies.figures import style
from fastpurity.studies.tables import Tables, groups


def draw(tables: Tables) -> Figure:
    figure, (linear, logarithmic) = style.panels(1, 2)
    figure.set_size_inches(11.5, 4.5)
    splits = [
        (a, b, found)
        for a, shares in groups(tables["shares"], "dim_a")
        for b, found in groups(shares, "dim_b")
    ]
    for index, (a, b, found) in enumerate(splits):
        colour, purity, none = style.COLOURS[index], found["purity"], found["share"] == 0
        share = np.where(none, np.nan, found["share"])  # A line stops at a count of zero.
        errors = share - found["low"], found["high"] - share
        marks = {"color": colour, "marker": "os^D"[index], "markersize": 3, "linewidth": 1}
        for axes in linear, logarithmic:
            axes.errorbar(purity, share, errors, **marks, capsize=1.5, label=f"{a} × {b}")
            axes.axvline(1 / (a * b - 1), color=colour, linestyle="--", linewidth=1)
        hollow = {"color": colour, "markersize": 3.5, "markerfacecolor": "none"}
        logarithmic.plot(purity[none], found["high"][none], "v", **hollow)
    linear.plot(
        [], [], "v", **hollow | {"color": style.GREY}, label="none found: upper limit in (b)"
    )
    linear.plot([], [], "--", color=style.GREY, linewidth=1, label="1/(N − 1)")
    logarithmic.set_yscale("log")
    linear.set_xlim(logarithmic.get_xlim())
    for axes, title in (linear, "Linear scale"), (logarithmic, "Logarithmic scale"):
        style.finish(axes, title, style.PURITY, "PPT share, with 95% interval", "upper right")
    logarithmic.get_legend().remove()
    size = style.states(tables["shares"]["states"][0])
    figure.suptitle(f"Flat states with a positive partial transpose (PPT): {size} at each point")
    style.letter([linear, logarithmic])
    return figure
