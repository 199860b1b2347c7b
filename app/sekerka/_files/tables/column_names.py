"""What the name of a column says about it."""

import re

_LOOP_WORDS = {"loop", "id", "component", "contour", "outline", "ring", "polygon", "particle"}
_LOOP_WORDS |= {"grain", "body", "object", "shape", "roi"}
_LOOP_OR_ARC_WORDS = {"curve", "path", "part", "piece", "region", "group", "label"}
_POLAR_WORDS = {"theta", "phi", "angle", "θ", "φ"}
_UNITS = {unit: unit for unit in ("pm", "nm", "mm", "cm", "m", "km", "in", "px")}
_UNITS |= dict.fromkeys(("um", "μm", "micron", "micrometer"), "µm") | {"å": "Å", "angstrom": "Å"}
_UNITS |= {"nanometer": "nm", "millimeter": "mm", "meter": "m", "inch": "in", "pixel": "px"}
_SIZE_WORDS = {"area", "volume", "vol", "size", "feret", "ecd", "esd", "r", "d", "rad", "dia"}
_TOTAL_WORDS = {"total", "totals", "sum", "mean", "average", "min", "max", "sd", "count", "summe"}


def _words(name: str) -> list[str]:
    """Of "CentroidX (µm)", "centroid" and "x"."""
    name = re.sub(r"(?<=\S)\s*[(\[].*", "", name)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W\d_]+", name.lower())


def axis_of(name: str) -> str | None:
    """The axis that a column holds: "x", "y", "z" or None."""
    if paraview := re.fullmatch(r"Points[:_]([012])", name):
        return "xyz"[int(paraview[1])]
    pattern = r"(?:pos|coord|p)?([xyz])(?:pos\w*|coord\w*|val\w*|[mnuμc]?m|px|c|s)?"
    axes = {found[1] for word in _words(name) if (found := re.fullmatch(pattern, word))}
    return axes.pop() if len(axes) == 1 else None


def is_bare_axis(name: str) -> bool:
    """Whether a name, without its unit, is only the axis: "x" goes before "normal_x"."""
    return _words(name) in (["x"], ["y"], ["z"]) or name.startswith("Points")


def surely_names_loop(name: str) -> bool:
    return any({word, word.removesuffix("id")} & _LOOP_WORDS for word in _words(name))


def names_loop(name: str) -> bool:
    words = {word.removesuffix("id") for word in _words(name)}
    return surely_names_loop(name) or not words.isdisjoint(_LOOP_OR_ARC_WORDS)


def names_shape_type(name: str) -> bool:
    """Whether this is the column in which napari says what kind of shape a row belongs to."""
    return _words(name) == ["shape", "type"] or _words(name) == ["shapetype"]


def is_napari_axis(name: str) -> bool:
    return re.fullmatch(r"(?i)axis[-_ .]?\d", name) is not None


def names_angle(name: str) -> bool:
    return not _POLAR_WORDS.isdisjoint(_words(name))


def radii_in(name: str) -> int | None:
    """1 for a column of radii, and 2 for one of diameters."""
    words = [word for word in _words(name) if word not in _UNITS]
    if words == ["r"] or {"radius", "radii"} & {*words}:
        return 1
    return 2 if words == ["d"] or {"diameter", "diam"} & {*words} else None


def may_name_size(name: str) -> bool:
    """Whether a column may measure particles, though not as their plain radius or diameter.

    A bare r that is not their radius is red.
    """
    return not _SIZE_WORDS.isdisjoint(_words(name)[:1]) and name.lower() != "r"


def unit_in(text: str) -> str | None:
    """The unit of length with which a name ends, as "x (mm)" and "x_mm" do."""
    words = re.findall(r"[^\W\d_]+", text.lower().replace("metre", "meter"))
    return _UNITS.get(words[-1].removesuffix("s")) if words else None


def names_total(field: str) -> bool:
    """Whether a field marks a row of sums or means."""
    return not _TOTAL_WORDS.isdisjoint(_words(field))
