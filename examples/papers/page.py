"""Tables and plots, printed and gathered into one page that works offline."""

import html
from collections.abc import Sequence
from dataclasses import dataclass

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs
from plotly.subplots import make_subplots

COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#555555"]
STYLE = """body { font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; margin-bottom: 1rem; font-variant-numeric: tabular-nums }
td, th { padding: .15rem .8rem; text-align: right; border-bottom: 1px solid #ddd }"""


@dataclass(frozen=True)
class Exhibit:
    """One table or figure of a paper. The table's first row is its heading."""

    title: str
    note: str
    table: Sequence[Sequence[str]]
    figure: go.Figure | None = None

    def text(self) -> str:
        widths = [max(len(cell) for cell in column) for column in zip(*self.table, strict=True)]
        rows = ["  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in self.table]
        return "\n".join([self.title, self.note, "", *rows, ""])

    def html(self) -> str:
        rows = [
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for tag, row in zip(["th"] + ["td"] * len(self.table), self.table, strict=False)
        ]
        plot = self.figure.to_html(full_html=False, include_plotlyjs=False) if self.figure else ""
        return f"<h2>{html.escape(self.title)}</h2><p>{html.escape(self.note)}</p>{plot}<table>{''.join(rows)}</table>"


def panels(titles: Sequence[str], x: str, y: str) -> go.Figure:
    """A row of plots with the same axis titles."""
    figure = make_subplots(cols=len(titles), subplot_titles=list(titles))
    figure.update_layout(template="simple_white", height=400, margin={"t": 40, "b": 40, "l": 60, "r": 20})
    return figure.update_xaxes(title=x).update_yaxes(title=y, col=1)


def line(
    figure: go.Figure, panel: int, x: Sequence[float], y: Sequence[float], name: str, colour: int, dash: str = "solid"
) -> None:
    """Add a curve to a panel, counted from 0. Curves of one name share an entry in the legend."""
    new = all(trace.name != name for trace in figure.data)
    style = {"color": COLOURS[colour], "dash": dash}
    curve = go.Scatter(x=list(x), y=list(y), mode="lines", name=name, legendgroup=name, showlegend=new, line=style)
    figure.add_trace(curve, row=1, col=panel + 1)


def page(exhibits: Sequence[Exhibit]) -> str:
    """The whole page, with the plotting script inside it."""
    title = "The papers' tables and figures, from dpsengine"
    head = f'<meta charset="utf-8"><title>{title}</title><style>{STYLE}</style><script>{get_plotlyjs()}</script>'
    body = "".join(exhibit.html() for exhibit in exhibits)
    return f'<!doctype html><html lang="en"><head>{head}</head><body><h1>{title}</h1>{body}</body></html>'
