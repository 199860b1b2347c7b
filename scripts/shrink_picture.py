"""Make a small copy of a picture for the docs.

python scripts/shrink_picture.py results/cigar/pictures/interface.png docs/pictures/cigar.png 760
"""

import sys

from PIL import Image


def shrink(source: str, target: str, width: int) -> None:
    picture = Image.open(source).convert("RGB")
    picture.thumbnail((width, width), Image.Resampling.LANCZOS)
    picture.quantize(160, dither=Image.Dither.NONE).save(target, optimize=True)


if __name__ == "__main__":
    shrink(sys.argv[1], sys.argv[2], int(sys.argv[3]))
