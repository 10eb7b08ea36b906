"""One bore, saved in many ways. Each gives the points that were written, or a message with line and cause."""

import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from probewise.formats.errors import FileError
from probewise.formats.points.reader import one_feature, read_points
from probewise.formats.points.table import Reading

BORE = [
    [1212.5011, 0.0012, -3.0001],
    [1200.0004, 12.4993, -3.0002],
    [1187.4991, -0.0003, -3.0],
    [1200.0002, -12.5008, -3.0004],
    [1208.8391, 8.8385, -3.0],
]
PIN = [[1.5, 0.25, 2.0], [0.25, 1.5, 2.0], [-1.5, 0.25, 2.0]]


def rows(pattern="{x},{y},{z}", number=str, points=BORE, end="\n"):
    return "".join(
        pattern.format(n=n, x=number(x), y=number(y), z=number(z)) + end
        for n, (x, y, z) in enumerate(points, 1)
    )


def comma(value):
    return str(value).replace(".", ",")


def read(content, **options):
    data = content if isinstance(content, bytes) else content.encode()
    return read_points(data, Reading(**{"feature_type": "circle"} | options))


def book(*sheets):
    workbook = Workbook()
    workbook.remove(workbook.active)
    for title, table in sheets:
        sheet = workbook.create_sheet(title.removeprefix("hidden "))
        sheet.sheet_state = "hidden" if title.startswith("hidden ") else "visible"
        for row in table:
            sheet.append(row)
    workbook.save(stream := io.BytesIO())
    return stream.getvalue()


ORDINARY = {
    "bare": rows(),
    "word before each axis": "Meas X  Meas Y  Meas Z\n" + rows("{x} {y} {z}"),
    "word after each axis": "Pt X meas Y meas Z meas\n" + rows("{n} {x} {y} {z}"),
    "nominal beside measured": "Nom X Meas X Meas Y Meas Z\n" + rows("1.5 {x} {y} {z}"),
    "unit after a slash": "x / mm   y / mm   z / mm\n" + rows("{x} {y} {z}"),
    "header padded with tabs": "X\t\tY\t\tZ\n" + rows("{x}\t{y}\t{z}"),
    "header with spaces above commas": "# y x z\n" + rows("{y},{x},{z}"),
    "header with semicolons above spaces": "z;y;x\n" + rows("{z} {y} {x}"),
    "French header": "N°;Coordonnée X (mm);Coordonnée Y (mm);Coordonnée Z (mm)\n" + rows("{n};{x};{y};{z}"),
    "count below the header": "//X,Y,Z\n5\n" + rows(),
    "title with numbers between spaces": "Bore 25 H7 part 17\n" + rows("{x} {y} {z}"),
    "title with the German word um": "Gemessen am Montag, um 10:22\n" + rows("{x};{y};{z}"),
    "tuples": rows("({x}, {y}, {z})"),
    "lists": "[\n" + rows("  [{x}, {y}, {z}],") + "]\n",
    "labels with equals signs": rows("P{n}: X={x}, Y={y}, Z={z}"),
    "labels with decimal commas": rows("X={x} Y={y} Z={z}", comma),
    "whole lines in quotes": '"x,y,z"\n' + rows('"{x},{y},{z}"'),
    "header": "x,y,z\n" + rows(),
    "semicolons and decimal commas": "X;Y;Z\n" + rows("{x};{y};{z}", comma),
    "decimal commas, no header": rows("{x};{y};{z}", comma),
    "decimal commas between spaces": rows("{x} {y} {z}", comma),
    "decimal commas in quotes": rows('"{x}","{y}","{z}"', comma),
    "tabs": rows("{x}\t{y}\t{z}"),
    "aligned": rows("  {x:>12}  {y:>10} {z:>9}  "),
    "bars": rows("| {x} | {y} | {z} |"),
    "space after the comma": rows("{x}, {y}, {z}"),
    "trailing separator": rows("{x};{y};{z};") + ";;;\n;;;\n",
    "sep line": "sep=;\nx;y;z\n" + rows("{x};{y};{z}"),
    "CRLF": rows(end="\r\n"),
    "CR": rows(end="\r"),
    "Ctrl-Z": rows(end="\r\n") + "\x1a",
    "count first": "5\n" + rows("{x}\t{y}\t{z}"),
    "title": "Housing 4711, bore\n\n" + rows(),
    "title of three cells": "Housing 4711, bore, left\n\n" + rows(),
    "title of three words between spaces": "Bore part A\n" + rows("{x} {y} {z}"),
    "details above the header": "Probe;3,0;20\nDate;21.12.2026\n\nX;Y;Z\n" + rows("{x};{y};{z}", comma),
    "comments": "# exported 2026\n# x y z\n" + rows("{x} {y} {z}") + "# end\n",
    "commented header": "#Z,Y,X\n" + rows("{z},{y},{x}"),
    "other order": "Z,x,Y\n" + rows("{z},{x},{y}"),
    "index": rows("{n},{x},{y},{z}"),
    "index last": rows("{x},{y},{z},{n}"),
    "index called i": "i,x,y,z\n" + rows("{n},{x},{y},{z}"),
    "point names": rows("P{n};{x};{y};{z}"),
    "name and index": rows("left bore,{n},{x},{y},{z}"),
    "time stamps": rows("2026-12-21 10:00:0{n},{x},{y},{z}"),
    "letters before the numbers": rows("Y {y} X {x} Z {z}"),
    "long header between spaces": "Point No X [mm] Y [mm] Z [mm]\n" + rows("{n} {x} {y} {z}"),
    "nominal beside actual": "X nom,Y nom,X act,Y act,Z act,dX\n" + rows("1,2,{x},{y},{z},0.1"),
    "German header": "Nr.;X-Koordinate;Y-Koordinate;Z-Koordinate\n" + rows("{n};{x};{y};{z}", comma),
    "joined words": "measX,measY,measZ\n" + rows(),
    "micrometres": "x (µm),y [um],z/µm\n" + rows(number=lambda v: f"{1000 * v:.1f}"),
    "inches": "x_in,y_in,z_in\n" + rows(number=lambda v: v / 25.4),
    "unit above": "Units: inch\nx,y,z\n" + rows(number=lambda v: v / 25.4),
    "unit in a sentence": "All values in cm\n" + rows("{x} {y} {z}", lambda v: v / 10),
    "unit row": "x,y,z\nm,m,m\n" + rows(number=lambda v: v / 1000),
    "unit row between spaces": "x y z\n[m] [m] [m]\n" + rows("{x} {y} {z}", lambda v: v / 1000),
    "unit column": "x,y,z,unit\n" + rows("{x},{y},{z},cm", lambda v: v / 10),
    "unit in the cells": rows("{x} cm {y} cm {z}cm", lambda v: v / 10),
    "exponents": rows(number=lambda v: f"{v:.9E}"),
    "Fortran exponents": rows("{x} {y} {z}", lambda v: f"{v:+.9E}".replace("E", "D")),
    "thousands commas": rows("{x}\t{y}\t{z}", lambda v: f"{v:,}"),
    "thousands points": rows("{x};{y};{z}", lambda v: f"{v:,}".translate({44: 46, 46: 44})),
    "thousands spaces": rows("{x};{y};{z}", lambda v: comma(f"{v:,}".replace(",", "\xa0"))),
    "Swiss thousands": rows("{x};{y};{z}", lambda v: f"{v:,}".replace(",", "'")),
    "typographic minus": rows().replace("-", "\u2212"),
    "brackets for minus": rows(number=lambda v: f"({-v})" if v < 0 else v),
    "blank rows": rows(points=BORE[:1]) + "\n , ,\n" + rows(points=BORE[1:]),
    "totals": "n,x,y,z\n" + rows("{n},{x},{y},{z}") + "Mean,1201.7,1.8,-3\n",
    "BOM": ("x,y,z\n" + rows()).encode("utf-8-sig"),
    "UTF-16": ("x\ty\tz\n" + rows("{x}\t{y}\t{z}")).encode("utf-16"),
    "UTF-16 without a mark": rows().encode("utf-16-be"),
    "cp1252": ("Gehäuse\nx [µm];y [µm];z [µm]\n" + rows("{x};{y};{z}", lambda v: 1000 * v)).encode("cp1252"),
    "cp932": ("測定表 内径\nx,y,z\n" + rows()).encode("cp932"),
    "PC-DMIS metric": "XYZIJK    METRIC\n" + rows(),
    "PC-DMIS inches": "XYZIJK\n" + rows(number=lambda v: v / 25.4),
    "PC-DMIS with idle numbers": "XYZIJK METRIC\n" + rows("{x},{y},{z},0,0"),
    "xlsx": book(("Sheet1", [["Bore"], [], [None, "X", "Y", "Z"], *([None, *p] for p in BORE)])),
    "xlsx without a header": book(("a", [[n, *p] for n, p in enumerate(BORE, 1)])),
    "xlsx with numbers as text": book(("a", [[comma(v) for v in p] for p in BORE])),
    "xlsx with other sheets": book(("Cover", [["Report"]]), ("hidden old", PIN), ("Data", BORE)),
}


@pytest.mark.parametrize("content", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_file_gives_its_points_without_a_warning(content):
    found = read(content)
    np.testing.assert_allclose(one_feature(found, None, "circle"), BORE, rtol=1e-14, atol=1e-14)
    assert found.notices == []


REFUSED = {
    "Xm, measured or metres": ("Xm,Ym,Zm\n" + rows(), "line 1: the header"),
    "unit in a title": ("Bore scan in µm\nx,y,z\n" + rows(), "line 1: 'µm' may or may not"),
    "unit of the deviations": ("Deviation values in µm\nx,y,z\n" + rows(), "line 1: 'µm' may or may not"),
    "words among the axes": ("X of part Y of part Z\n" + rows("{x} {y} {z} 1.5"), "line 1: the words"),
    "named first point": ("Left bore hit 10 0 0\n" + rows("{x} {y} {z}"), "line 1: this row has 6 cells"),
    "not a number": ("x,y\n1.5,2\nn/a,3\n2,4\n", "line 3: x is 'n/a'"),
    "second count": ("2\n1.5 2\n2.5 3\n2\n1.5 4\n2.5 1\n", "line 4"),
    "NaN": ("1.5,2,3\n2.5,NaN,3\n2,4,3\n", "line 2: y is 'NaN'"),
    "overflow": ("1.5,2\n1e999,3\n", "line 2: .*too large"),
    "empty cell": ("x,y,z\n1.5,2,3\n2.5,,3\n", "line 3: y is missing"),
    "damaged first point": ("ca. 1.5,2.5\n2.5,3\n3.5,1\n", "line 1: .*damaged point"),
    "damaged first point in space": ("ca. 1.5,2.5,1\n2.5,3,1\n3.5,1,1\n", "line 1: x is"),
    "spreadsheet error first": ("#DIV/0!,2.5,1\n2.5,3,1\n3.5,1,1\n", "line 1: x is"),
    "damaged point under the header": ("x,y\n#N/A,2.5\n2.5,3\n3.5,1\n", "line 2: x is '#N/A'"),
    "cut short": (rows() + "1203.1", "line 6: .*cut short"),
    "ragged": (rows("{x} {y} {z}") + "1.5 2.5\n", "line 6: this row has 2 cells"),
    "decimal commas between commas": ("x,y\n12,5,3,25\n11,5,4,75\n", "line 2: .*decimal comma"),
    "the same without a header": ("12,5,3,25,1,5\n11,5,4,75,1,5\n", "line 1: .*not a unit normal"),
    "two decimal marks": ("1,5;2,5\n1.25;3,5\n", "line 2: .*different decimal marks"),
    "thousands or decimals": ('"12,500","8,839"\n"11,250","1,001"\n', "line 1: .*decimals or thousands"),
    "points that may be thousands": ("12.500;8.839\n950;1.001\n", "line 1: .*decimals or thousands"),
    "four numbers": (rows("{x},{y},{z},0.5"), "line 1: rows have 4 numbers"),
    "two x columns": ("x,y,x,y\n1.5,2,3,4\n", "line 1: several columns could be x"),
    "unknown unit": ("x,y,z (furlong)\n" + rows(), "line 1: .*may or may not be z"),
    "polar": ("radius angle\n12.5 0\n12.5 90\n12.4 180\n", "line 1: .*polar"),
    "unknown header": ("north,east,up\n" + rows(), "line 1: .*does not name x and y"),
    "only nominals": ("X nom,Y nom,Z nom\n" + rows(), "line 1: .*does not name x and y"),
    "numbered columns": ("0,1,2\n" + rows(), "line 1: .*number the columns"),
    "inch in the title": ("Bore, inch version\n" + rows(), "line 1: 'inch' may or may not be the unit"),
    "two units": ("Unit: inch\nx (mm),y (mm),z (mm)\n" + rows(), "line 1: the unit is in here, but mm"),
    "unit changes": (rows() + "Unit: inch\n" + rows(), "line 6: a unit is stated between"),
    "header changes": ("x,y,z\n" + rows() + "y,x,z\n" + rows(), "line 7: this header differs"),
    "open quote": ('x,y,note\n1.5,2,"burr\n2.5,3,\n3.5,1,\n', "line 2: a quotation mark"),
    "unlabelled totals": (rows() + "6008.8399,8.8379,-15.0007\n", "line 6: this row is the sum"),
    "run together": ("1.5 2.5\t3.5\t4\n2.5 3.5\t1.5\t4\n", "line 1: x is '1.5 2.5'"),
    "one long line": ("1.5,2.5," * 1000, "line 1: .*over 5000 characters"),
    "points in columns": (("1.5," * 200 + "\n") * 2, "line 1: .*over 100 columns"),
    "empty": ("", "empty"),
    "header alone": ("x,y,z\n", "no points"),
    "binary": (bytes(range(256)) * 4, "not text"),
    "PC-DMIS circles": ("XYZIJK METRIC\n1,2,3,25\n1,2,3,0,0,1,25\n", "line 2: .*circle with its diameter"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(600), "old .xls"),
    "half a workbook": (book(("a", BORE))[:900], "damaged"),
    "formula never computed": (
        book(("a", [["x", "y", "z"], [1.5, 2, "=1+1"], *BORE])),
        "line 2: z is missing",
    ),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_a_doubtful_file_is_refused_with_line_and_cause(content, message):
    with pytest.raises(FileError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "points"),
    [
        ('"12,500","8,839"\n', {"decimal": ","}, [[12.5, 8.839]]),
        ('"12,500","8,839"\n', {"decimal": "."}, [[12500, 8839]]),
        ("north,east,up\n1.5,2.5,3.5\n", {"columns": "y,x,z"}, [[2.5, 1.5, 3.5]]),
        ("1.5,2.5,3.5,0.5\n", {"columns": "x,y,z,-"}, [[1.5, 2.5, 3.5]]),
        ("a (in),b (in)\n1,2\n", {"columns": "x,y"}, [[25.4, 50.8]]),
        ("3.0,20\n1.5,2.5\n", {"skip": 1}, [[1.5, 2.5]]),
        ("inch version\n1 2\n", {"file_unit": "in"}, [[25.4, 50.8]]),
        ("x (mm),y (mm)\n25.4,50.8\n", {"unit": "in", "file_unit": "in"}, [[1, 2]]),
    ],
)
def test_options_settle_what_the_file_leaves_open(content, options, points):
    assert read(content, **options).features == {"": points}


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (rows() + "\n" + rows(points=PIN), "blocks_joined"),
        ("hole,x,y,z\n" + rows("A,{x},{y},{z}") + rows("B,{x},{y},{z}", points=PIN), "column_ignored"),
        ("x,y,height\n" + rows(), "column_ignored"),
        ("y,z\n" + rows("{y},{z}"), "column_missing"),
        (rows(",{y},{z}"), "column_missing"),
        ("x,y,z\n" + rows("{x},{y},"), "column_missing"),
        ("36\n" + rows(), "count_differs"),
        (rows() + "probe crashed\n", "line_ignored"),
        ("12,501\t8,839\n11,250\t1,001\n", "decimal_comma_assumed"),
        ("XYZIJK METRIC\n" + rows() + "1,2,3,25\n", "line_ignored"),
    ],
)
def test_a_likely_reading_is_taken_with_a_warning(content, code):
    assert [(notice.code, notice.caveat) for notice in read(content).notices] == [(code, True)]


SEVERAL = {
    "column": "Feature,x,y,z\n" + rows("bore,{x},{y},{z}") + rows("pin,{x},{y},{z}", points=PIN),
    "no header": rows("bore {n} {x} {y} {z}") + rows("pin {n} {x} {y} {z}", points=PIN),
    "interleaved": rows("bore,{x},{y},{z}", points=BORE[:2])
    + rows("pin,{x},{y},{z}", points=PIN)
    + rows("Bore ,{x},{y},{z}", points=BORE[2:]),
    "name on the first row only": "element,x,y,z\nbore"
    + rows(",{x},{y},{z}")
    + "pin"
    + rows(",{x},{y},{z}", points=PIN),
    "labels": rows("bore_{n},{x},{y},{z}") + rows("pin_{n},{x},{y},{z}", points=PIN),
    "titles": f"bore\nx,y,z\n{rows()}\npin\nx,y,z\n{rows(points=PIN)}",
    "comments": f"# Feature: bore\n{rows()}# Feature: pin\n{rows(points=PIN)}",
    "sheets": book(("bore", BORE), ("pin", PIN)),
}


@pytest.mark.parametrize("content", SEVERAL.values(), ids=SEVERAL)
def test_several_features_are_kept_apart(content):
    found = read(content)
    assert found.features == {"bore": BORE, "pin": PIN}
    assert one_feature(found, "PIN", "circle") == PIN
    assert one_feature(found, "*", "cylinder") == BORE + PIN
    with pytest.raises(FileError, match="2 features: 'bore', 'pin'"):
        one_feature(found, None, "circle")


@pytest.mark.parametrize(
    "content", ["x_in;y_in;z_in\n" + rows("{x}\t{y}\t{z}"), "x,y,z\n" + rows() + "Units: inch\n"]
)
def test_a_unit_is_not_lost_in_an_odd_place(content):
    found = read(content)
    assert (found.features[""], found.notices) == (pytest.approx(25.4 * np.array(BORE)), [])


def test_row_numbers_need_no_heading():
    found = read("x y z\n" + rows("{n} {x} {y} {z}"))
    assert found.features[""] == BORE
    assert [notice.code for notice in found.notices] == ["index_or_coordinate"]


def test_a_fault_in_the_only_sheet_does_not_ask_for_another():
    with pytest.raises(FileError) as caught:
        read(book(("Points", [["x", "y", "z"], *BORE, ["n/a", 1.5, 2.5], *BORE]), ("Empty", [])))
    assert caught.value.option is None


def test_an_index_that_starts_again_starts_a_feature():
    assert read(rows("{n},{x},{y},{z}") + rows("{n},{x},{y},{z}", points=PIN)).features == {
        "1": BORE,
        "2": PIN,
    }


def test_the_names_of_the_plan_settle_column_and_code_page():
    content = "Деталь,x,y,z\n" + rows("Ось,{x},{y},{z}") + rows("Паз,{x},{y},{z}", points=PIN)
    found = read(content.encode("cp1251"), expected=("Ось", "Паз"))
    assert (found.features, found.notices) == ({"Ось": BORE, "Паз": PIN}, [])


def test_a_counting_first_column_of_three_depends_on_the_feature():
    content = "1,0.5,7.25\n2,0.25,7.5\n3,0.75,7.0\n"
    assert read(content).features[""][0] == [0.5, 7.25]
    assert read(content, feature_type="plane").features[""][0] == [1, 0.5, 7.25]
    with pytest.raises(FileError, match="an index or a coordinate"):
        read(content, feature_type="line")


@pytest.mark.parametrize("start", ["", "X,Y,Z,I,J,K\n", "x,y,z,nx,ny,nz\n", "XYZIJK METRIC\n"])
def test_normals_come_along(start):
    assert read(start + "1.5,2,3,0,0.6,0.8\n").features[""] == [[1.5, 2, 3, 0, 0.6, 0.8]]


def test_normals_are_not_scaled_with_the_unit():
    assert read("XYZIJK\n1,2,4,0,0,1\n").features[""] == [[25.4, 50.8, 101.6, 0, 0, 1]]


def repacked(member, change):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(book(("a", BORE)))) as old,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if member in name else old.read(name))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + b" " * 65_000_000, "unpacks to more than 64 MB"),
        (lambda xml: b'<!DOCTYPE w [<!ENTITY a "1">]>' + xml, "entities"),
        (lambda xml: ('<!DOCTYPE w [<!ENTITY a "1">]>' + xml.decode()).encode("utf-16"), "entities"),
        (lambda xml: xml.replace(b'<row r="5"', b'<row r="2000000000"'), "too large"),
    ],
    ids=["oversized", "entities", "entities in UTF-16", "far row"],
)
def test_a_hostile_workbook_is_refused(change, message):
    with pytest.raises(FileError, match=message):
        read(repacked("sheet1", change))


def test_an_archive_that_understates_its_size_is_not_unpacked():
    data = repacked("sheet1", lambda xml: xml + b" " * 70_000_000)
    size = zipfile.ZipFile(io.BytesIO(data)).getinfo("xl/worksheets/sheet1.xml").file_size
    with pytest.raises(FileError, match="damaged"):
        read(data.replace(size.to_bytes(4, "little"), (1000).to_bytes(4, "little")))


@given(
    points=st.lists(
        st.tuples(*[st.integers(-(10**8), 10**8).map(lambda n: n / 10**4)] * 3), min_size=1, max_size=4
    ),
    separator=st.sampled_from([";", "\t", " ", ", ", "|"]),
    decimal_comma=st.booleans(),
    header=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_dialect_gives_the_points_back(points, separator, decimal_comma, header, encoding):
    mark = "," if decimal_comma and separator != ", " else "."
    lines = [separator.join("XYZ")] * header
    lines += [separator.join(f"{value:.4f}".replace(".", mark) for value in point) for point in points]
    assert read("\n".join(lines).encode(encoding)).features == {"": [list(point) for point in points]}


@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from([*'019.,;\t \n\n-"#e()', "x", "y", "z", "i", "j", "mm", "1.5", "2,5", "total"]),
        max_size=40,
    )
)
def test_any_text_gives_finite_points_or_a_message(pieces):
    try:
        found = read("".join(pieces))
    except FileError as error:
        outcome = str(error)
    else:
        outcome = all(
            np.isfinite(points).all() and len(points[0]) in (2, 3, 6) for points in found.features.values()
        )
    assert outcome
