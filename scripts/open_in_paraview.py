"""Hold what ParaView reads in the folders of runs against their tables: open_in_paraview.py DIR...

This runs in ParaView's Python, without Sekerka. The runs' domains must be boxes.
"""

import csv
import json
import math
import sys
from pathlib import Path

from paraview import servermanager, simple


def measure(source, time, array):
    """The number of points, and the length, area or volume of the cells."""
    source.UpdatePipeline(time)
    found = source.GetDataInformation()
    if not found.GetNumberOfCells():
        sys.exit(f"no cells in {source.FileName} at time {time}")
    if not all(map(math.isfinite, source.PointData[array].GetRange())):
        sys.exit(f"{array} in {source.FileName} is not finite at time {time}")
    integral = simple.IntegrateVariables(Input=source)
    integral.UpdatePipeline(time)
    return found.GetNumberOfPoints(), servermanager.Fetch(integral).GetCellData()


def expect(what, found, wanted):
    if not math.isclose(found, wanted, rel_tol=1e-9):
        sys.exit(f"{what} is {found}, and should be {wanted}")


def check(folder):
    with (folder / "history.csv").open() as file:
        history = {float(row["time"]): row for row in csv.DictReader(file)}
    summary = json.loads((folder / "summary.json").read_text())
    sides = [high - low for low, high in zip(*summary["case"]["domain"]["box"], strict=True)]
    on_interface, in_bulk = ("Length", "Area", "Volume")[len(sides) - 2 : len(sides)]
    interface, bulk, final = (
        simple.OpenDataFile(str(folder / name))
        for name in ("interface.pvd", "bulk.pvd", "final.vtp")
    )
    times = list(interface.TimestepValues)
    expect(f"the last time in {folder}", times[-1], summary["time"])
    for source, time in [*((interface, time) for time in times), (final, times[-1])]:
        points, sizes = measure(source, time, "curvature")
        row, where = history[time], f"{source.FileName} at time {time}"
        expect(f"the number of points of {where}", points, int(row["vertices"]))
        expect(f"the size of {where}", sizes.GetArray(on_interface).GetValue(0), float(row["area"]))
    for time in times[1:]:
        points, sizes = measure(bulk, time, "u")
        size = sizes.GetArray(in_bulk).GetValue(0)
        expect(f"the size of {bulk.FileName} at time {time}", size, math.prod(sides))
    print(f"ok: {folder.name}, with {len(times)} snapshots and {points} points in the last bulk")


if __name__ == "__main__":
    print(simple.GetParaViewSourceVersion())
    for name in sys.argv[1:]:
        check(Path(name))
