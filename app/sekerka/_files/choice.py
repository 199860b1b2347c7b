"""What the case asks to be read from a file."""

from typing import NamedTuple


class Choice(NamedTuple):
    """The keys of an `[[interface]]` entry that pick the enclosed phase, and place an image."""

    field: str | None = None
    threshold: float | None = None
    phase: tuple[float | str, ...] | None = None
    group: tuple[str | int, ...] | None = None
    spacing: tuple[float, ...] | None = None
    crop: tuple[tuple[int, ...], ...] | None = None
    voxels: tuple[int, ...] | None = None
    dtype: str | None = None

    @property
    def has_colour(self) -> bool:
        return any(isinstance(label, str) for label in self.phase or ())


NO_CHOICE = Choice()
