"""The Rules tab: each threshold, what another would have raised, and changing it."""

from typing import Any

import pandas as pd
from dash import html

from dashboard.access.rights import Right, current_person, lacking
from dashboard.alert_links import target_url
from dashboard.components.alert_items import table
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table
from dashboard.components.forms import action_form, text_field
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.plain import form_panel
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import NoData, View, link
from dashboard.web.actions import Action, Done, Form
from db import revisions
from db.frames import each_row
from db.store import Store
from engine.alerts.rules import UNUSUAL_MOVE, all_rules, all_settings
from engine.alerts.settings import GROUP_THRESHOLDS, Setting, change_setting
from engine.alerts.thresholds import WEEKS, compare_thresholds, past_year_by_rule
from engine.alerts.watch import Rule
from engine.errors import InputError, quoted

_MAX_SHOWN = 500


class RuleState(State, frozen=True):
    change: str = UNUSUAL_MOVE
    threshold: float | None = None


class RuleForm(Form, frozen=True):
    name: str
    value: float | None = None
    enabled: bool = True


class FoldingForm(Form, frozen=True):
    market_issuers: int
    market_share: float
    issuer_move_bp: float | None = None


def _stored(revision: int | None) -> Done:
    done = "Stored. It holds from the latest market day on; earlier alerts stay as they are."
    return Done(done if revision else "That changes nothing.")


def _set_rule(store: Store, form: RuleForm) -> Done:
    if not (rule := all_rules().get(form.name)):
        raise InputError(f"There is no rule {quoted(form.name)}.")
    value = None
    if rule.threshold:
        standing = all_settings(revisions.at(store))[rule.name].value[-1]
        value = rule.threshold.checked(standing if form.value is None else form.value)
    return _stored(change_setting(store, rule.name, value, enabled=form.enabled))


def _set_folding(store: Store, form: FoldingForm) -> Done:
    values = {
        name: GROUP_THRESHOLDS[name].checked(value) for name, value in form if value is not None
    }
    made = [change_setting(store, name, value, enabled=True) for name, value in values.items()]
    return _stored(max(filter(None, made), default=None))


_SET_RULE = Action("set-alert-rule", RuleForm, _set_rule, Right.SUPERVISE)
_SET_FOLDING = Action("set-alert-folding", FoldingForm, _set_folding, Right.SUPERVISE)


def _settings(view: View[RuleState]) -> dict[str, Setting]:
    """Including a change that is not priced yet."""
    return all_settings(revisions.at(view.reader.store, view.state.revision))


def _rule(view: View[RuleState]) -> Rule:
    rule = all_rules().get(view.state.change)
    return rule if rule and rule.threshold else all_rules()[UNUSUAL_MOVE]


def _threshold_error(view: View[RuleState]) -> str:
    limits = _rule(view).threshold
    value = view.state.threshold
    if limits and value is not None and not limits.allows(value):
        return f"From {limits.minimum:g} to {limits.maximum:g}"
    return ""


def _controls(view: View[RuleState]) -> list[Control]:
    rule = _rule(view)
    options = {name: one.label for name, one in all_rules().items() if one.threshold}
    current = _settings(view)[rule.name].value[-1]
    return [
        Control("change", "Rule", "select", value=rule.name, options=options, width=220),
        Control(
            name="threshold",
            label=rule.threshold.label if rule.threshold else "",
            kind="number",
            value=view.state.threshold,
            placeholder=f"now {current:g}; try another",
            width=190,
            error=_threshold_error(view),
        ),
    ]


def _preview(view: View[RuleState]) -> pd.DataFrame:
    rule = _rule(view)
    value = view.state.threshold
    if value is None or _threshold_error(view):
        raise NoData("Type a threshold that this rule allows.")
    standing = float(_settings(view)[rule.name].value[-1])

    def compare() -> pd.DataFrame:
        rows = compare_thresholds(view.reader, view.state.asof, rule, current=standing, trial=value)
        links = [f"{target_url(row.target)}&asof={row.date:%Y-%m-%d}" for row in each_row(rows)]
        rows = rows.drop(columns="target").assign(_href=links, _is_same=rows["effect"] == "both")
        return rows.sort_values(["_is_same", "date", "message"], ascending=[True, False, True])

    return view.cached(compare, "preview", rule.name, value, standing, view.state.asof)


_PREVIEW_COLUMNS = (
    Column("date", "Date", "date"),
    Column("effect", "Effect", width=80),
    Column("severity", "Severity", width=80),
    Column("message", "What happened", width=780, link="_href"),
)


def _draw_preview(rows: pd.DataFrame, view: View[RuleState]) -> html.Div:
    rule = _rule(view)
    value = view.state.threshold
    added, dropped, both = ((rows["effect"] == one).sum() for one in ("added", "dropped", "both"))
    figures = [
        Figure(f"At {value:g}", f"{added + both:,}", f"{(added + both) / WEEKS:.1f} a week"),
        Figure("As it is set", f"{dropped + both:,}", f"{(dropped + both) / WEEKS:.1f} a week"),
        Figure("Added", f"{added:,}"),
        Figure("Dropped", f"{dropped:,}"),
    ]
    fixed = {"name": rule.name, "value": value}
    save = action_form(_SET_RULE, f"Set it to {value:g}", fixed=fixed, is_main=True)
    may_set = current_person().may(Right.SUPERVISE)
    footer = html.Div(save if may_set else lacking(Right.SUPERVISE), className="list-footer")
    parts: list[Any] = [draw_figures(figure_table(figures), view)]
    if len(rows):
        parts.append(grid("preview", rows.head(_MAX_SHOWN), _PREVIEW_COLUMNS, visible_rows=8))
    return html.Div([*parts, footer])


def _rules(view: View[RuleState]) -> pd.DataFrame:
    settings = _settings(view)
    counts = past_year_by_rule(view.reader, view.state.asof)
    return pd.DataFrame(
        {
            "rule": name,
            "label": rule.label,
            "description": rule.description,
            "measure": rule.threshold.label if rule.threshold else "",
            "threshold": settings[name].value[-1],
            "enabled": bool(settings[name].enabled[-1]),
            "alerts_past_year": int(counts.get(name, 0)),
        }
        for name, rule in all_rules().items()
    )


def _draw_rules(rows: pd.DataFrame, _view: View[RuleState]) -> html.Table:
    def cells(row: Any) -> list[Any]:
        trial = link("/alerts", tab="rules", change=row.rule, threshold=f"{row.threshold:g}")
        threshold = [html.A(f"{row.threshold:g}", href=trial), html.Small(row.measure)]
        raised = link("/alerts", show="all", rule=row.rule)
        fixed = {"name": row.rule, "enabled": "no" if row.enabled else "yes"}
        tags = [] if row.enabled else [html.Span("off", className="tag")]
        return [
            [html.Strong(row.label), *tags],
            row.description,
            threshold if row.measure else "",
            html.A(f"{row.alerts_past_year:,}", href=raised),
            action_form(_SET_RULE, "Turn off" if row.enabled else "Turn on", fixed=fixed),
        ]

    headers = ["Rule", "Raised when", ">Threshold", ">Past year", ""]
    return table(headers, [cells(row) for row in each_row(rows)], "rules")


def _folding(view: View[RuleState]) -> list[Any]:
    values = {name: f"{_settings(view)[name].value[-1]:g}" for name in GROUP_THRESHOLDS}
    fields = [
        text_field(name, GROUP_THRESHOLDS[name].label, values[name], width=190)
        for name in GROUP_THRESHOLDS
    ]
    said = (
        f"A market-wide move also needs at least {values['market_issuers']} issuers, and "
        f"{values['market_share']}% of those watched moving the same way. An issuer's move must "
        f"also be at least {values['issuer_move_bp']} bp."
    )
    return [html.P(said), action_form(_SET_FOLDING, "Set", fields)]


_PREVIEW = Panel(
    "preview",
    "What it would have raised in the past year",
    units="alerts, before folding; the differences first",
    method=(
        "The rule is run over the stored data at both thresholds. Nothing changes until it is set."
    ),
    data=_preview,
    draw=_draw_preview,
    kind="table",
    is_live=True,
)
_PANELS = (
    Panel(
        "rules",
        "Rules",
        units="click a threshold to try another",
        method=(
            "A lasting condition is one alert: it is raised again only after four weeks in which "
            "it did not hold. A change holds from the latest market day on."
        ),
        data=_rules,
        draw=_draw_rules,
        kind="figures",
        is_live=True,
    ),
    form_panel(
        "folding",
        "Markets' and issuers' moves",
        "A market-wide move and the moves in that market are one item and one notification.",
        _folding,
    ),
)


def _panels(view: View[RuleState]) -> list[Panel]:
    return list(_PANELS) if view.state.threshold is None else [_PREVIEW, *_PANELS]


ACTIONS = [_SET_RULE, _SET_FOLDING]
TABS = [Tab("rules", "Rules", order=50, state=RuleState, panels=_panels, controls=_controls)]
