"""Carry out a command, and turn its outcome into one message and an exit status."""

import gc
import importlib
import io
import json
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from typing import TYPE_CHECKING

from sekerka._cli.arguments import parse
from sekerka._cli.console import discard, printing_the_log, progress_display, say
from sekerka._converge.api import start_study
from sekerka._environment import keep_freed_memory
from sekerka._errors import InputError, SekerkaError, as_command
from sekerka._memory import check_room_for_libraries, own_room
from sekerka._run import api, stack
from sekerka._run.abort import (
    FINISHED,
    INTERRUPTED,
    STOPPED,
    exit_status,
    failing_together,
    naming_a_shortage,
)
from sekerka._run.launcher import launched_processes
from sekerka._run.stop import Stop
from sekerka._team import Team, working_as

if TYPE_CHECKING:
    from sekerka._parallel import Comm


# These start no MPI, so that one rank of a user's script may call them.
_SERIAL = ("check", "plot", "export", "demo")


def main(argv: Sequence[str] | None = None) -> int:
    """Without `argv` this is the whole process, and takes the arguments of the process."""
    words = sys.argv[1:] if argv is None else argv
    conclude = _conclude_alone if words and words[0] in _SERIAL else _conclude
    try:
        with redirect_stdout(io.StringIO()) as help_text:
            arguments = parse(words)
    except SystemExit:
        return _conclude_alone(FINISHED, help_text.getvalue().rstrip())
    except InputError as error:
        return conclude(exit_status(error), f"error: {error}")

    prints_data = arguments.command == "verify" or getattr(arguments, "json", False)
    try:
        with as_command(), printing_the_log(keep_stdout_clean=prints_data):
            if arguments.command in _SERIAL:
                with naming_a_shortage(), working_as(Team()):
                    return _serial(arguments)
            if arguments.command == "verify":
                return _verify(arguments)
            if arguments.command == "doctor":
                return _doctor()
            return _simulate(arguments, is_whole_process=argv is None)
    except SekerkaError as error:
        lines = [f"error: {error}", *getattr(error, "__notes__", ())]
        return conclude(exit_status(error), "\n".join(lines))
    except KeyboardInterrupt:
        say("Interrupted.", sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        discard(sys.stdout)
        return FINISHED


def _simulate(arguments: Namespace, *, is_whole_process: bool) -> int:
    as_json = getattr(arguments, "json", False)
    progress = progress_display(arguments.progress, on_stderr=as_json)
    with Stop(arguments.max_wall) as stop:
        if is_whole_process:
            keep_freed_memory()
            stop.ignore_signals_afterwards()
            with stop.loading_libraries():
                _load_for_good()
        if arguments.command == "run":
            run = arguments.case, arguments.overrides, arguments.out, arguments.overwrite
            status = api.start_run(*run, stop, progress, may_resume=arguments.resume).status
        elif arguments.command == "resume":
            status = api.resume_run(arguments.folder, arguments.overrides, stop, progress).status
        else:
            study = arguments.out, arguments.levels, arguments.overwrite
            found = start_study(arguments.case, arguments.overrides, *study, stop, progress)
            status = found.status
            if as_json and stack.world().rank == 0:
                say(json.dumps(found.rows, indent=1), sys.stdout)
    return _conclude(FINISHED if status == "finished" else STOPPED)


def _load_for_good() -> None:
    """Keep the libraries out of the garbage collector's rounds, which slow both start and exit."""
    gc.disable()
    try:
        stack.load_stack()
        importlib.import_module("sekerka._run.start")
    finally:
        gc.freeze()
        gc.enable()


def _verify(arguments: Namespace) -> int:
    comm = stack.load_stack()
    with failing_together(comm):
        from sekerka._verification.command import verify

        verify(arguments.dim, arguments.levels, arguments.overrides, arguments.json, comm)
    return FINISHED


def _doctor() -> int:
    """Under mpiexec, rank 0 does it."""
    from sekerka._cli.doctor import doctor

    if (comm := _ranks()) is None:
        return doctor()
    from sekerka._parallel import on_root

    with failing_together(comm):
        return on_root(comm, doctor)


def _serial(arguments: Namespace) -> int:
    if arguments.command != "demo":
        check_room_for_libraries()
    if arguments.command == "check":
        from sekerka._case.schema import Case
        from sekerka._setup.report import describe
        from sekerka._setup.resolve import resolve

        case = Case.from_file(arguments.case, arguments.overrides)
        say(describe(resolve(case, room=own_room())), sys.stdout)
    elif arguments.command == "plot":
        from sekerka._pictures import plot

        names = ("times", "animate", "out", "format", "overwrite")
        options = {name: getattr(arguments, name) for name in names}
        for path in plot(arguments.folder, **options):
            say(f"Wrote {path}", sys.stdout)
    elif arguments.command == "export":
        from sekerka._pictures import export

        options = {"time": arguments.time, "overwrite": arguments.overwrite}
        say(export(arguments.folder, arguments.file, **options), sys.stdout)
    else:
        from sekerka._cli.demo import copy_demo, list_demos

        say(list_demos() if arguments.name is None else copy_demo(arguments.name), sys.stdout)
    return FINISHED


def _ranks() -> "Comm | None":
    """The world, if there is more than one rank. MPI is not started for a process on its own."""
    if launched_processes()[0] > 1 or "mpi4py.MPI" in sys.modules:
        with suppress(InputError):
            if (comm := stack.world()).size > 1:
                return comm
    return None


def _conclude(status: int, message: str = "") -> int:
    comm = _ranks()
    if comm is None or comm.rank == 0:
        _conclude_alone(status, message)
    if comm is not None:
        comm.Barrier()  # a launcher may kill rank 0 as soon as another exits with a status
    return status


def _conclude_alone(status: int, message: str) -> int:
    if message:
        say(message, sys.stderr if status else sys.stdout)
    return status
