"""Units of length as files spell them."""

from functools import lru_cache

from probewise.formats.errors import FileError
from probewise.formats.text import name_key
from probewise.metrology.diagnostics import quote
from probewise.metrology.model.units import UnitError, factor

MILLIMETRES = {
    "nm": 1e-6,
    "um": 1e-3,
    "mm": 1.0,
    "cm": 10.0,
    "m": 1000.0,
    "thou": 0.0254,
    "in": 25.4,
    "ft": 304.8,
}

_SPELLINGS = {
    "nm": "nanometer nanometre",
    "um": "µm micron micrometer micrometre mikrometer мкм",
    "mm": "millimeter millimetre мм 毫米",
    "cm": "centimeter centimetre",
    "m": "meter metre",
    "thou": "mil",
    "in": 'inch inches zoll "',
    "ft": "foot feet",
}
_UNITS = {name_key(word): unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}


@lru_cache(maxsize=256)
def length_unit(word: str) -> str | None:
    """The key of MILLIMETRES that `word` stands for, brackets and plural aside."""
    key = name_key(word).strip("()[] .")
    return _UNITS.get(key) or (_UNITS.get(key.removesuffix("s")) if len(key) > 3 else None)


def millimetres(unit: str) -> float:
    """The size of a job's unit. Raises FileError if it is not a length."""
    if known := length_unit(unit):
        return MILLIMETRES[known]
    try:
        return factor(unit, "mm")
    except UnitError:
        raise FileError(
            f"the unit {quote(unit)} is not a length, such as {', '.join(MILLIMETRES)}."
        ) from None
