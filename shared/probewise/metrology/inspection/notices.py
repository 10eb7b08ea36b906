"""The warnings of an inspection: which results each concerns, and many of one kind gathered into one."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from probewise.metrology.diagnostics import Notice
from probewise.metrology.inspection.measure import Measure
from probewise.metrology.inspection.omissions import feature_notices, job_notices
from probewise.metrology.inspection.part import Part
from probewise.metrology.inspection.task import Characteristic, Inspection

# More warnings of one kind than this become one, which names so many of the others.
_MOST_ALIKE, _MOST_NAMED = 5, 12
# Each of these says something of its own points, which the user needs in order to act.
_NEVER_GATHERED = ("outlier", "ambiguous_fit")


def part_notices(inspection: Inspection, part: Part, measures: dict[str, Measure]) -> list[Notice]:
    uses, followers = _features_used(inspection), _followers(inspection)
    named = []
    for feature in inspection.listed:
        concerned = tuple(name for name in measures if feature in uses[name])
        named += [
            (feature, replace(notice, results=concerned))
            for notice in feature_notices(inspection, part, feature)
        ]
    for name, measure in measures.items():
        notices = (*measure.notices, *_on_features(name, inspection, part, uses[name]))
        concerned = (name, *followers[name])
        named += [(name, replace(each, results=concerned if each.caveat else (name,))) for each in notices]
    return [*job_notices(inspection, part), *_gathered(named)]


def gathered_by_result(notices: Iterable[Notice]) -> list[Notice]:
    """Of warnings that are each about one result."""
    return _gathered([(notice.results[0] if notice.results else "", notice) for notice in notices])


def _gathered(named: list[tuple[str, Notice]]) -> list[Notice]:
    """Two hundred holes that were probed alike should not bury the one warning that matters."""
    kinds: dict[tuple[str, bool], list[tuple[str, Notice]]] = {}
    for name, notice in named:
        kinds.setdefault((notice.code, notice.caveat), []).append((name, notice))
    notices = []
    for name, notice in named:
        alike = kinds[notice.code, notice.caveat]
        if len(alike) <= _MOST_ALIKE or notice.code in _NEVER_GATHERED:
            notices.append(notice)
        elif notice is alike[0][1]:
            others = list(dict.fromkeys(repr(other) for other, _ in alike if other != name))
            rest = f" and {len(others) - _MOST_NAMED} more" if len(others) > _MOST_NAMED else ""
            message = f"{notice.message} This warning also holds for {', '.join(others[:_MOST_NAMED])}{rest}."
            results = tuple(dict.fromkeys(result for _, each in alike for result in each.results or ()))
            notices.append(replace(notice, message=message, results=results))
    return notices


def _on_features(name: str, inspection: Inspection, part: Part, used: set[str]) -> Iterator[Notice]:
    """On what the features of the characteristic `name` leave open."""
    characteristic, features = inspection.characteristics[name], inspection.features
    if len({features[feature].planar for feature in used}) > 1:
        message = f"{name!r} joins features in the plane with features in space. The former lie at z = 0."
        yield Notice("mixed_dimensions", message)
    if characteristic.type == "angle" and (loose := _undirected(inspection, part, characteristic)):
        message = (
            f"Nothing says which way {' and '.join(map(repr, loose))} points, so its largest component "
            f"was taken as positive. With the other sense, {name!r} is 180° minus this value."
        )
        yield Notice("direction_assumed", message, caveat=True)
    lacks_normal = characteristic.type == "width" and characteristic.along is None
    if lacks_normal and any(features[f].type == "line" and not features[f].planar for f in characteristic.of):
        message = (
            f"The lines of {name!r} have no normal, so it is their distance in space. That is more than "
            "the width if they were probed at different depths. State their normals."
        )
        yield Notice("direction_assumed", message, caveat=True)


def _followers(inspection: Inspection) -> dict[str, list[str]]:
    """For each characteristic, the expressions that rest on it."""
    followers: dict[str, list[str]] = {name: [] for name in inspection.sequence}
    operands: dict[str, set[str]] = {}
    for name in inspection.sequence:
        characteristic = inspection.characteristics[name]
        direct = () if characteristic.expression is None else characteristic.of
        operands[name] = set(direct).union(*(operands[each] for each in direct))
        for operand in operands[name]:
            followers[operand].append(name)
    return followers


def _features_used(inspection: Inspection) -> dict[str, set[str]]:
    """For each characteristic, all features behind it, the constructed ones included."""
    behind: dict[str, set[str]] = {}
    for name, feature in inspection.features.items():
        behind[name] = {name}.union(*(behind[parent] for parent in getattr(feature, "parents", ())))
    uses: dict[str, set[str]] = {}
    for name in inspection.sequence:
        characteristic = inspection.characteristics[name]
        known = behind if characteristic.expression is None else uses
        uses[name] = set().union(*(known[operand] for operand in characteristic.features))
    return uses


def _undirected(inspection: Inspection, part: Part, characteristic: Characteristic) -> list[str]:
    def is_directed(name: str) -> bool:
        feature = inspection.features[name]
        has_side = feature.type == "plane" and name in part.measured and part.measured[name].sense
        return bool(feature.type in ("line", "cone") or feature.normal is not None or has_side)

    return [name for name in characteristic.of if not is_directed(name)]
