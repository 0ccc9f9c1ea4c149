"""The flat law of the purity."""

from matplotlib.figure import Figure

from fastpurity.studies.figures import style
from fastpurity.studies.tables import Tables, groups, rows


def draw(tables: Tables) -> Figure:
    figure, (every, tails, histogram, radial, ququart, quantile) = style.panels(2, 3)
    for index, (dim, law) in enumerate(groups(tables["cdf"], "dim")):
        every.plot(law["purity"], law["cdf"], label=f"N = {dim}", **style.line(index))
        tails.semilogy(law["purity"][:-1], law["sf"][:-1], label=f"N = {dim}", **style.line(index))
    style.finish(every, "Cumulative distribution", style.PURITY, r"$F(\mu)$")
    style.finish(tails, "Share of states above a purity", style.PURITY, r"$1 - F(\mu)$")

    counts = tables["histogram"]
    for name, label, colour in (
        (
            "unconstrained",
            f"unconstrained: {style.states(counts['unconstrained'].sum())}",
            style.SKY,
        ),
        ("fixed", f"fixed purity: {style.states(counts['fixed'].max())} each", style.ORANGE),
    ):
        histogram.bar(counts["purity"], counts[name], 0.005, color=colour, label=label, log=True)
    histogram.plot(
        counts["purity"], counts["expected"], color="black", linewidth=1, label="exact law"
    )
    histogram.set_ylim(0.5, 100 * max(counts["unconstrained"].max(), counts["fixed"].max()))
    style.finish(
        histogram,
        "N = 4: two ways to sample",
        style.PURITY,
        "states in a bin of 0.005",
        "upper right",
    )

    law = rows(tables["cdf"], dim=4)
    radial.plot(law["radius"], law["cdf"], **style.line(0))
    ququart.plot(law["purity"], law["cdf"], **style.line(0))
    quantile.plot(law["cdf"], law["purity"], **style.line(0))
    for index, k in enumerate((3, 2), start=1):
        edge = {**style.line(index), "linewidth": 1, "label": rf"$\mu$ = 1/{k}"}
        radial.axvline((1 / k - 1 / 4) ** 0.5, **edge)
        ququart.axvline(1 / k, **edge)
        quantile.axhline(1 / k, **edge)
    style.finish(
        radial,
        "N = 4 against the radius",
        r"radius $r = \sqrt{\mu - 1/4}$",
        "$F(r)$",
        "lower right",
    )
    style.finish(ququart, "N = 4 against the purity", style.PURITY, r"$F(\mu)$", "lower right")
    style.finish(
        quantile, "N = 4: quantile function", "probability $F$", style.PURITY, "upper left"
    )
    style.letter(figure.axes)
    return figure
