"""How a figure looks in a journal. The page's script that saves figures reads the same `STYLE`."""

from typing import Any

PX_PER_MM = 96 / 25.4  # Plotly's lengths are CSS pixels, of which an inch has 96
INK = "#111111"
TYPE_PX = 10  # 7.5 pt. Journals ask for at least 7
TITLE_PX = 11
LETTER_WIDTH = 0.55  # of the type size, for Arial on average
# The shares of a figure's width after which the x axis's title, and a name beneath a tick, go on in a further line.
X_TITLE_SHARE = 0.8
X_TICK_SHARE = 0.45

# The width of the whole figure, and the height of its axes. Labels and the legend add to the height.
COLUMNS = {"single": {"width_mm": 85, "axes_mm": 48}, "double": {"width_mm": 175, "axes_mm": 72}}

# The fill and the text colour of an electrode of each grade, on white.
GRADE_COLORS = {
    "dead": ("#f4b6ff", INK),
    "bad": ("#e02424", "#ffffff"),
    "poor": ("#ff8f1f", INK),
    "fair": ("#f7e463", INK),
    "good": ("#cdeee2", INK),
    "unknown": ("#e3e3e3", INK),
    "left out": ("#e3e3e3", "#666666"),
}

_AXIS = {
    "automargin": True,
    "showgrid": False,
    "zeroline": False,
    "showline": True,
    "linecolor": INK,
    "ticks": "outside",
    "ticklen": 3,
    "tickcolor": INK,
    "autotickangles": [0, -40, -90],  # Names that lean this way reach under the y axis, where there is room.
    "ticklabeloverflow": "allow",  # or Plotly would hide a name for which it has not yet made room
    "title": {"standoff": 5, "font": {"size": TITLE_PX}},
}
# The legend stands above the axes, where it covers nothing, and has the figure's whole width.
_LEGEND = {
    "orientation": "h",
    "traceorder": "normal",
    "xref": "container",
    "x": 0.01,
    "yref": "container",
    "y": 0.995,
    "yanchor": "top",
    "font": {"size": TYPE_PX},
}
LAYOUT: dict[str, Any] = {
    "font": {"family": "Arial, Helvetica, sans-serif", "size": TYPE_PX, "color": INK},
    "paper_bgcolor": "#ffffff",
    "plot_bgcolor": "#ffffff",
    "margin": {"l": 8, "r": 14, "t": 8, "b": 8},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
    "legend": _LEGEND,
}

STYLE = {
    "pxPerMm": PX_PER_MM,
    "letterWidth": LETTER_WIDTH,
    "xTitleShare": X_TITLE_SHARE,
    "xTickShare": X_TICK_SHARE,
    "columns": COLUMNS,
    "grades": GRADE_COLORS,
    "layout": LAYOUT,
}
