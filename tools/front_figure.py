"""Draw the figure of the front page and the README. It needs the downloaded data."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import statod
from statod.teaching import station_style, use_style

ROOT = Path(__file__).parents[1]
SITES = {"7090": "Yarragadee", "7119": "Haleakala", "7825": "Mount Stromlo", "7941": "Matera"}

if __name__ == "__main__":
    fit = statod.batch_least_squares(statod.load_case(ROOT / "statod/examples/lageos2-laser.toml"))
    use_style()
    figure, axes = plt.subplots(1, 2, figsize=(8, 3.2))
    panels = [("A first guess", fit.iterations[0].residuals, "m"), ("The fit", fit.residuals, "cm")]
    for ax, (title, residuals, unit) in zip(axes, panels, strict=True):
        scale = 100 if unit == "cm" else 1
        for k, station in enumerate(sorted(residuals.stations)):
            own = residuals.select(station=station)
            ax.plot(own.t / 3600, scale * own.value, **station_style(k, label=SITES[station]))
        rms = np.format_float_positional(scale * residuals.rms["range"], 2, fractional=False)
        ax.set(xlabel="time from the epoch (h)", ylabel=f"range residual ({unit})")
        ax.set_title(f"{title}: RMS {rms.rstrip('.')} {unit}")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(ROOT / "book/laser-fit.png", dpi=130, metadata={"Software": None})
