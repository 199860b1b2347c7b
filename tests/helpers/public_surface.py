"""All that a user's program can rely on, one line each.

`python tests/helpers/public_surface.py` prints the list that tests/promises keeps for a release.
"""

import argparse
import dataclasses
import inspect
import json
import re
import tempfile
import typing
from pathlib import Path
from unittest import mock

from pydantic import BaseModel

import sekerka


def surface():
    return sorted({*_python(), *_command(), *_case_keys(sekerka.Case, ""), *_output()})


def _python():
    for name in sekerka.__all__:
        yield f"python {name}"
        thing = getattr(sekerka, name)
        if inspect.isfunction(thing):
            yield from _arguments(name, thing)
        elif inspect.isclass(thing):
            yield from _members(name, thing)


def _members(name, kind):
    if issubclass(kind, Exception):
        yield from (f"python {name} is a {base.__name__}" for base in kind.__mro__[1:-2])
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    for member in (*(field.name for field in fields), *vars(kind)):
        if not member.startswith(("_", "model_", "synonyms")):
            yield f"python {name}.{member}"
            if inspect.isroutine(method := getattr(kind, member, None)):
                yield from _arguments(f"{name}.{member}", method)
    if kind is sekerka.Event:
        yield from _arguments(name, kind)


def _arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        yield f"python {name}({argument.name}=)"
        if argument.kind is argument.POSITIONAL_OR_KEYWORD:
            yield f"python {name}() takes {argument.name} in place {place}"
        if argument.default is argument.empty:
            yield f"required {name}({argument.name}=)"
        else:
            yield f"python {name}({argument.name}={argument.default!r})"


def _command():
    from sekerka._cli.arguments import parse

    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as spy:
        parse([])
    yield from _flags("sekerka", spy.call_args.args[0])


def _flags(name, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, below in action.choices.items():
                yield from _flags(f"{name} {command}", below)
            continue
        for flag in action.option_strings or [action.dest.upper()]:
            yield f"command {name} {flag}"
            yield from (f"command {name} {flag} {choice}" for choice in action.choices or ())
            if action.required:
                yield f"required {name} {flag}"


def _case_keys(table, prefix):
    for key, field in table.model_fields.items():
        yield f"case {prefix}{key}"
        if field.is_required():
            yield f"required {prefix}{key}"
        for part in _parts(field.annotation):
            if isinstance(part, str):
                yield f"case {prefix}{key} = {part}"
            elif inspect.isclass(part) and issubclass(part, BaseModel):
                shape = part.model_fields.get("shape")
                kind = typing.get_args(shape.annotation)[0] if shape else "file"
                yield from _case_keys(part, f"{key}[{kind}]." if key == "interface" else f"{key}.")


def _parts(annotation):
    yield annotation
    arguments = typing.get_args(annotation)
    for argument in (
        arguments[:1] if typing.get_origin(annotation) is typing.Annotated else arguments
    ):
        yield from _parts(argument)


def _output():
    case = sekerka.Case(
        domain={"fine": 16},
        interface={"shape": "ellipse", "size": [2, 1]},
        time={"end": 1e-3, "step": 1e-3},
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = sekerka.run(case, Path(scratch, "run")).folder
        yield from (f"output {path.name}" for path in folder.iterdir())
        for table in folder.glob("*.csv"):
            columns = table.read_text().splitlines()[0].split(",")
            yield from (f"output {table.name} column {k}: {c}" for k, c in enumerate(columns))
        summary = json.loads((folder / "summary.json").read_text())
        yield from (f"output summary.json key {key}" for key in summary)
        for path in folder.glob("snapshots/*.vt[pu]"):
            for name in re.findall(rb'<DataArray [^>]*Name="(\w+)"', path.read_bytes()):
                yield f"output {path.suffix} array {name.decode()}"
    from sekerka._verification.study import Row

    yield from (f"output verify --json key {field.name}" for field in dataclasses.fields(Row))


if __name__ == "__main__":
    print("\n".join(surface()))
