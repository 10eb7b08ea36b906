"""SVG elements, and a plot with two axes. The stylesheet gives all colours, by class."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from probewise.formats.report.figures import power_of_ten
from probewise.formats.text import one_line

Point = tuple[float, float]


def element(name: str, kind: str, content: str = "", **attributes: float | str) -> Markup:
    """`kind` is the class. Content and attributes are escaped, unless they are Markup."""
    pairs = (
        Markup(' {}="{}"').format(key.replace("_", "-"), value if isinstance(value, str) else f"{value:.1f}")
        for key, value in attributes.items()
    )
    return Markup('<{0} class="{1}"{2}>{3}</{0}>').format(name, kind, Markup().join(pairs), content)


def drawing(width: int, height: int, label: str, parts: Iterable[Markup], kind: str = "chart") -> Markup:
    """`label` stands in for the picture in a screen reader."""
    box = f"0 0 {width} {height}"
    return element("svg", kind, Markup().join(parts), viewBox=box, role="img", aria_label=one_line(label))


def text(x: float, y: float, words: str, anchor: str = "middle", kind: str = "label") -> Markup:
    return element("text", kind, one_line(words), x=x, y=y, text_anchor=anchor)


def line(start: Point, end: Point, kind: str) -> Markup:
    return element("line", kind, x1=start[0], y1=start[1], x2=end[0], y2=end[1])


def box(corner: Point, opposite: Point, kind: str) -> Markup:
    (left, right), (top, bottom) = (sorted(pair) for pair in zip(corner, opposite, strict=True))
    return element("rect", kind, x=left, y=top, width=right - left, height=bottom - top)


def outline(points: Iterable[Point], closed: bool = False) -> str:
    """Path data."""
    return "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in points) + ("Z" if closed else "")


def path(points: Iterable[Point], kind: str, closed: bool = False) -> Markup:
    return element("path", kind, d=outline(points, closed))


def dots(points: Iterable[Point], kind: str) -> Markup:
    """Strokes of no length, which round caps turn into dots at a quarter of the size of circles."""
    return element("path", f"dots {kind}", d="".join(f"M{x:.1f},{y:.1f}h0" for x, y in points))


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, 20… times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(size * power for size in (1, 2, 5, 10) if size * power >= least * (1 - 1e-9))


def extent(values: Iterable[float], margin: float = 0.06) -> Point:
    """A range that holds all values, and has a width even if they are equal."""
    low, high = min(values := list(values)), max(values)
    size = max(abs(low), abs(high))
    if high - low <= max(1e-14 * size, 1e-200):
        room = 0.01 * size if size > 1e-200 else 1.0
    else:
        room = margin * (high - low)
    return low - room, high + room


@dataclass(frozen=True)
class Scale:
    """From the values `low` to `high`, onto the coordinates `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        return self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start)

    def ticks(self, most: int) -> tuple[list[tuple[float, str]], int]:
        """Round values with their labels, and the power of ten that the labels leave out."""
        step = round_step((self.high - self.low) / most)
        exponent = math.floor(math.log10(max(abs(self.low), abs(self.high))))
        exponent = 0 if -4 < exponent < 6 else exponent
        places = max(0, exponent - math.floor(math.log10(step) + 1e-9))
        values = (n * step for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1))
        return [(v, f"{v / 10.0**exponent:.{places}f}".replace("-", "−")) for v in values], exponent


class Plot:
    """Axes to draw into. `at` turns data into coordinates, and `parts` collects what is drawn."""

    def __init__(self, width: int, height: int, x: Point, y: Point, left: float = 56) -> None:
        self.width, self.height = width, height
        self.x = Scale(*x, left, width - 14)
        self.y = Scale(*y, height - 38, 22)
        self.parts: list[Markup] = []

    def at(self, x: float, y: float) -> Point:
        return self.x(x), self.y(y)

    def across(self, x: float, kind: str) -> None:
        """A vertical line."""
        self.parts.append(line((self.x(x), self.y.start), (self.x(x), self.y.end), kind))

    def level(self, y: float, kind: str) -> None:
        self.parts.append(line((self.x.start, self.y(y)), (self.x.end, self.y(y)), kind))

    def x_axis(self, name: str, unit: str = "", named: Sequence[tuple[float, str]] = ()) -> None:
        """`named` replaces the round values."""
        ticks, exponent = (named, 0) if named else self.x.ticks(self.width // 55)
        base = self.y.start
        self.level(self.y.low, "axis")
        for value, label in ticks:
            x = self.x(value)
            self.parts += [line((x, base), (x, base + 4), "axis"), text(x, base + 16, label)]
        self.parts.append(text((self.x.start + self.x.end) / 2, base + 33, _title(name, exponent, unit)))

    def y_axis(self, name: str, unit: str = "") -> None:
        """Call it first: it makes room for its labels, and its grid lies below the data."""
        ticks, exponent = self.y.ticks(self.height // 36)
        left = 14 + 6.5 * max(len(label) for _, label in ticks)
        self.x = Scale(self.x.low, self.x.high, left, self.x.end)
        for value, label in ticks:
            self.level(value, "grid")
            self.parts.append(text(left - 6, self.y(value) + 3.5, label, "end"))
        self.parts.append(text(0, 11, _title(name, exponent, unit), "start"))

    def finish(self, label: str) -> Markup:
        return drawing(self.width, self.height, label, self.parts)


def _title(name: str, exponent: int, unit: str) -> str:
    scale = f"{power_of_ten(exponent) if exponent else ''} {unit}".strip()
    return f"{name} ({scale})" if scale else name
