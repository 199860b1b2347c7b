"""Which linear solver a `solver.preset` stands for."""

from sekerka._equations.physics import Physics
from sekerka._parallel import Comm
from sekerka._solver.direct import Factorisation
from sekerka._solver.krylov import Krylov
from sekerka._solver.options import Options
from sekerka._solver.schur import Schur
from sekerka._solver.settings import Settings
from sekerka._stopwatch import Stopwatch

# The most bulk unknowns for which `auto` factorises: the whole system by choice, by dimension; the
# bulk block, in 2d; and the whole system where the Schur preconditioner has failed.
_WHOLE = {2: 4_000, 3: 1_000}
_BULK = 40_000
_LAST_RESORT = {2: 2_000_000, 3: 200_000}
_FALLBACK_SOLVES = 20


class Presets:
    """Holds the linear solver in use, and replaces it when another one suits better."""

    def __init__(
        self,
        comm: Comm,
        settings: Settings,
        physics: Physics,
        options: Options,
        watch: Stopwatch,
    ) -> None:
        self._preset, self._options, self._stopwatch = settings.preset, options, watch
        count, self._dim, _ = physics.gamma.matrices.shape
        # Factors of the whole pay only if they last, which most of our physics prevent.
        self._factors_last = count == 1 and not (settings.enriched or physics.transport.mobility)
        # In 2d PETSc's own factors beat multigrid, which beats MUMPS. But they are serial.
        self._package = "petsc" if comm.size == 1 and self._dim == 2 else None
        # For this many more solves, steps up to this length go without the Schur preconditioner.
        self._fallbacks, self._too_short = 0, 0.0
        self._unknowns = 0
        self._current: tuple[tuple[str, str | None], Krylov] | None = None

    def choose(self, unknowns: int, dt: float) -> Krylov:
        self._unknowns, self._fallbacks = unknowns, self._fallbacks - 1
        kind, package = choice = self._choice(dt)
        if self._current is None or choice != self._current[0]:
            self.release()
            preconditioner = (
                Schur(self._options, package)
                if kind == "schur"
                else Factorisation(self._options, package or "mumps")
            )
            self._current = choice, Krylov(preconditioner, self._options, self._stopwatch)
        return self._current[1]

    def fall_back(self, dt: float) -> bool:
        """Note that GMRES has failed on this step. True if there is another solver to try."""
        tried = self._choice(dt)
        self._fallbacks, self._too_short = _FALLBACK_SOLVES, 2 * dt
        return self._choice(dt) != tried

    def _choice(self, dt: float) -> tuple[str, str | None]:
        """The kind of preconditioner, and the package that factorises the bulk, if one does."""
        if self._preset != "auto":
            return ("schur", None) if self._preset == "schur" else ("direct", "mumps")
        if (
            self._fallbacks > 0
            and dt <= self._too_short
            and self._unknowns <= _LAST_RESORT[self._dim]
        ):
            return "direct", "mumps"
        if self._factors_last and self._unknowns <= _WHOLE[self._dim]:
            return "direct", self._package or "mumps"
        return "schur", self._package if self._unknowns <= _BULK else None

    def forget_mesh(self) -> None:
        if self._current is not None:
            self._current[1].forget_mesh()

    def release(self) -> None:
        if self._current is not None:
            self._current[1].release()
            self._options.forget_defaults()
        self._current = None
