"""The share of states with a positive partial transpose, against purity."""

from matplotlib.figure import Figure

from fastpurity.studies.figures import style
from fastpurity.studies.tables import Tables, groups


def draw(tables: Tables) -> Figure:
    figure, (linear, logarithmic) = style.panels(1, 2)
    figure.set_size_inches(11.5, 4.4)
    splits = [
        (a, b, found)
        for a, shares in groups(tables["shares"], "dim_a")
        for b, found in groups(shares, "dim_b")
    ]
    for index, (a, b, found) in enumerate(splits):
        colour, share = style.COLOURS[index], found["share"]
        errors = abs(share - found["low"]), abs(found["high"] - share)
        for axes, shown in (linear, share >= 0), (logarithmic, share > 0):
            bars = [error[shown] for error in errors]
            axes.errorbar(
                found["purity"][shown],
                share[shown],
                bars,
                color=colour,
                marker="os^D"[index],
                markersize=3.5,
                linewidth=1,
                capsize=2,
                label=f"{a} × {b}",
            )
            axes.axvline(1 / (a * b - 1), color=colour, linestyle="--", linewidth=1)
    logarithmic.set(yscale="log", xlim=linear.get_xlim())
    for axes, title in (
        (linear, "PPT share of flat states"),
        (logarithmic, "The same, where any were found"),
    ):
        axes.plot([], [], "--", color=style.GREY, linewidth=1, label="1/(N − 1)")
        style.finish(axes, title, style.PURITY, "PPT share, with 95% interval", "upper right")
    return figure
