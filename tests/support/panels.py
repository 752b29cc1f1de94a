"""Draws every panel of every tab, and says which show nothing."""

import json

from plotly.io.json import to_json_plotly

from dashboard.view import NoData

DRAWN = "drawn"


def _components(node):
    if isinstance(node, list):
        for child in node:
            yield from _components(child)
    elif isinstance(node, dict) and "props" in node:
        yield node
        yield from _components(node["props"].get("children"))


def _has_value(cells):
    if isinstance(cells, dict):
        return any(map(_has_value, cells.values()))
    return any(map(_has_value, cells)) if isinstance(cells, list) else cells not in (None, "")


def _has_points(trace):
    """A heatmap's axes are no data, and nor are a line's dates."""
    axes = ["z"] if "z" in trace else [axis for axis in ("x", "y", "median") if axis in trace]
    return bool(axes) and all(_has_value(trace[axis]) for axis in axes)


def is_blank(drawing):
    """Whether it has a chart without a point, a grid without a cell, or else no text."""
    parts = [one["props"] for one in _components(json.loads(to_json_plotly(drawing)))]
    charts = [any(map(_has_points, p["figure"]["data"])) for p in parts if "figure" in p]
    grids = [_has_value(p["rowData"]) for p in parts if "rowData" in p]
    if charts or grids:
        return not all(charts + grids)
    children = [p.get("children") for p in parts]
    texts = [text for one in children for text in (one if isinstance(one, list) else [one])]
    return not any(isinstance(text, str) and text.strip() for text in texts)


def _outcome(visit, panel):
    try:
        data = visit.data(panel)
        drawing = panel.draw(data, visit.view)
    except NoData as no_data:
        return f"says: {no_data}"
    if is_blank(drawing):
        return "blank"
    return DRAWN if len(data) or panel.kind == "form" else "has no rows"


def draw_everything(desk, query=""):
    """By "path?tab=key panel": DRAWN, or why not. A tab without panels has the panel `*`."""
    outcomes = {}
    for page in desk.site.pages:
        for tab in desk.site.tabs(page):
            url = f"{page.path.replace('<issuer_id>', '1')}?tab={tab.key}"
            visit = desk.site.visit(f"{url}&{query}")
            try:
                page.heading(visit.view)
                tab.controls(visit.view)
                panels = tab.panels(visit.view)
            except NoData as no_data:
                outcomes[f"{url} *"] = f"says: {no_data}"
                continue
            outcomes |= {f"{url} {panel.key}": _outcome(visit, panel) for panel in panels}
    return outcomes
