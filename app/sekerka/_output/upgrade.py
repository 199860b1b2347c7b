"""All that makes up for what earlier releases did not store. Nothing here touches a file."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.components import extract
from sekerka._geometry.front import Front
from sekerka._setup.problem import Problem

type Cells = dict[str, str]


def upgrade_manifest(manifest: dict[str, Any]) -> None:
    """That of a checkpoint, in place. Its run goes on with the scheme and mesh that it had."""
    manifest.setdefault("image", None)
    manifest["case"].setdefault("scheme", {}).setdefault("variant", "paper")
    manifest["case"]["domain"].setdefault("follow", False)
    case, notes = manifest["case"], manifest["notes"]
    is_filled = any(entry.get("shape") == "random_particles" for entry in case["interface"])
    is_default = any(note.startswith("chosen by default: domain.box") for note in notes)
    manifest.setdefault("endless", is_default and not (is_filled or case.get("boundary")))


def upgraded_memory(memory: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """That of the time loop, which is empty before the first step."""
    return memory and {"doublings": np.array(0)} | memory


def later_columns(
    problem: Problem, events: Callable[[], Iterable[Cells]]
) -> dict[str, Callable[[Cells], object]]:
    """For each column that a table may lack, its value in a row.

    In runs without them, h_f could not change, there was no heat capacity or scaffold, nothing
    could meet the wall, and a surface could only vanish.
    """
    first, latent_heat = problem.front, problem.constants.latent_heat

    @cache
    def surfaces() -> tuple[NDArray[Any], NDArray[Any]]:
        """The Euler characteristic of each, and the step in which it vanished."""
        ends = {row["before"]: int(row["step"]) for row in events() if row["kind"] == "vanish"}
        return (
            np.array([part.euler_characteristic for part in extract(first, first.identities)]),
            np.array([ends.get(str(label), np.inf) for label in first.identities]),
        )

    def euler_characteristic(row: Cells) -> object:
        """nan where the events do not account for the row's components."""
        own, ends = surfaces()
        alive = own[ends > int(row["step"])]
        return alive.sum() if first.dim == 2 or row["components"] == str(len(alive)) else math.nan

    return {
        "euler_characteristic": euler_characteristic,
        "h_f": lambda _: problem.cell_size,
        "enthalpy": lambda row: -latent_heat * float(row["volume"]),
        "on_wall": lambda _: 0,
        **dict.fromkeys(("wetted_area", "contact_line"), lambda _: 0.0),
    }


def halves_edges(level_0: Front, level_1: Front) -> bool:
    """Whether a study of an image refines its first outline, where today's trace it anew."""
    is_halved = len(level_1.cells) == len(level_0.cells) * 2 ** (level_0.dim - 1)
    return is_halved and math.isclose(level_1.area, level_0.area)


def upgrade_findings(found: dict[str, Any]) -> dict[str, Any]:
    """Those of a study for one quantity. Its errors were not always split."""
    return {"time_errors": [], "space_errors": []} | found
