"""The evaluation as one HTML page that needs nothing beside it, and as a plain table."""

import base64
import statistics
from collections.abc import Mapping, Sequence
from html import escape

from agent.scada import plots
from firmware_models.scada.evaluation import Outcome

_STYLE = """
body { font: 16px/1.45 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem; color: #1c1c1c }
table { border-collapse: collapse; margin: 1rem 0; display: block; overflow-x: auto }
th, td { padding: .3rem .8rem; border-bottom: 1px solid #ccc; text-align: right; white-space: nowrap }
th:first-child, td:first-child { text-align: left }
img { max-width: 100% }
"""
_HOW_TO_READ = (
    "An episode is caught if an alarm goes up within it, and the delay is the median number of its rows until then. "
    "AUC, average precision (AP) and the confusion matrices count the rows that each detector scored, against its "
    "threshold. In the scatter plots red is abnormal, blue normal, and grey was not scored."
)

#: For each detector, its outcome for each size of loss; or its one outcome for labelled periods.
Outcomes = Mapping[str, Sequence[Outcome]]


def summary(outcomes: Outcomes) -> list[list[str]]:
    """A header, and a row for each detector and size of loss."""
    table = [["Detector", "Loss", "False alarms", "Caught", "Delay (rows)", "AUC", "AP"]]
    for outcome in (outcome for each in outcomes.values() for outcome in each):
        caught, ranking = outcome.caught, plots.ranking(outcome)
        table.append(
            [
                outcome.detector,
                _loss(outcome),
                str(outcome.false_alarms),
                f"{len(caught)} of {len(outcome.delays)}",
                f"{statistics.median(caught):g}" if caught else "-",
                *([f"{value:.3f}" for value in ranking] if ranking else ["-", "-"]),
            ]
        )
    return table


def as_text(table: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)


def as_html(title: str, notes: Sequence[str], outcomes: Outcomes) -> str:
    parts = [f"<h1>{escape(title)}</h1>", *(f"<p>{escape(note)}</p>" for note in notes)]
    parts += [_table(summary(outcomes)), f"<p>{_HOW_TO_READ}</p>"]
    for alike in zip(*outcomes.values(), strict=True):
        parts += [
            f"<h2>ROC and PR curves: {_loss(alike[0])} loss</h2>",
            _image(plots.curves(alike), "ROC and PR curves"),
        ]
    for detector, each in outcomes.items():
        shown = each[len(each) // 2]
        matrix = [["Confusion matrix", "Predicted abnormal", "Predicted normal"]]
        matrix += [[f"Truly {truth}", *map(str, counts)] for truth, counts in shown.confusion.items()]
        parts += [f"<h2>{detector}: {_loss(shown)} loss</h2>", _table(matrix)]
        parts.append(_image(plots.details(shown), f"Scores and power curves for {detector}"))
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{escape(title)}</title>'
    body = "\n".join(parts)
    return (
        f'<!doctype html>\n<html lang="en"><head>{head}<style>{_STYLE}</style></head><body>\n{body}\n</body></html>\n'
    )


def _loss(outcome: Outcome) -> str:
    return "labelled" if outcome.loss is None else f"{outcome.loss:.0%}"


def _table(rows: Sequence[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return "<table>" + line("th", rows[0]) + "".join(line("td", row) for row in rows[1:]) + "</table>"


def _image(png: bytes, description: str) -> str:
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
