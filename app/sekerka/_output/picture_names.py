"""The pictures of a run, which a new run in its folder must remove."""

# Every file that `sekerka plot` may write.
PICTURE_NAMES = (
    "interface.png",
    "history.png",
    "potential.png",
    "particles.png",
    "coarsening.png",
    "dendrite.png",
    "animation.gif",
)
