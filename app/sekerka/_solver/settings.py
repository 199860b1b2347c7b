"""How a step is coupled and solved. Set-up makes these, so this must not load PETSc."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Settings:
    exact: bool
    enriched: bool
    fast: bool
    preset: str
    tolerance: float
    max_iterations: int
    petsc: Mapping[str, Any]
