"""Log-negativity and ΔLE of Werner states."""

from matplotlib.figure import Figure

from fastpurity.studies.figures import style
from fastpurity.studies.tables import Tables, groups


def draw(tables: Tables) -> Figure:
    figure = style.new_figure(6.5, 4.8)
    axes = figure.subplots()
    for index, (d, curve) in enumerate(groups(tables["curves"], "d")):
        label = rf"LN / $\log_2 d$, d = {d}"
        axes.plot(curve["p"], curve["log_negativity_over_log_d"], label=label, **style.line(index))
    axes.plot(curve["p"], curve["delta_le"], color="black", label="ΔLE = $p^2$, every d")
    title = "Werner states: ΔLE is positive before they are entangled"
    style.finish(axes, title, "weight $p$ of the Bell state", r"LN / $\log_2 d$ and ΔLE")
    figure.supxlabel(
        "LN: logarithmic negativity.  ΔLE: difference of linear entropies.", fontsize=9
    )
    return figure
