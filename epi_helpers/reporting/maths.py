"""A page's formulas, drawn as SVG so that it needs no network."""

import re
from functools import cache
from html import escape
from typing import NamedTuple

import ziamath

SIZE = 17  # of the maths, in the pixels of 16-pixel text
MOST_EXPANSIONS = 200  # in one formula; more means that a macro calls itself
_DEFINITION = re.compile(
    r"\\(?P<command>(?:re)?newcommand|providecommand|def|DeclareMathOperator)\*?\s*"
    r"\{?\s*\\(?P<name>[a-zA-Z]+)\s*\}?\s*(?:\[(?P<count>\d)\]|(?P<marks>(?:#\d)*))\s*(?=\{)"
)
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|\S")


class _Macro(NamedTuple):
    arguments: int
    body: str


class Maths:
    """Draws the formulas of one page. As in JupyterLab, a macro holds from its definition on."""

    def __init__(self) -> None:
        self._macros: dict[str, _Macro] = {}
        self.not_drawn: list[str] = []

    def html(self, tex: str, inline: bool) -> str:
        """Draw a formula. One that cannot be drawn is shown as its source."""
        expanded = self._expanded(self._without_definitions(tex)).strip()
        if not expanded:
            return ""
        drawing = _svg(_plainer(expanded), inline)
        if not drawing:
            self.not_drawn.append(" ".join(tex.split()))
            drawing = f'<code class="not-drawn">{escape(tex)}</code>'
        return drawing if inline else f'<span class="maths scroll">{drawing}</span>'

    def _without_definitions(self, tex: str) -> str:
        """Remember the macros that a formula defines, and return the rest of it."""
        while found := _DEFINITION.search(tex):
            body, end = _argument(tex, found.end())
            if found["command"] == "DeclareMathOperator":
                body = rf"\mathrm{{{body}}}\,"
            arguments = int(found["count"] or found["marks"].count("#"))
            self._macros["\\" + found["name"]] = _Macro(arguments, body)
            tex = tex[: found.start()] + tex[end:]
        return tex

    def _expanded(self, tex: str) -> str:
        """Put each macro's body in its place."""
        for _ in range(MOST_EXPANSIONS):
            use = next((token for token in _TOKEN.finditer(tex) if token[0] in self._macros), None)
            if use is None:
                break
            arguments, body = self._macros[use[0]]
            end = use.end()
            for number in range(1, arguments + 1):
                argument, end = _argument(tex, end)
                body = body.replace(f"#{number}", argument)
            tex = f"{tex[: use.start()]} {body} {tex[end:]}"
        return tex


def _argument(tex: str, start: int) -> tuple[str, int]:
    """Read one token or one group in braces, and say where it ends."""
    depth = 0
    for token in _TOKEN.finditer(tex, start):
        depth += {"{": 1, "}": -1}.get(token[0], 0)
        if depth <= 0:
            text = tex[start : token.end()].strip()
            return (text[1:-1] if text.startswith("{") else text), token.end()
    return tex[start:], len(tex)


def _plainer(tex: str) -> str:
    """Leave out what only spaces or labels a formula, and rename what ziamath knows otherwise."""
    tex = re.sub(r"\\\\\s*\[-?[\d.]+\s*[a-z]{2}\]", r"\\\\", tex)
    tex = re.sub(r"\\label\s*\{[^}]*\}|\\nonumber\b|\\notag\b", "", tex)
    tex = re.sub(r"\\begin\{eqnarray\*?\}", r"\\begin{array}{rcl}", tex)
    tex = re.sub(r"\\begin\{gather(ed|\*)?\}", r"\\begin{array}{c}", tex)
    return re.sub(r"\\end\{(eqnarray|gather)(ed|\*)?\}", r"\\end{array}", tex)


def _would_be_wrong(tex: str) -> bool:
    """Say whether ziamath would draw a command as a word, a letter as a box, or a tag for two."""
    font = ziamath.zmath.loadedfonts["default"]
    lacks_a_letter = any(not font.glyphindex(letter) for letter in tex if not letter.isascii())
    words = ziamath.zmath.tex2mml(re.sub(r"\\tag\{[^}]*\}", "", tex))
    return lacks_a_letter or tex.count(r"\tag") > 1 or "\\" in words or "$" in words


@cache
def _svg(tex: str, inline: bool) -> str:
    """Draw a formula as SVG that sits on the line of the text. Return nothing if that fails."""
    ziamath.config.svg2 = False  # shared glyph ids would clash between the formulas of a page
    ziamath.config.precision = 2
    try:
        if _would_be_wrong(tex):
            return ""
        svg = ziamath.Latex(tex, size=SIZE, inline=inline, color="currentColor").svg()
    except Exception:  # its parsers raise many kinds
        return ""
    # The drawing's baseline is y = 0, so its depth is where the view box ends.
    _, top, _, height = map(float, re.findall(r'viewBox="([^"]+)"', svg)[0].split())
    if max(abs(top), height) > 100 * SIZE:  # what ziamath gives for a formula with no ink
        return ""
    style = f"vertical-align:{-top - height:.1f}px"
    return svg.replace("<svg ", f'<svg role="img" aria-label="{escape(tex)}" style="{style}" ', 1)
