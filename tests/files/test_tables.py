"""Outline tables, however they were saved, give the points that were written into them."""

import numpy as np
import pytest

from sekerka._errors import InputError
from sekerka._files.interface import read_interface
from sekerka._files.text import read_text

POINTS = [(0.5, -0.25), (3.5, 0.0), (4.25, 2.5), (2.0, 1.5), (-0.75, 2.125)]
HOLE = [(1.0, 0.5), (1.5, 0.5), (1.25, 0.75)]


def rows(pattern, points=POINTS, **more):
    return "".join(
        pattern.format(x=x, y=y, i=i, n=i + 1, **more) + "\n" for i, (x, y) in enumerate(points)
    )


def read(tmp_path, content, name="outline.csv"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_interface(path)


CLEAN = rows("{x},{y}")
UNITS = "X (µm);Y (µm)\r\n" + rows("{x};{y}\r").replace(".", ",")
SPELLINGS = {
    "plain": CLEAN,
    "header": "x,y\n" + CLEAN,
    "no final newline": CLEAN.strip(),
    "old Mac": CLEAN.replace("\n", "\r"),
    "tabs": "x\ty\n" + rows("{x}\t{y}\t"),
    "spaces": rows("  {x:10.4f} {y:10.4f}"),
    "comma and space": rows("{x}, {y}"),
    "decimal comma and spaces": rows("{x} {y}").replace(".", ","),
    "decimal comma and tabs": rows("{x}\t{y}").replace(".", ","),
    "decimal comma in quotes": rows('"{x}","{y}"').replace(".", ","),
    "sep line": "sep=;\n" + UNITS,
    "whole lines in quotes": '"x,y"\n' + rows('"{x},{y}"'),
    "Fortran": rows("{x:.6E} {y:.6E}").replace("E", "D"),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "tuples": rows("({x}, {y}),"),
    "title": "Grain 7, etched\n\nx,y\n" + CLEAN,
    "title alone": "NACA 0012\n" + rows("{x} {y}"),
    "title with numbers": "3 grains at 500 K\n" + rows("{x} {y}"),
    "title that mentions axes": "y against x for one grain\n" + CLEAN,
    "metadata": "Size,640,480\nScale,0.5\nx,y\n" + CLEAN,
    "count": "5\n" + CLEAN,
    "row of units": "x,y\nmm,mm\n" + CLEAN,
    "one unit, spelled in two ways": "x (um),y (µm),depth (mm)\n" + rows("{x},{y},{n}"),
    "closed, with an area": "x,y,area\n" + rows("{x},{y},7", POINTS + POINTS[:1]),
    "colours": "X,Y,R,G,B\n" + rows("{x},{y},255,0,9"),
    "footer": CLEAN + "End of data\n",
    "comments": "# traced\n" + rows("{x},{y} # point {n}") + "% done\n",
    "empty rows": "\n,\nx,y\n" + rows("{x},{y}\n,\n"),
    "closed": CLEAN + "0.5,-0.25\n",
    "doubled rows": rows("{x},{y}\n{x},{y}"),
    "swapped": "Y,X\n" + rows("{y},{x}"),
    "swapped in a comment": "# y x\n" + rows("{y},{x}"),
    "swapped with units and spaces": "y [mm] x [mm]\n" + rows("{y} {x}"),
    "swapped in Tecplot": 'VARIABLES = "Y", "X"\nZONE I=5\n' + rows("{y} {x}"),
    "long names": "Point,PositionY,pos_x_um\n" + rows("{n},{y},{x}"),
    "other names": "east,north\n" + CLEAN,
    "other columns": "normal_x,normal_y,x,y,note\n" + rows("{y},{n},{x},{y},"),
    "ParaView": '"u","Points:0","Points:1","Points:2"\n' + rows("{y},{x},{y},0"),
    "index": rows("{n},{x},{y}"),
    "index last": rows("{x},{y},{i}"),
    "index named id": "id,x,y\n" + rows("{n},{x},{y}"),
    "index and closed": "n,x,y\n" + rows("{n},{x},{y}") + "1,0.5,-0.25\n",
    "pandas": ",x,y\n" + rows("{i},{x},{y}"),
    "pandas without names": ",0,1\n" + rows("{i},{x},{y}"),
    "ImageJ": " \tX\tY\n" + rows("{n}\t{x}\t{y}"),
    "R": '"y" "x"\n' + rows('"{n}" {y} {x}'),
    "constant z": rows("{x} {y} 0.0"),
    "empty first column": ",x,y\n" + rows(",{x},{y}"),
    **{
        encoding: UNITS.encode(encoding)
        for encoding in (
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "cp437",
        )
    },
    "cp1251": ("Контур зерна\n" + CLEAN).encode("cp1251"),
    "shift_jis": ("輪郭データ\nx,y\n" + CLEAN).encode("shift_jis"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_outline(tmp_path, spelling):
    points, cells, _ = read(tmp_path, SPELLINGS[spelling])
    assert points.tolist() == [list(point) for point in POINTS]
    assert cells.tolist() == [[0, 1], [1, 2], [2, 3], [3, 4], [4, 0]]


def two_loops(pattern, first=1, second=2):
    return rows(pattern, k=first) + rows(pattern, HOLE, k=second)


LOOPS = {
    "named": "loop,x,y\n" + two_loops("{k},{x},{y}"),
    "words": "X;Y;Particle ID\n" + two_loops("{x};{y};{k}", "outer", "hole"),
    "unnamed": two_loops("{k} {x} {y}"),
    "unnamed, by NumPy": two_loops("{x:.18e} {y:.18e} {k:.18e}", 0, 1),
    "beside an index": "n,id,x,y\n" + two_loops("{n},{k},{x},{y}"),
    "index starts again": two_loops("{n},{x},{y}"),
    "merged cells": "loop,x,y\nA" + rows(",{x},{y}") + "B" + rows(",{x},{y}", HOLE),
    "each closed": rows("{x} {y}", POINTS + POINTS[:1]) + "\n" + rows("{x} {y}", HOLE + HOLE[:1]),
}


@pytest.mark.parametrize("spelling", LOOPS)
def test_several_loops(tmp_path, spelling):
    points, cells, _ = read(tmp_path, LOOPS[spelling], "OUTLINE.TXT")
    assert points.tolist() == [list(point) for point in POINTS + HOLE]
    assert cells[:, 1].tolist() == [1, 2, 3, 4, 0, 6, 7, 5]


@pytest.mark.parametrize(
    "text",
    [
        '"1,250",0.5\n"2,000.5",1\n950,"1,100"\n',
        "1.250;0,5\n2.000,5;1\n950;1.100\n",
        "1 250;0,5\n2\u00a0000,5;1\n950;1'100\n",
    ],
)
def test_separators_of_thousands_where_the_table_shows_them(tmp_path, text):
    assert read(tmp_path, text)[0].tolist() == [[1250, 0.5], [2000.5, 1], [950, 1100]]


def test_full_precision_survives(tmp_path):
    points = np.random.default_rng(1).normal(size=(50, 2)) * 1e-6 + 1e-3
    assert np.array_equal(read(tmp_path, rows("{x!r},{y!r}", points.tolist()))[0], points)


def test_an_airfoil_given_side_by_side(tmp_path):
    text = "WEDGE\n3. 3.\n\n0 0\n0.5 0.1\n1 0\n\n0 0\n0.5 -0.1\n1 0\n"
    assert read(tmp_path, text, "a.dat")[0].tolist() == [[1, 0], [0.5, 0.1], [0, 0], [0.5, -0.1]]


def rings(between):
    angles = np.arange(12) * np.pi / 6
    ring = np.column_stack([np.cos(angles), np.sin(angles)]).round(4)
    return between.join(rows("{x},{y}", (ring + shift).tolist()) for shift in (0, 5))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("x,y\n", "no line holds two numbers"),
        ("0.5,1\n2,3\n", "2 different points"),
        (CLEAN.replace("2.5", "NaN"), "line 3 has 'NaN'"),
        (CLEAN.replace("2.5", "1e999"), "line 3 has '1e999'"),
        (CLEAN.replace("2.5", ""), "line 3 lacks a value"),
        (CLEAN.replace("0.5", "O.5"), "line 1, 'O.5,-0.25'"),
        (CLEAN.replace("0.5", "#N/A"), "line 1, '#N/A,-0.25'"),
        ("nan,nan\n" + CLEAN, "line 1, 'nan,nan'"),
        ("oops,1\n0,0\n4,0\n4,3\n", "line 1, 'oops,1'"),
        ("x,y\n" + CLEAN.replace("0.5", "oops"), "line 2 has 'oops'"),
        (CLEAN + "7.5", "line 6 lacks a value"),
        (CLEAN + "nan,nan", "line 6 has 'nan'"),
        ("6\n" + CLEAN, "line 1, '6'"),
        ("n,x,y\n" + rows("{n},{x},{y}") + "Mean,1.9,1.2\n", "line 7 is marked 'Mean'"),
        (CLEAN.replace(".", ","), "not clear which columns.*semicolons"),
        ("x,y\n" + CLEAN.replace(".", ","), "line 2 has 4 values.*semicolons"),
        ("x,y\n1,2,5\n3,4\n5,1\n", "line 2 has 3 values"),
        ("1,250\t300\n950\t1,100\n400\t200\n", "line 1 has '1,250', which may mean 1.250 or 1250"),
        ("1.250;300\n950;1.100\n400;200\n", "line 1 has '1.250'"),
        ("0,1\n" + CLEAN, "a point or the numbers of the columns"),
        ("x,y,z\n" + rows("{x},{y},{i}"), "z is 0 in line 2 but 1 in line 3"),
        ("n,x\n" + rows("{n},{x}"), "a column x, but none y"),
        ("n,x,y\n" + rows("{n},{x},"), "line 2 lacks a value"),
        ("x1,y1,x2,y2\n" + rows("{x},{y},{y},{x}"), "'x1' and 'x2' could both be x"),
        ("x (mm),y (um)\n" + CLEAN, "differ in their units.* is in mm, .* is in µm"),
        ("x [ nm ] y [Å]\n" + rows("{x} {y}"), "differ in their units"),
        ("x_px;y_microns\n" + rows("{x};{y}"), "differ in their units"),
        ("x (in),y (mm)\n" + CLEAN, "is in in, .* is in mm"),
        ("x / millimetres,y / micrometers\n" + CLEAN, "is in mm, .* is in µm"),
        (" ,Area,X,Y\n" + rows("{n},{n}.5,{x},{y}"), "'Area' it may list particles"),
        ("x,y,r_eq\n" + rows("{x},{y},0.1"), "'r_eq' it may list particles"),
        ("x,y\nmm,m\n" + CLEAN, "differ in their units"),
        ("x (mm),y (mm),r (um)\n" + rows("{x},{y},1"), "differ in their units"),
        ("x,y,radius\n" + rows("{x},{y},"), "line 2 lacks a value"),
        ("x,y,r,d\n" + rows("{x},{y},1,2"), "could both give the size"),
        ("x,y,r\n" + rows("{x},{y},{i}"), "line 2 has a size of 0"),
        ("r,theta\n" + CLEAN, "polar"),
        (rings("\n"), "line 14, after a break, may start a new loop"),
        (
            "x,y,part\n1,.1,top\n0,1,top\n-1,.1,top\n-1,0,base\n0,-1,base\n1,0,base\n",
            "line 5, where column 3 changes",
        ),
        (b"PK\x03\x04\x14\x00\x06\x00\x08", "workbook"),
        (CLEAN.encode("utf-16")[:-1], "cut off"),
        (CLEAN.encode() + bytes(9), "holds binary data"),
    ],
)
def test_doubtful_tables_are_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"outline.csv.*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_text_from_windows(tmp_path, encoding):
    (tmp_path / "case.toml").write_bytes('# 5 µm\r\nfile = "größe.csv"\r\n'.encode(encoding))
    assert read_text(tmp_path / "case.toml") == '# 5 µm\nfile = "größe.csv"\n'
