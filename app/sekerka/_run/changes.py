"""Which settings may change when a run is resumed."""

from collections.abc import Sequence

from sekerka._case.schema import Case
from sekerka._errors import InputError

# These say how to go on. All others say what the problem is, or how the saved state is to be read.
_CHANGEABLE = ("time", "output", "solver", "scheme.remesh", "scheme.topology")
_FROM_FINAL = " To go on with other settings, start a new run with final.vtp as its interface."


def changed_case(case: Case, overrides: Sequence[str], now: float) -> Case:
    """The case of a run that has reached the time `now`, with the `--set` strings applied."""
    if not overrides:
        return case
    tables, advice = case.to_dict(), _FROM_FINAL * (case.initial is None)  # which lacks u
    for override in overrides:
        key = override.partition("=")[0].strip()
        if any(f"{key}.".startswith(f"{allowed}.") for allowed in _CHANGEABLE):
            continue
        # A job script may well repeat the settings with which it started the run.
        if Case.from_dict(tables, [override]).model_dump() != case.model_dump():
            raise InputError(
                f"{key} cannot change when a run is resumed; only time.*, output.*, solver.*, "
                f"scheme.remesh and scheme.topology can.{advice}"
            )
    if Case.from_dict(tables, overrides).time.tolerance != case.time.tolerance:
        tables["time"].pop("measure", None)  # as in a new run, a given tolerance bounds the worst
    changed = Case.from_dict(tables, overrides)
    if changed.time.end < now * (1 - 1e-12):
        raise InputError(
            f"time.end = {changed.time.end:g} is before the time {now:g} that the run has reached"
        )
    return changed
