"""`sekerka demo`: list the demos, or copy one out."""

import difflib
import os
import tomllib
from pathlib import Path

from sekerka._errors import InputError


def demo_folder() -> Path:
    """A wheel has the demos inside the package, and a checkout at its top."""
    package = Path(__file__).resolve().parents[1]
    return package / "_demos" if (package / "_demos").is_dir() else package.parents[1] / "demos"


def list_demos() -> str:
    demos = _demos()
    width = max(map(len, demos), default=0)
    lines = [f"{name:<{width}}  {_purpose(path)}" for name, path in demos.items()]
    return "\n".join([*lines, "", "Copy one into the current folder with: sekerka demo NAME"])


def copy_demo(name: str) -> str:
    """Copy a demo and its data to the current folder, and say what to do next."""
    demos = _demos()
    source = demos.get(name) or next((path for path in demos.values() if path.name == name), None)
    if source is None:
        near = difflib.get_close_matches(name, demos, n=1)
        hint = f"Did you mean {near[0]}? " if near else ""
        raise InputError(f"there is no demo {name!r}. {hint}`sekerka demo` lists them.")

    files = {Path(file): (source.parent / file).read_bytes() for file in _files(source)}
    try:
        for target, data in files.items():
            if os.path.lexists(target) and not (target.is_file() and target.read_bytes() == data):
                raise InputError(
                    f"{target} already exists here and differs from the demo's. Nothing was "
                    "copied. Move it, or change to another folder."
                )
        for target, data in files.items():
            if not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                with target.open("xb") as file:
                    file.write(data)
    except OSError as error:
        raise InputError(f"cannot write {target} here: {error.strerror}") from None
    command = "python" if source.suffix == ".py" else "sekerka run"
    return f"Copied {', '.join(map(str, files))}. Run it with: {command} {source.name}"


def _demos() -> dict[str, Path]:
    """By name. A script keeps its suffix if a case has the same name."""
    demos = {path.stem: path for path in sorted(demo_folder().glob("*.toml"))}
    for path in sorted(demo_folder().glob("*.py")):
        demos[path.name if path.stem in demos else path.stem] = path
    return demos


def _purpose(demo: Path) -> str:
    return demo.read_text(encoding="utf-8").partition("\n")[0].strip('#" ')


def _files(demo: Path) -> list[str]:
    """The demo and the data files that it names."""
    if demo.suffix != ".toml":
        return [demo.name]
    tables = tomllib.loads(demo.read_text(encoding="utf-8"))
    named = [
        entry.get("file") for entry in tables.get("interface", []) + tables.get("scaffold", [])
    ]
    return [demo.name, *filter(None, [*named, tables.get("domain", {}).get("mesh")])]
