"""Run demos, and make the small copies of their pictures that the docs show.

python scripts/draw_gallery.py [DEMO ...]    # all of them take about 20 minutes
"""

import subprocess
import sys
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
WIDTHS = {
    560: ["grain_outline", "instability", "polygon_crystalline", "polygon_isotropic"],
    760: ["cigar", "cigar_linear"],
    800: ["dendrite_3d"],
    900: ["concentric_circles", "rod_breakup", "sponge"],
    1000: [
        *("anode", "concentric_spheres", "dewetting", "film", "micrograph", "ripening"),
        *("ripening_3d", "sintering", "tomogram", "disc", "disc_octahedral", "rod", "rod_cubic"),
    ],
}
SETTINGS = {
    "disc": ["--set", "domain.fine=64", "--set", "time.step=2e-3"],
    "disc_octahedral": ["--set", "domain.fine=64", "--set", "time.step=5e-3"],
}
TIMES = {
    "film": ["--times", "0,0.25,0.5,1,2,4"],
    "rod_breakup": ["--times", "0,0.3,0.55,0.6,0.8,1.5"],
}
MAIN = {"cigar_linear": "history", "concentric_circles": "potential"}  # otherwise, the interface
SECOND = {"anode": "history", "micrograph": "coarsening", "ripening": "particles"}


def shrink(source: Path, name: str, width: int) -> None:
    picture = Image.open(source).convert("RGB")
    picture.thumbnail((width, width), Image.Resampling.LANCZOS)
    target = ROOT / "docs" / "pictures" / f"{name}.png"
    picture.quantize(160, dither=Image.Dither.NONE).save(target, optimize=True)


def draw(demo: str, width: int) -> None:
    folder = ROOT / "results" / "gallery" / demo
    run = ["run", ROOT / "demos" / f"{demo}.toml", "--out", folder, "--overwrite"]
    for arguments in [*run, *SETTINGS.get(demo, [])], ["plot", folder, *TIMES.get(demo, [])]:
        subprocess.run([sys.executable, "-m", "sekerka", *map(str, arguments)], check=True)
    shrink(folder / "pictures" / f"{MAIN.get(demo, 'interface')}.png", demo, width)
    if demo in SECOND:
        shrink(folder / "pictures" / f"{SECOND[demo]}.png", f"{demo}_{SECOND[demo]}", 900)


if __name__ == "__main__":
    widths = {demo: width for width, demos in WIDTHS.items() for demo in demos}
    for demo in sys.argv[1:] or widths:
        draw(demo, widths[demo])
