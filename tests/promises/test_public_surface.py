"""A program written for a release keeps working. Each text file here lists what one had."""

from pathlib import Path

import pytest

from helpers.public_surface import surface

releases = pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("*.txt")), ids=lambda path: path.stem
)


@pytest.fixture(scope="module")
def today():
    return set(surface())


@releases
def test_all_that_was_public_is_still_there(release, today):
    lines = release.read_text().splitlines()
    promised = {line for line in lines if not line.startswith("required")}
    assert len(promised) > 300
    assert promised - today == set()


@releases
def test_old_functions_commands_and_tables_require_nothing_new(release, today):
    def owner(line):
        """The function, command or table."""
        name = line.removeprefix("required ")
        return name.rpartition(next((mark for mark in "( ." if mark in name), "."))[0]

    lines = set(release.read_text().splitlines())
    known = {owner(line.partition(" ")[2]) for line in lines}
    added = {line for line in today - lines if line.startswith("required")}
    assert {line for line in added if owner(line) in known} == set()
