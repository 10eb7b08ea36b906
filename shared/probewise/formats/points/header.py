"""What the heading of a column says about it."""

import re
from typing import NamedTuple

from probewise.formats.errors import FileError, listed
from probewise.formats.lengths import length_unit
from probewise.formats.points.numbers import is_number
from probewise.formats.points.table import Row
from probewise.formats.text import name_key
from probewise.metrology.diagnostics import quote

AXES = ("x", "y", "z")
NORMALS = ("i", "j", "k")


def _words(text: str) -> frozenset[str]:
    return frozenset(name_key(text).split())


_MEASURED = _words(
    "meas measured measurement act actual ist istwert mess gemessen coord coords coordinate koordinate koord "
    "pos position axis achse value val wert point pt p punkt hit raw abs mesuré 坐标 座標 cmm probe probed "
    "coordinates koordinaten messwert coordonnée coordenada coordinata mesure medido misurato"
)
_NOT_MEASURED = _words(
    "nom nominal soll sollwert theo theoretical target dev deviation abw abweichung tol d delta err error u"
)
_NORMAL = _words("n normal norm normale vec vector vektor dir direction")
_NUMBERING = _words("no nr num number nummer id name label")
_ROLES = {
    "feature": _words("feature feat element elem merkmal élément elemento"),
    "name": _words("name label bezeichnung nom nombre nome"),
    "index": _words("index idx no nr n num number nummer id point pt pnt punkt hit seq row lfd"),
    "unit": _words("unit units einheit unité"),
    "remark": _words(
        "remark remarks comment comments note notes kommentar bemerkung date time timestamp datum zeit"
    ),
}
POLAR = _words("r radius rho theta phi angle winkel azimuth deg θ φ")
# Cyrillic letters that look the same, and that Russian keyboards give.
_LOOKALIKES = str.maketrans({"х": "x", "у": "y"})


class Heading(NamedTuple):
    """`role` is an axis, a component of the normal, a key of _ROLES, or None for a column that is unknown."""

    text: str
    role: str | None = None
    unit: str | None = None


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", name_key(re.sub(r"(?<=[a-z])(?=[XYZ](?![a-z]))", " ", text)))


def read_heading(text: str) -> Heading:
    words = words_of(text)
    unit = length_unit(words[-1]) if len(words) > 1 else None
    if unit:
        words = words[:-2] if words[-2] == "in" and len(words) > 2 else words[:-1]
    elif re.search(r'[(\[]"[)\]]', text):
        unit = "in"
    if len(words) == 1 and (joined := _split_joined(words[0])):
        words = joined
        if not unit and (unit := length_unit(words[-1])):
            words = words[:1]
    words = [word.translate(_LOOKALIKES) if len(word) == 1 else word for word in words]
    letters = [word for word in words if word in AXES + NORMALS]
    rest = set(words) - set(letters)
    if len(letters) == 1:
        [letter] = letters
        if rest <= _MEASURED:
            return Heading(text, letter, unit)
        if rest <= _MEASURED | _NORMAL:
            return Heading(text, NORMALS[AXES.index(letter)] if letter in AXES else letter)
        if rest & _NOT_MEASURED:
            return Heading(text, "remark")
    for role, known in _ROLES.items():
        if rest & known and rest <= known | _NUMBERING | (_ROLES["index"] if role == "name" else set()):
            return Heading(text, role)
    return Heading(text, "index" if text in ("#", "№") else None)


def _split_joined(word: str) -> list[str] | None:
    """`xmm`, `nx` and `xactual` as two words."""
    known = _MEASURED | _NOT_MEASURED | _NORMAL
    # Xm is as often the measured x as x in metres.
    if word[0] in AXES and (word[1:] in known or (length_unit(word[1:]) and word[1:] != "m")):
        return [word[0], word[1:]]
    if word[-1] in AXES and word[:-1] in known:
        return [word[:-1], word[-1]]
    return None


def is_header(row: Row) -> bool:
    """Whether the row has no numbers and names at least two axes."""
    if any(is_number(cell) for cell in row.cells):
        return False
    return sum(read_heading(str(cell)).role in AXES for cell in row.cells if len(str(cell)) < 80) >= 2


def read_header(row: Row) -> list[Heading]:
    headings = [read_heading(str(cell)) for cell in row.cells]
    roles = [heading.role for heading in headings]
    for role in AXES + NORMALS:
        if roles.count(role) > 1:
            same = listed(heading.text for heading in headings if heading.role == role)
            raise FileError(f"several columns could be {role}: {same}.", row.line, "columns")
    for heading in headings:
        if heading.role is None and (axes := (set(words_of(heading.text)) & set(AXES)) - set(roles)):
            cause = f"the column {quote(heading.text)} may or may not be {min(axes)}, or has an unknown unit."
            raise FileError(cause, row.line, "columns")
    if not {"i", "j"} <= set(roles):
        # A lone i counts the points.
        return [
            h._replace(role="index" if h.role == "i" else None) if h.role in NORMALS else h for h in headings
        ]
    return headings


def stated_columns(columns: str) -> list[Heading]:
    """The headings that the option `columns` gives, such as "feature,-,x,y,z"."""
    roles = [word.casefold() for word in re.split(r"[\s,;]+", columns.strip())]
    known = (*AXES, *NORMALS, "feature", "-")
    for role in roles:
        if role not in known or (role != "-" and roles.count(role) > 1):
            fault = "stands twice" if role in known else f"is none of {', '.join(known)}"
            raise FileError(f"{quote(role)} in the list of columns {fault}.", option="columns")
    if len(set(roles) & set(AXES)) < 2 or set(roles) & set(NORMALS) not in (set(), {"i", "j"}, set(NORMALS)):
        raise FileError(
            "the list of columns needs two or three axes, and a whole normal or none.", option="columns"
        )
    return [Heading(role, "remark" if role == "-" else role) for role in roles]
