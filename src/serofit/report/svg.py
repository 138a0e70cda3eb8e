"""Charts as plain SVG.

A figure is a set of panels, each as wide as a phone. A page lets them flow, and a file sets them in a grid, so their
text is legible in both. They have no ids and no style sheet, so any number can share a page.
"""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from itertools import groupby

from serofit.report.axes import Axis
from serofit.report.wording import printable

WIDTH = 360
INK, GREY, FAINT = "#1c2430", "#5d6673", "#e4e7eb"
# Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes tell them apart in grey too.
BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
DASHED = "6 3"
SERIES = ((BLUE, ""), (VERMILION, DASHED), (GREEN, "1.5 3"), (PURPLE, "8 3 1.5 3"))
_FONT = f'font-family="Helvetica, Arial, sans-serif" font-size="12" fill="{INK}"'
Numbers = Sequence[float]


def text_width(text: str) -> float:
    """Roughly, at 12 pixels, erring on the wide side."""

    def width(letter: str) -> float:
        if letter in "MWmw%@" or unicodedata.east_asian_width(letter) in "WF":
            return 12
        return 3.6 if letter in " ijltfr.,:;'()[]" else 8.4 if letter.isupper() else 6.7

    return sum(map(width, text))


def shortened(text: str, room: float) -> str:
    """Cut in the middle, since the names of a study's districts share their start."""
    keep = min(len(text), int(room / 3))
    short = text
    while text_width(short[:200]) > room and keep > 2:
        keep -= 1
        short = f"{text[: keep // 2]}…{text[keep // 2 - keep :]}"
    return short


def _stroke(colour: str, dash: str, width: float) -> str:
    dashes = f' stroke-dasharray="{dash}"' if dash else ""
    return f'fill="none" stroke="{colour}" stroke-width="{width:g}" stroke-linejoin="round"{dashes}'


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(printable(text))}</text>'


class Panel:
    """One chart. Whatever is drawn with a `key` joins the legend below it."""

    def __init__(self, title: str, x: Axis, y: Axis, height: int = 180, *, rows: bool = False) -> None:
        """With `rows`, the ticks of `y` name the rows of a forest plot."""
        self.title, self.x, self.y = title, x, y
        widest = max((text_width(line) for text in y.ticks.values() for line in text.split("\n")), default=0)
        self.left = max(widest, 40) + 10 if rows else max(widest, 32) + 28 if y.ticks else 24
        self.right, self.top, self.bottom = WIDTH - 20, 30, 30 + height
        self.floor = self.bottom + (46 if rows else 37)
        self.parts = [_text(0, 15, shortened(title, WIDTH / 1.17), 'font-size="13" font-weight="bold"')]
        self.keys: dict[str, str] = {}
        self._frame(rows)

    def _at(self, x: float, y: float) -> tuple[float, float]:
        across, up = self.x.place(x), self.y.place(y)
        return self.left + across * (self.right - self.left), self.bottom - up * (self.bottom - self.top)

    def _path(self, points: Iterable[tuple[float, float]]) -> str:
        return "M" + " ".join("{:.1f},{:.1f}".format(*self._at(x, y)) for x, y in points)

    def _frame(self, rows: bool) -> None:
        grid, marks = "", f"M{self.left:.1f},{self.bottom}H{self.right}"
        for value, text in self.y.ticks.items():
            y, lines = self._at(self.x.low, value)[1], text.split("\n")
            grid += "" if rows else f"M{self.left:.1f},{y:.1f}H{self.right}"
            style = f'text-anchor="end" fill="{INK if rows else GREY}"'
            for k, line in enumerate(lines):
                self.parts.append(_text(self.left - 7, y + 10 + 12 * k - 6 * len(lines), line, style))
        for value, text in self.x.ticks.items():
            x = self._at(value, self.y.low)[0]
            marks += f"M{x:.1f},{self.bottom}v4"
            grid += f"M{x:.1f},{self.top}V{self.bottom}" if rows else ""
            for k, line in enumerate(text.split("\n")):
                self.parts.append(_text(x, self.bottom + 17 + 12 * k, line, f'text-anchor="middle" fill="{GREY}"'))
        self.parts += [f'<path d="{d}" {_stroke(c, "", 1)}/>' for d, c in ((grid, FAINT), (marks, GREY)) if d]
        self.parts.append(_text((self.left + self.right) / 2, self.floor - 2, self.x.label, 'text-anchor="middle"'))
        if self.y.label:
            turned = 'text-anchor="middle" transform="rotate(-90)"'
            self.parts.append(_text(-(self.top + self.bottom) / 2, 12, self.y.label, turned))

    def _add(self, shape: str, key: str, swatch: str) -> None:
        self.parts.append(shape)
        if key and swatch not in self.keys.setdefault(key, ""):
            self.keys[key] += swatch

    def line(self, xs: Numbers, ys: Numbers, colour: str, key: str = "", dash: str = "", width: float = 2) -> None:
        """It breaks where `ys` has no number."""
        runs = groupby(zip(xs, ys, strict=True), lambda point: math.isfinite(point[1]))
        path, style = "".join(self._path(run) for known, run in runs if known), _stroke(colour, dash, width)
        self._add(f'<path d="{path}" {style}/>' if path else "", key, f'<path d="M0,0h20" {style}/>')

    def level(self, y: float, key: str = "") -> None:
        self.line((self.x.low, self.x.high), (y, y), INK, key, "3 3", 1)

    def band(self, xs: Numbers, lower: Numbers, upper: Numbers, colour: str, key: str = "") -> None:
        path, style = "", f'fill="{colour}" fill-opacity="0.2"'
        for known, group in groupby(zip(xs, lower, upper, strict=True), lambda row: not math.isnan(row[1] + row[2])):
            if known and (run := list(group)):
                path += self._path([*((x, y) for x, y, _ in run), *((x, y) for x, _, y in reversed(run))]) + "Z"
        self._add(f'<path d="{path}" {style}/>' if path else "", key, f'<path d="M0,-5h20v10h-20Z" {style}/>')

    def segments(self, ends: Iterable[Numbers], colour: str, key: str = "", dash: str = "", width: float = 1.3) -> None:
        """Each is x, y, x, y."""
        path, style = "".join(self._path([(a, b), (c, d)]) for a, b, c, d in ends), _stroke(colour, dash, width)
        if path:
            self._add(f'<path d="{path}" {style}/>', key, f'<path d="M0,0h20" {style}/>')

    def boxes(self, corners: Iterable[Numbers], colour: str, key: str = "", opacity: float = 1) -> None:
        """Each is left, bottom, right, top. One without width is given enough to be seen."""
        path, style = "", f'fill="{colour}" fill-opacity="{opacity:g}"'
        for a, b, c, d in corners:
            (left, bottom), (right, top) = self._at(a, b), self._at(c, d)
            half, middle = max((right - left) / 2 - 0.4, 1.6), (left + right) / 2
            path += f"M{middle - half:.1f},{bottom:.1f}V{top:.1f}h{2 * half:.1f}V{bottom:.1f}Z"
        if path:
            self._add(f'<path d="{path}" {style}/>', key, f'<path d="M5,-6h10v12h-10Z" {style}/>')

    def marks(self, points: Iterable[Numbers], colour: str, key: str = "", shape: str = "dot", size: float = 3) -> None:
        """`shape` is dot, cross, or an arrow: left, right, up or down."""
        r, d = f"{size:g}", f"{2 * size:g}"
        outline = {
            "dot": f"m-{r},0a{r},{r} 0 1,0 {d},0a{r},{r} 0 1,0 -{d},0",
            "cross": f"m-{r},-{r}l{d},{d}m0,-{d}l-{d},{d}",
            "left": f"m-{r},0l{d},-{r}v{d}Z",
            "right": f"m{r},0l-{d},-{r}v{d}Z",
            "up": f"m0,-{r}l-{r},{d}h{d}Z",
            "down": f"m0,{r}l-{r},-{d}h{d}Z",
        }[shape]
        style = _stroke(colour, "", 1.8) if shape == "cross" else f'fill="{colour}"'
        if path := "".join(self._path([(x, y)]) + outline for x, y in points):
            self._add(f'<path d="{path}" {style}/>', key, f'<path d="M10,0{outline}" {style}/>')

    def note(self, x: float, y: float, text: str) -> None:
        across, down = self._at(x, y)
        self.parts.append(_text(across, down + 4, text, f'text-anchor="middle" fill="{GREY}" font-style="italic"'))

    def drawn(self) -> tuple[str, float]:
        """The elements, legend included, and their height."""
        parts, x, y = list(self.parts), 0.0, self.floor + 17
        for key, swatch in self.keys.items():
            text = shortened(key, WIDTH - 30)
            if x and x + 25 + text_width(text) > WIDTH:
                x, y = 0, y + 17
            parts.append(f'<g transform="translate({x:.1f},{y})">{swatch}{_text(25, 4, text)}</g>')
            x += 37 + text_width(text)
        return "".join(parts), y + 10 if self.keys else self.floor + 4

    def inline(self) -> str:
        body, height = self.drawn()
        label = escape(printable(self.title))
        return f'<svg viewBox="0 0 {WIDTH} {height:g}" role="img" aria-label="{label}" {_FONT}>{body}</svg>'


@dataclass(frozen=True)
class Figure:
    """`name` is the stem of its files, and `header` and `rows` are its numbers."""

    name: str
    title: str
    caption: str
    panels: list[Panel]
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()

    def document(self, notice: str = "", assumptions: str = "") -> str:
        """A file at a journal's widths: 86 mm for one panel, 173 mm for two abreast. `notice` goes below them."""
        margin, top, parts = 8, 8.0, []
        for start in range(0, len(self.panels), 2):
            row = [panel.drawn() for panel in self.panels[start : start + 2]]
            for k, (body, _) in enumerate(row):
                parts.append(f'<g transform="translate({margin + k * (WIDTH + 2 * margin)},{top:g})">{body}</g>')
            top += max(height for _, height in row) + margin
        if notice:
            parts.append(_text(margin, top + 8, notice, f'font-weight="bold" fill="{VERMILION}"'))
            top += 18
        width = (2 if self.panels[1:] else 1) * (WIDTH + 2 * margin)
        size = f'width="{width * 0.23:.1f}mm" height="{top * 0.23:.1f}mm" viewBox="0 0 {width} {top:g}"'
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" {size} {_FONT}><title>{escape(printable(self.title))}</title>'
            f"<desc>{escape(printable(f'{self.caption} {assumptions}'.strip()))}</desc>"
            f'<rect width="100%" height="100%" fill="#fff"/>{"".join(parts)}</svg>\n'
        )
