"""The key under a live figure. The screen, a saved notebook and a PDF all get the same lines."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from .status import Verdict
from .style import LIVE, WARNING_SIGN, Pen

_FONT_SIZE = 9  # points
_LETTERS_AN_INCH = 14
_LINE_HEIGHT = 0.19  # inches


@dataclass(frozen=True)
class Line:
    """Its `lead` stands out in a colour, and its `text` follows."""

    lead: str
    text: str = ""
    colour: str | None = None


def key_of(
    live: Verdict, pins: Sequence[Verdict] = (), has_hollow_marks: bool = True
) -> list[Line]:
    """The reader's run with its caption and warnings, and then each pin."""
    lines = [_entry(LIVE, "Your run", live, live.caption.remark)]
    lines.append(Line("", f"{_trust(live, has_hollow_marks)} {_length(live)}".strip()))
    lines += [Line("", f"{WARNING_SIGN} {warning}") for warning in live.warnings]
    for number, pin in enumerate(pins, 1):
        doubts = [] if pin.is_settled else ["It had not settled."]
        doubts += [f"{WARNING_SIGN} {warning}" for warning in pin.warnings]
        lines.append(_entry(Pen.of_pin(number), f"Pin {number}", pin, " ".join(doubts)))
    return lines


def _entry(pen: Pen, name: str, verdict: Verdict, text: str) -> Line:
    """A mark, whose it is, its setting and its number."""
    setting = verdict.setting_in_words
    heading = f"{name}: {setting}." if setting else f"{name}."
    return Line(f"{pen.symbol} {heading} {verdict.caption.result}".strip(), text, pen.colour)


def _trust(verdict: Verdict, has_hollow_marks: bool) -> str:
    """The one sentence that says whether the marks can be trusted."""
    if verdict.is_trusted:
        marks = "The marks are solid: the" if has_hollow_marks else "The"
        return f"{marks} run has settled, and is good to within its error bars."
    marks = "Hollow or dotted marks are" if has_hollow_marks else "The result is"
    if verdict.is_settled:
        return f"{marks} in doubt: see the warning."
    return f"{marks} not to be trusted yet: the run has not settled."


def _length(verdict: Verdict) -> str:
    """How long the runs were, and their seed."""
    if not verdict.progress.runs:
        return ""
    run = verdict.progress.runs[0]
    return f"{run.replicas} replicas × {run.burn_in + run.steps:,} steps, seed {run.seed}."


def as_html(lines: Sequence[Line]) -> str:
    rows = []
    for line in lines:
        lead = f"<b style='color: {line.colour}'>{html.escape(line.lead)}</b> " if line.lead else ""
        rows.append(lead + html.escape(line.text).replace(WARNING_SIGN, "&#9888;"))
    return "<br>".join(rows)


def as_text(lines: Sequence[Line]) -> str:
    return "\n".join(f"{line.lead} {line.text}".strip() for line in lines)


def write_below(figure: Figure, lines: Sequence[Line]) -> None:
    """Put the key under the figure's lower edge, where a file that is cut to fit takes it in."""
    width, height = figure.get_size_inches()
    letters = round(_LETTERS_AN_INCH * max(width, 5))
    rows = []
    for line in lines:
        rows += [(row, line.colour) for row in textwrap.wrap(line.lead, letters)]
        rows += [(row, "0.15") for row in textwrap.wrap(line.text, letters)]
    for number, (row, colour) in enumerate(rows, 1):
        place = 0.1 / width, -number * _LINE_HEIGHT / height
        figure.text(*place, row, color=colour, size=_FONT_SIZE, parse_math=False)
