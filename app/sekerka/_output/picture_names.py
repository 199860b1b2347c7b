"""The pictures of a run, which a new run in its folder must remove."""

FORMATS = ("png", "pdf")
ANIMATION = "animation.gif"
_FIGURES = ("interface", "history", "potential", "particles", "coarsening", "shapes", "dendrite")
# Every file that `sekerka plot` may write.
PICTURE_NAMES = (*(f"{name}.{suffix}" for name in _FIGURES for suffix in FORMATS), ANIMATION)
