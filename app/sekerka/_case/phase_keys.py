"""The keys that pick the enclosed phase from a file that holds both."""

from typing import Self

from pydantic import model_validator

from sekerka._case.values import KeyFault, Labels, Name, Number, Table, Tags

PHASE_SYNONYMS = {
    **dict.fromkeys(("level", "isovalue", "contour"), "threshold"),
    **dict.fromkeys(("array", "scalars", "variable"), "field"),
    "label": "phase",
    "tag": "group",
}


class PhaseKeys(Table):
    field: Name | None = None
    threshold: Number | None = None
    phase: Labels | None = None
    group: Tags | None = None

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if self.threshold is not None and self.phase is not None:
            raise KeyFault("phase", "and threshold both say what is enclosed: give one of them")
        if self.group and (self.field, self.threshold, self.phase) != (None, None, None):
            raise KeyFault("group", "does not go with field, threshold or phase")
        return self
