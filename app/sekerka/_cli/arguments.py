"""The command line."""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import sekerka
from sekerka._errors import InputError
from sekerka._output.picture_names import FORMATS

_OVERVIEW = """\
to begin:
  sekerka demo cigar                    copy an example here
  sekerka check cigar.toml              show the mesh and steps that it would get
  sekerka run cigar.toml                run it, or: mpiexec -n 2 sekerka run cigar.toml
  sekerka plot results/cigar            draw the results

exit status:
  0 finished, 2 bad input, 3 the simulation could not go on, 75 stopped early and resumable"""

_STOPPING = """\
Ctrl-C, SIGTERM, SIGUSR1 and --max-wall save the run and end it with status 75.
`sekerka resume` continues it. For N ranks, put `mpiexec -n N` before the command.
Open MPI's mpiexec leaves no time to save on Ctrl-C or SIGTERM: send it SIGUSR1."""

_LEVELS = """\
Level 0 is the case's own run. Each further one halves the cells and the interface's edges, and
shortens the steps to match. A run between each two, with only the steps shortened, tells the error
in time from that in space. The same command continues a study that was stopped, and a larger
--levels extends one."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *ignored: Any, **also: Any) -> None:
        print(f"sekerka {sekerka.__version__}")
        parser.exit()


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Raises InputError, or SystemExit after printing the help or the version."""
    parser = _Parser(
        prog="sekerka",
        description="A parallel front tracking solver for the Mullins-Sekerka problem.",
        epilog=_OVERVIEW,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")

    def command(name: str, purpose: str, epilog: str | None = None) -> argparse.ArgumentParser:
        sentence = f"{purpose[0].upper()}{purpose[1:]}."
        return commands.add_parser(name, help=purpose, description=sentence, epilog=epilog)

    run = command("run", "run a case", _STOPPING)
    run.add_argument("case", type=_path, metavar="CASE.toml", help="the case file")
    run.add_argument(
        "--out", type=_path, metavar="DIR", help="the folder for the results (default results/CASE)"
    )
    _add_set(run, "change a key of the case, as in time.end=4 or interface.0.vertices=64")
    if_there = run.add_mutually_exclusive_group()
    if_there.add_argument("--overwrite", action="store_true", help="replace a run that is in DIR")
    if_there.add_argument("--resume", action="store_true", help="continue this case's run in DIR")
    _add_run_options(run)

    resume = command("resume", "continue a run, on any number of ranks", _STOPPING)
    resume.add_argument("folder", type=_path, metavar="DIR", help="the folder of the run")
    _add_set(resume, "change time.*, output.*, solver.*, scheme.remesh or scheme.topology")
    _add_run_options(resume)

    converge = command("converge", "estimate a case's errors from finer runs of it", _LEVELS)
    converge.add_argument("case", type=_path, metavar="CASE.toml", help="the case file")
    converge.add_argument(
        "--levels",
        type=int,
        default=3,
        metavar="N",
        help="how many levels to compare, at least 2 (default 3)",
    )
    converge.add_argument(
        "--out",
        type=_path,
        metavar="DIR",
        help="the study's folder (default results/CASE_converge)",
    )
    _add_set(converge, "change a key of the case, as in domain.fine=64")
    converge.add_argument("--json", action="store_true", help="print the rows as JSON")
    converge.add_argument("--overwrite", action="store_true", help="run all the levels afresh")
    _add_run_options(converge)

    check = command("check", "check a case and show what it would run; write nothing")
    check.add_argument("case", type=_path, metavar="CASE.toml", help="the case file")
    _add_set(check, "change a key of the case, as in domain.fine=256")

    plot = command("plot", "draw pictures of a run, or the errors of a study")
    plot.add_argument("folder", type=_path, metavar="DIR", help="the folder of the run or study")
    plot.add_argument(
        "--times", type=_times, metavar="T,T,...", help="show the snapshots nearest to these times"
    )
    plot.add_argument("--animate", action="store_true", help="also make an animation")
    plot.add_argument(
        "--out", type=_path, metavar="FOLDER", help="where the pictures go (default DIR/pictures)"
    )
    plot.add_argument(
        "--format",
        choices=FORMATS,
        default="png",
        type=str.lower,
        help="of the figures (default png)",
    )
    plot.add_argument("--overwrite", action="store_true", help="replace files that are in FOLDER")

    export = command("export", "write a snapshot of a run as a label image or a surface")
    export.add_argument("folder", type=_path, metavar="DIR", help="the folder of the run")
    export.add_argument(
        "file",
        type=_path,
        metavar="FILE",
        help="labels: .png (2d), .tif, .npy, .vti; surface: .stl, .ply (3d)",
    )
    export.add_argument(
        "--time",
        type=float,
        metavar="T",
        help="take the snapshot nearest to this (default the last)",
    )
    export.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")

    demo = command("demo", "list the demos, or copy one into the current folder")
    demo.add_argument("name", nargs="?", metavar="NAME", help="the demo to copy")

    verify = command("verify", "measure the errors against an exact solution, beside the paper's")
    verify.add_argument(
        "--dim", type=int, choices=(2, 3), default=2, help="circles or spheres (default 2)"
    )
    verify.add_argument(
        "--levels",
        type=_levels,
        default=[0, 1],
        metavar="L,L,...",
        help="the rows of the paper's table, from 0 (default 0,1)",
    )
    _add_set(verify, "change a key of the cases, as in scheme.coupling=lumped")
    verify.add_argument("--json", action="store_true", help="print the rows as JSON")

    command("doctor", "check the installation: versions, MPI, solvers and compiler")

    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.error(f"a command is needed: {', '.join(commands.choices)}")
    return arguments


def _add_set(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="overrides",
        metavar="TABLE.KEY=VALUE",
        help=f"{purpose}; may be repeated",
    )


def _add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--max-wall", type=float, metavar="SECONDS", help="save and stop after this long"
    )
    parser.add_argument(
        "--progress",
        choices=("auto", "bar", "plain", "none"),
        default="auto",
        help="auto is a bar on a terminal and plain lines elsewhere",
    )


def _path(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("the name is empty")
    return Path(text)


def _times(text: str) -> list[float]:
    times = [_number(part) for part in text.split(",")]
    if not all(map(math.isfinite, times)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of times, such as 0,0.1,2")
    return times


def _levels(text: str) -> list[int]:
    if not all(part.strip().isdecimal() for part in text.split(",")):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of levels, such as 0,1,2")
    return [int(part) for part in text.split(",")]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
