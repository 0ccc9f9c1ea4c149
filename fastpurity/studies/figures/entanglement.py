"""Entanglement and discord of two qubits."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fastpurity.studies.figures import style
from fastpurity.studies.numbers import PURITIES_10
from fastpurity.studies.tables import Tables

_LABELS = {
    "concurrence": "concurrence",
    "log_negativity": "LN (bits)",
    "delta_le": "ΔLE",
    "delta_le_prime": "ΔLE′",
    "discord": "discord (bits)",
    "classical_correlation": "classical correlation (bits)",
    "purity_a": r"purity $\mu_a$ of one qubit",
}
_KEY = (
    r"LN: logarithmic negativity.  ΔLE: difference of linear entropies, "
    r"$(4\mu - 4\mu_a + 1)/3$.  ΔLE′ $= \sqrt{2\,(1 - \mu_a)\,\max(0, \Delta\mathrm{LE})}$."
)


def _against_purity(spread: Any, entanglement: Any, correlation: Any, tables: Tables) -> None:
    samples, maxima, bounds = tables["samples"], tables["maxima"], tables["bounds"]
    style.cloud(spread, samples["purity"], samples["concurrence"], style.BLUE, "random states")
    spread.plot(bounds["purity"], bounds["max_concurrence"], color="black", label="exact maximum")
    spread.plot(
        bounds["purity"], bounds["werner_concurrence"], label="Werner state", **style.line(1)
    )
    style.searched(spread, tables.get("searched"), {"concurrence": style.RED})
    style.finish(spread, "Concurrence at fixed purity", style.PURITY, "concurrence", "upper left")
    for axes, names in (
        (entanglement, ("concurrence", "delta_le", "log_negativity")),
        (correlation, ("discord", "classical_correlation")),
    ):
        for index, name in enumerate(names):
            colour = style.COLOURS[index]
            axes.plot(
                maxima["purity"],
                maxima[name],
                "os^"[index],
                color=colour,
                markersize=5,
                label=_LABELS[name],
            )
            if f"max_{name}" in bounds:
                axes.plot(
                    bounds["purity"],
                    bounds[f"max_{name}"],
                    label=f"{_LABELS[name]}, exact",
                    **style.line(index),
                )
        style.searched(axes, tables.get("searched"), dict(zip(names, style.COLOURS, strict=False)))
    style.finish(
        entanglement,
        f"Maxima of {style.states(maxima['states'][0])}",
        style.PURITY,
        "largest value",
        "lower right",
    )
    limit = r"upper bound, $\min(1, 2 - S_{\min})$"
    correlation.plot(bounds["purity"], bounds["correlation_limit"], color="black", label=limit)
    style.finish(
        correlation,
        f"Maxima of {style.states(maxima['discord_states'][0])}",
        style.PURITY,
        "largest value",
        "lower right",
    )


def draw(tables: Tables) -> Figure:
    figure, axes = style.panels(2, 4)
    _against_purity(axes[0], axes[1], axes[2], tables)
    shown = np.isin(tables["samples"]["purity"], PURITIES_10)
    samples = {name: column[shown] for name, column in tables["samples"].items()}
    for panel, x, y, title in (
        (axes[3], "purity_a", "concurrence", "Concurrence against local purity"),
        (axes[4], "concurrence", "log_negativity", "LN against concurrence"),
        (axes[5], "concurrence", "delta_le", "ΔLE against concurrence"),
    ):
        style.cloud_by_purity(panel, samples[x], samples[y], samples["purity"])
        style.finish(panel, title, _LABELS[x], _LABELS[y])
    local = samples["purity_a"]
    for panel, name in (axes[6], "delta_le"), (axes[7], "delta_le_prime"):
        style.cloud(panel, local, samples["concurrence"], "#BBBBBB", "concurrence, as in (d)")
        style.cloud_by_purity(panel, local, samples[name], samples["purity"])
        title, y = (
            f"{_LABELS[name]} against local purity",
            f"{_LABELS[name]} (colour), concurrence (grey)",
        )
        style.finish(panel, title, _LABELS["purity_a"], y, "upper right")
    each = style.states(len(local) // len(PURITIES_10))
    figure.suptitle(f"Two qubits: {each} at each purity")
    figure.supxlabel(_KEY, fontsize=11)
    style.letter(axes)
    return figure
