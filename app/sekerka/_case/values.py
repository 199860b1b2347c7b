"""The kinds of value in a case, and the base of its tables.

Nothing is coerced: true is no number, and "1" is none either. A check raises ValueError with a
phrase that reads well after the key's name.
"""

import difflib
import math
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from sekerka._files.memory import without_content

# Cubes of lengths, and products of a few constants, must stay within floating point.
LARGEST_NUMBER = 1e60
_BRIEF = reprlib.Repr(maxtuple=4, maxstring=120, maxother=300)  # corners may be thousands


class KeyFault(ValueError):
    """A fault in one key, found while its whole table is checked."""

    def __init__(self, key: str, phrase: str) -> None:
        super().__init__(phrase)
        self.key = key


def shown(value: Any) -> str:
    """A value as the user would have typed it, cut short."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return "a table"
    text = f'the text "{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 70 else text[:67] + "..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest of the known words, or else all of them."""
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    return f'did you mean "{nearest[0]}"?' if nearest else "choose from " + ", ".join(known)


def wrong_choice(value: Any, words: Iterable[str]) -> str:
    return f"cannot be {shown(value).removeprefix('the text ')}; {suggestion(str(value), words)}"


def _builtin(value: Any) -> Any:
    """NumPy's scalars overflow when they are compared with our limits, and its bool is none."""
    is_scalar = isinstance(value, np.generic | np.ndarray) and value.ndim == 0
    return value.item() if is_scalar else value


def number(value: Any) -> float:
    value = _builtin(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"must be a number, not {shown(value)}")
    if not isinstance(value, Integral) and not math.isfinite(value):
        raise ValueError(f"must be a finite number, not {value}")
    if not abs(value) <= LARGEST_NUMBER:  # type: ignore[operator]
        raise ValueError(f"must be at most {LARGEST_NUMBER:g} in size, not {shown(value)}")
    return float(value)


def _positive(value: Any) -> float:
    if number(value) <= 0:
        raise ValueError(f"must be greater than 0, not {value}")
    if number(value) < 1 / LARGEST_NUMBER:
        raise ValueError(f"must be at least {1 / LARGEST_NUMBER:g}, not {value}")
    return float(value)


def at_least(least: float) -> BeforeValidator:
    def check(value: Any) -> float:
        if number(value) < least:
            raise ValueError(f"must be at least {least:g}, not {value}")
        return float(value)

    return BeforeValidator(check)


def whole(least: int, most: int = 2**63 - 1) -> BeforeValidator:
    def check(value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, Real) or number(value) % 1:
            raise ValueError(f"must be a whole number, not {shown(value)}")
        count = int(value)  # type: ignore[call-overload]
        if not least <= count <= most:
            bound = f"least {least}" if count < least else f"most {most}"
            raise ValueError(f"must be at {bound}, not {value}")
        return count

    return BeforeValidator(check)


def one_of(*words: str) -> BeforeValidator:
    def check(value: Any) -> str:
        if not isinstance(value, str) or value not in words:
            raise ValueError(wrong_choice(value, words))
        return value

    return BeforeValidator(check)


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"must be true or false, not {shown(value)}")
    return value


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def list_of(what: str, least: int = 1, most: float = math.inf) -> BeforeValidator:
    def check(value: Any) -> tuple[Any, ...]:
        if not is_list(value) or not least <= len(value) <= most:
            raise ValueError(f"must be a list of {what}, not {shown(value)}")
        return tuple(value)

    return BeforeValidator(check)


def file_name(value: Any) -> str:
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(name, str) or not name.strip() or "\0" in name:
        raise ValueError(f"must be a file name in quotes, not {shown(value)}")
    return str(Path(os.path.expanduser(name)).absolute())  # noqa: PTH111 (Path's can raise)


def _name(value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise ValueError(f"must be a name in quotes, not {shown(value)}")
    return value


def _tag(value: Any) -> str | int:
    if isinstance(value, str) and value:
        return value
    if isinstance(value, bool) or not isinstance(value, Real) or number(value) % 1:
        raise ValueError(f"must be a name in quotes or a whole number, not {shown(value)}")
    return int(value)  # type: ignore[call-overload]


def one_or_more(check: Callable[[Any], Any]) -> BeforeValidator:
    def check_all(value: Any) -> tuple[Any, ...]:
        if is_list(value) and not len(value):
            raise ValueError("must not be an empty list")
        return tuple(map(check, value if is_list(value) else [value]))

    return BeforeValidator(check_all)


Number = Annotated[float, BeforeValidator(number)]
Positive = Annotated[float, BeforeValidator(_positive)]
NonNegative = Annotated[float, at_least(0)]
Flag = Annotated[bool, BeforeValidator(_flag)]
FileName = Annotated[str, BeforeValidator(file_name)]
Name = Annotated[str, BeforeValidator(_name)]
Tags = Annotated[tuple[str | int, ...], one_or_more(_tag)]
Point = Annotated[tuple[Number, ...], list_of("2 or 3 numbers", 2, 3)]
Extents = Annotated[tuple[Positive, ...], list_of("2 or 3 lengths", 2, 3)]


def _brief(value: Any) -> str:
    return _BRIEF.repr(without_content(value) if isinstance(value, str) else value)


class Table(BaseModel):
    """An immutable table of a case, which refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    # Words that users may well try, but that are spelled nothing like the right key.
    synonyms: ClassVar[Mapping[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, keys: Any) -> Any:
        if isinstance(keys, cls):
            return keys
        if not isinstance(keys, Mapping):
            raise ValueError(f"must be a table, not {shown(keys)}")
        for key in keys:
            if key not in cls.model_fields:
                raise KeyFault(str(key), cls._unknown(str(key)))
        return {key: _builtin(value) for key, value in keys.items() if value is not None}

    def __repr__(self) -> str:
        given = (
            f"{key}={_brief(getattr(self, key))}"
            for key, field in type(self).model_fields.items()
            if getattr(self, key) != field.get_default(call_default_factory=True)
        )
        return f"{type(self).__name__}({', '.join(given)})"

    __str__ = __repr__

    @classmethod
    def _unknown(cls, key: str) -> str:
        meant = cls.synonyms.get(key.lower(), key)
        return f"is an unknown key; {suggestion(meant, cls.model_fields)}"


def first_fault(error: ValidationError, tables: Mapping[str, type[Table]]) -> str:
    """One sentence that starts with the key, spelled as `--set` takes it.

    An unknown key that one of the `tables` does know has probably slipped under the wrong heading.
    """
    fault = error.errors(include_url=False)[0]
    cause = fault.get("ctx", {}).get("error")
    # Pydantic puts the tag of a union's member into the path; ours are in angle brackets.
    path = [str(part) for part in fault["loc"] if not str(part).startswith("<")]
    if isinstance(cause, KeyFault):
        path.append(cause.key)
    phrase = "is required" if fault["type"] == "missing" else str(cause or fault["msg"])
    if isinstance(cause, KeyFault) and phrase.startswith("is an unknown"):
        homes = [f"[{name}]" for name, table in tables.items() if cause.key in table.model_fields]
        if homes and (len(path) == 1 or not phrase.endswith("?")):
            phrase = f"is an unknown key here; it belongs under {' or '.join(homes)}"
    return f"{'.'.join(path) or 'the case'} {phrase}"
