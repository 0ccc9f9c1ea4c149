"""Purity and Rényi-2 entropy under the induced ensembles."""

from matplotlib.figure import Figure

from fastpurity.studies.figures import style
from fastpurity.studies.tables import Tables, groups


def draw(tables: Tables) -> Figure:
    figure, axes = style.panels(2, 4)
    for column, (dim, curves) in enumerate(groups(tables["purity"], "dim")):
        for panel, name, title, label in (
            (axes[column], "pdf", "density", r"$f(\mu)$"),
            (axes[4 + column], "cdf", "cumulative distribution", r"$F(\mu)$"),
        ):
            for index, (ancilla, curve) in enumerate(groups(curves, "ancilla")):
                panel.plot(
                    curve["purity"], curve[name], label=f"K = {ancilla}", **style.line(index)
                )
            style.finish(panel, f"N = {dim}: {title}", style.PURITY, label)
    for panel, largest in (axes[3], 16), (axes[7], 64):
        for index, (ancilla, curve) in enumerate(groups(tables["renyi2"], "ancilla")):
            if ancilla <= largest:
                label = f"K = {ancilla}"
                panel.plot(curve["entropy_nats"], curve["pdf"], label=label, **style.line(index))
        title = f"N = 2: Rényi-2 entropy, K ≤ {largest}"
        style.finish(panel, title, r"$S_2 = -\ln\mu$ (nats)", "density")
    return figure
