"""The register of shapes."""

from probewise.metrology.geometry import circle, cone, cylinder, line, plane, point, sphere, torus
from probewise.metrology.geometry.shape import Shape

SHAPES: dict[str, Shape] = {
    "point": point.POINT,
    "planar_point": point.PLANAR_POINT,
    "line": line.LINE,
    "planar_line": line.PLANAR_LINE,
    "circle": circle.CIRCLE,
    "planar_circle": circle.PLANAR_CIRCLE,
    "projected_circle": circle.PROJECTED_CIRCLE,
    "plane": plane.PLANE,
    "sphere": sphere.SPHERE,
    "cylinder": cylinder.CYLINDER,
    "cone": cone.CONE,
    "torus": torus.TORUS,
}
FEATURE_TYPES = tuple(dict.fromkeys(shape.type for shape in SHAPES.values()))
PLANAR_TYPES = tuple(name for name in FEATURE_TYPES if f"planar_{name}" in SHAPES)
