"""Numbers and lists as they read in a sentence or a cell."""

import math
import re

from markupsafe import Markup, escape

NOT_CONVERGED = "not converged"
_LONGEST_LATENCY = 10.0


def number(value: float, digits: int = 4) -> str:
    """Rounded to significant digits, but never in its whole part. Missing is empty."""
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:.{digits}g}"


def display_unit(unit: str, largest: float) -> tuple[float, str]:
    """A factor for the values, and what follows them. Latencies read in milliseconds."""
    if unit == "s" and largest < _LONGEST_LATENCY:
        return 1000.0, " ms"
    return 1.0, {"": "", "degrees": "°"}.get(unit, f" {unit}")


def probability(value: float, alpha: float) -> str:
    """Three digits, or as many as keep it on its own side of `alpha`."""
    if value == 0:
        return "< 1e-300"
    digits = 3
    while value < alpha <= float(f"{value:.{digits}g}"):
        digits += 1
    return number(value, digits)


def with_code(text: str) -> Markup:
    """The text as HTML, with a key or name between backticks set as code."""
    return Markup(re.sub(r"`([^`\n]+)`", r"<code>\1</code>", str(escape(text))))


def spelled_out(name: str) -> str:
    """A figure's name as words: `figure2` is 'figure 2', and `section_1_3` is 'section 1.3'."""
    words = re.sub(r"(?<=\d)_(?=\d)", ".", name).replace("_", " ")
    return re.sub(r"(?<=[a-z])(?=\d)", " ", words)
