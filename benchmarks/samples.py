"""The structures that the benchmarks of speed run, and converged runs of them.

The superalloy, the electrode and the anode are public: docs/performance.md says where from. The
scripts look for them in the folder `--images`, and there for a `sponge.npy` of 32³ voxels too.
"""

import argparse
import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from common import one_run

type Tables = dict[str, Any]

TIMES = (100, 300, 1000, 3000, 10_000, 30_000)  # at which the superalloy's length is compared


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--images", type=Path, default=Path())
    parser.add_argument("--out", type=Path, default=Path("results"))
    parser.add_argument("--cpu", action="store_true", help="count processor time")


def seconds(run: dict[str, Any], options: argparse.Namespace) -> float:
    """From the case to its results on disk: all but Python's imports and Numba's."""
    return float(run["whole_cpu" if options.cpu else "whole"])


def noise(
    options: argparse.Namespace, shape: tuple[int, ...], width: float, seed: int = 0
) -> Tables:
    """The positive part of noise that is smoothed over this width."""
    # Converged runs are kept by their case, so the name must tell all that the voxels depend on.
    path = options.out / f"noise_{'x'.join(map(str, shape))}_{width:g}_{seed}.npy"
    path.parent.mkdir(parents=True, exist_ok=True)
    field = gaussian_filter(np.random.default_rng(seed).normal(size=shape), width)
    np.save(path, (field > 0).astype(np.uint8))
    return {"interface": {"file": str(path.absolute())}}


def sponge(options: argparse.Namespace, seed: int | None = None) -> Tables:
    """That in the folder, or that of a seed."""
    case = {"interface": {"file": str((path := options.images / "sponge.npy").absolute())}}
    if seed is not None or not path.exists():
        case = noise(options, (32, 32, 32), 2.5, seed or 0)
    return case | {"time": {"end": 40}}


def electrode(options: argparse.Namespace, side: int | None = 64) -> Tables:
    """A cube of it, or all."""
    entry = {"file": str((options.images / "electrode.tif").absolute()), "phase": 1}
    first = min(100, 251 - (side or 0))
    crop = {"crop": [[first] * 3, [first + side] * 3]} if side else {}
    return {"interface": entry | crop, "time": {"end": 25}}


def superalloy(options: argparse.Namespace, **material: float) -> Tables:
    entry = {"file": str((options.images / "superalloy_mask.tif").absolute()), "phase": "#0000ff"}
    return {"interface": entry, "material": material, "time": {"end": TIMES[-1]}}


def refined(case: Tables, fine: int, side: float, share: float) -> Tables:
    """With so many cells along the domain's `side`, and a tolerance of this share of one."""
    time = case["time"] | {"tolerance": share * side / fine, "measure": "typical"}
    return case | {"domain": case.get("domain", {}) | {"fine": fine}, "time": time}


def converged(case: Tables, fine: int, side: float, out: Path) -> dict[str, Any]:
    """A run on a finer mesh, with a quarter of its default tolerance. It is kept in `out`."""
    case = refined(case, fine, side, 0.01) | {"output": {"bulk": False}}
    path = out / f"converged_{hashlib.sha256(json.dumps(case).encode()).hexdigest()[:12]}.json"
    if not path.exists():
        out.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(one_run(case)))
    return dict(json.loads(path.read_text()))


def lengths(run: dict[str, Any]) -> np.ndarray:
    return np.interp(TIMES, run["times"], run["areas"])


def largest(errors: np.ndarray) -> float:
    """With its sign."""
    return float(errors[np.argmax(np.abs(errors))])
