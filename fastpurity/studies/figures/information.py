"""Quantum mutual information of two qubits, against what two bases see of it."""

from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from fastpurity.studies.figures import style
from fastpurity.studies.tables import Tables, groups, rows


def draw(tables: Tables) -> Figure:
    figure, (mixed, pure, families, largest) = style.panels(2, 2)
    figure.set_size_inches(11.5, 9)
    samples, cells = tables["samples"], tables["nearly_pure"]
    style.cloud_by_purity(mixed, samples["cmi"], samples["qmi"], samples["purity"])
    scale = LogNorm(1, max(cells["states"].max(), 10))
    counts = pure.scatter(
        cells["cmi"],
        cells["qmi"],
        c=cells["states"],
        s=4,
        marker="s",
        linewidths=0,
        cmap="cividis",
        norm=scale,
    )
    figure.colorbar(counts, ax=pure, label="states in a cell of 0.01 × 0.01")
    for index, (name, family) in enumerate(groups(tables["families"], "family")):
        near, exact = rows(family, perturbed=1), rows(family, perturbed=0)
        style.cloud(
            families,
            near["cmi"],
            near["qmi"],
            (style.SKY, style.ORANGE, style.PINK)[index],
            f"{name}, perturbed",
        )
        families.plot(
            exact["cmi"],
            exact["qmi"],
            color="black",
            linestyle=style.DASHES[index],
            label=name,
            zorder=3,
        )
    for axes, title in (
        (mixed, "Ten purities"),
        (pure, "Purity 0.999"),
        (families, "Three families"),
    ):
        axes.plot([0, 0, 2, 0], [0, 2, 2, 0], color=style.GREY, linewidth=0.8, label="CQC triangle")
        style.finish(axes, title, "CMI = H(Z:Z) + H(X:X) (bits)", "QMI (bits)", "lower right")

    maxima, bounds = tables["maxima"], tables["bounds"]
    largest.plot(
        bounds["purity"], bounds["max_qmi"], color="black", label=r"exact maximum, $2 - S_{\min}$"
    )
    largest.plot(
        bounds["purity"],
        bounds["line"],
        ":",
        color=style.GREY,
        label="line from (1/4, 0) to (1, 2)",
    )
    labels = {
        "max_qmi": "largest QMI",
        "qmi_at_max_cmi": "QMI at the largest CMI",
        "max_cmi": "largest CMI",
    }
    for index, (name, label) in enumerate(labels.items()):
        largest.plot(
            maxima["purity"],
            maxima[name],
            "os^"[index],
            color=style.COLOURS[index],
            markersize=5,
            label=label,
        )
    style.finish(
        largest, "Sample maxima and the exact maximum", style.PURITY, "bits", "lower right"
    )
    return figure
