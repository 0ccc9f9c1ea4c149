"""Purity and Rényi-2 entropy under the induced ensembles."""

from matplotlib.figure import Figure

from fastpurity.studies.figures import style
from fastpurity.studies.tables import Tables, groups


def draw(tables: Tables) -> Figure:
    figure, axes = style.panels(2, 4)
    for column, (dim, laws) in enumerate(groups(tables["purity"], "dim")):
        for panel, name, label in (
            (axes[column], "pdf", r"$f(\mu)$"),
            (axes[4 + column], "cdf", r"$F(\mu)$"),
        ):
            for index, (ancilla, law) in enumerate(groups(laws, "ancilla")):
                panel.plot(law["purity"], law[name], label=f"K = {ancilla}", **style.line(index))
            title = f"N = {dim}: " + ("density" if name == "pdf" else "cumulative distribution")
            style.finish(panel, title, style.PURITY, label)
    for panel, largest in (axes[3], 16), (axes[7], 64):
        for index, (ancilla, law) in enumerate(groups(tables["renyi2"], "ancilla")):
            if ancilla <= largest:
                panel.plot(
                    law["entropy_nats"], law["pdf"], label=f"K = {ancilla}", **style.line(index)
                )
        title = f"N = 2: Rényi-2 entropy, K ≤ {largest}"
        style.finish(panel, title, r"$S_2 = -\ln\mu$ (nats)", "density")
    style.letter(axes)
    return figure
