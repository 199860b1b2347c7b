"""Energy and volume against time."""

from matplotlib.figure import Figure

from sekerka._pictures import style
from sekerka._results.read import Results


def history_figure(results: Results) -> Figure:
    graphs = {"energy": "interface energy", "volume_loss": "relative volume loss"}
    boundary = results.case.get("boundary", {})
    if "value" in boundary or "initial" in results.case:
        # The volume then changes, and it is the free energy that falls.
        graphs = {"energy": "interface energy", "free_energy": "free energy", "volume": "volume"}
    elif boundary.get("contact_angle", 90) != 90:  # the wall has an energy too
        graphs = {"energy": "interface energy", "free_energy": "free energy"} | graphs
    figure, row = style.panels(len(graphs), (3.6 if len(graphs) == 2 else 3, 2.7), 3)
    times = results.history["time"]
    for axes, (column, label) in zip(row, graphs.items(), strict=True):
        colour = style.ORANGE if column.startswith("volume") else style.BLUE
        width = 1 if column == "volume_loss" else 1.5
        marker = "o" if len(times) <= 20 else ""
        axes.plot(times, results.history[column], color=colour, lw=width, marker=marker, ms=3)
        style.as_graph(axes, "time", label)
    return figure
