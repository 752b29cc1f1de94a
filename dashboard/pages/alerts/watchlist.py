"""The Watchlist tab: the names that one person follows, and everyone's limits."""

from datetime import timedelta
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from dash import html
from pydantic import Field

from dashboard.access.rights import Right, current_person
from dashboard.components.alert_items import rate_pct, table, work_so_far
from dashboard.components.figures import number
from dashboard.components.forecast_band import instruments
from dashboard.components.forms import action_form, select_field, text_field
from dashboard.components.inputs import last_input
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import View, issuer_link, link
from dashboard.web.actions import Action, Done, Form
from db import revisions
from db.alerts import change_watchlist, read_watchlist
from db.frames import each_row
from db.reading import Reader
from db.schema.alerts import ALERT_LIMITS, MOVE_SCORES
from db.schema.market import ISSUERS
from db.store import Store
from engine.alerts import settings
from engine.alerts.inbox import read_alerts
from engine.alerts.moves import after_merges, describe, group_of, read_moves, source_of
from engine.alerts.rules import UNUSUAL_MOVE
from engine.alerts.watch import band_view
from engine.analytics.quotes.market_days import latest_day
from engine.errors import InputError

_YEAR = timedelta(364)


class Watching(Form, frozen=True):
    target: str
    watch: bool = True


class Limit(Form, frozen=True):
    item: str
    side: Literal["above", "below"]
    level_bp: Annotated[float, Field(ge=-1e6, le=1e6)]


class OwnedLimit(Limit, frozen=True):
    owner: str


def watched(reader: Reader) -> list[str]:
    return after_merges(reader, read_watchlist(reader.store, current_person().name))


def _is_scored(reader: Reader, item: str) -> bool:
    """An instrument, or the curve that some belong to."""
    rows = reader.counts(MOVE_SCORES, ["source", "contract"], source=source_of(item))
    known = [f"{s}:{c}" if c else s for s, c in rows[["source", "contract"]].to_numpy()]
    return item in {*known, *(group_of(one, 0) for one in known)}


def _watch(store: Store, form: Watching) -> Done:
    reader, person = revisions.at(store), current_person().name
    issuers = {f"issuer:{one}" for one in reader.rows(ISSUERS, ["issuer_id"])["issuer_id"]}
    if form.watch and not (form.target in issuers or _is_scored(reader, form.target)):
        raise InputError("There is no such issuer, series or curve.")
    own = read_watchlist(store, person)
    same = [
        old for old, now in zip(own, after_merges(reader, own), strict=True) if now == form.target
    ]
    change_watchlist(store, person, same, [form.target] * form.watch)
    return Done(f"{'Added to' if form.watch else 'Taken off'} your watchlist.")


def _add_limit(store: Store, form: Limit) -> Done:
    if not _is_scored(revisions.at(store), form.item):
        raise InputError("There is no such instrument.")
    made = settings.add_limit(store, form.item, form.side, form.level_bp, current_person().name)
    return Done("The limit is set." if made else "You have that limit already.")


def _remove_limit(store: Store, form: OwnedLimit) -> Done:
    if form.owner != current_person().name and not current_person().may(Right.SUPERVISE):
        raise InputError("Only its owner or a supervisor may remove a limit.")
    settings.remove_limit(store, form.item, form.side, form.level_bp, form.owner)
    return Done("The limit is removed.")


WATCH = Action("watch", Watching, _watch, Right.READ)
_ADD_LIMIT = Action("add-limit", Limit, _add_limit, Right.ALERTS)
_REMOVE_LIMIT = Action("remove-limit", OwnedLimit, _remove_limit, Right.ALERTS)


def _targets(view: View[State]) -> dict[str, str]:
    others = instruments(view).query("issuer_id == 0")["name"]
    names = {f"issuer:{number}": str(name) for number, name in view.issuers["issuer"].items()}
    names |= {group_of(str(item), 0): str(name) for item, name in others.items()}
    return dict(sorted(names.items(), key=lambda pair: pair[1]))


def _past_year(view: View[State]) -> pd.DataFrame:
    """By issuer, series or curve."""
    last = latest_day(view.reader, view.state.asof)
    first = last and last - _YEAR
    moves = read_moves(view.reader, ["score"], first, last)
    scored = np.bincount(moves.instrument, ~np.isnan(moves["score"]), len(moves.instruments))
    own = moves.instruments.assign(moves=scored).groupby("group")["moves"]
    alerts = read_alerts(view.reader, first, last)
    is_move = (alerts["rule"] == UNUSUAL_MOVE).groupby(alerts["group"])
    counts = {"instruments": own.size(), "moves": own.sum(), "unusual_moves": is_move.sum()}
    return pd.DataFrame(counts | {"other_alerts": is_move.size() - is_move.sum()})


def _watchlist(view: View[State]) -> pd.DataFrame:
    if not (targets := list(dict.fromkeys(watched(view.reader)))):
        return pd.DataFrame()
    counts = view.cached(lambda: _past_year(view), "watched year", view.state.asof)
    rows, names = counts.reindex(targets).fillna(0).astype(int), _targets(view)
    rows.insert(0, "name", [names.get(one, one.partition(":")[2]) for one in targets])
    expected = rows["moves"] * rate_pct(view).value[-1] / 100
    return rows.assign(expected_by_chance=expected, _target=targets).sort_values("name")


def _draw_watchlist(rows: pd.DataFrame, view: View[State]) -> html.Div:
    def cells(row: Any, target: str) -> list[Any]:
        kind, _, number_text = target.partition(":")
        inbox = link("/alerts", show="all", find=row.name)
        href = issuer_link(number_text, tab="alerts") if kind == "issuer" else inbox
        counts = row.instruments, row.moves, row.unusual_moves
        return [
            html.A(row.name, href=href),
            *(f"{count:,}" for count in counts),
            *(number(row.expected_by_chance), f"{row.other_alerts:,}"),
            action_form(WATCH, "Remove", fixed={"target": target, "watch": "no"}),
        ]

    field = select_field(
        "target", "Name", _targets(view), None, "Choose a name", width=300, show_label=False
    )
    parts: list[Any] = [html.P("Follow a name here or on its page, to filter the inbox by it.")]
    if len(rows):
        headers = ["Name", ">Instruments", ">Moves scored", ">Unusual moves", ">Expected by chance"]
        body = [cells(*pair) for pair in zip(each_row(rows), rows["_target"], strict=True)]
        expected = f"Expect {number(rows['expected_by_chance'].sum())} alerts a year by chance. "
        inbox = html.A("Show these names' alerts", href=link("/alerts", whose="watchlist"))
        parts = [html.P([expected, inbox]), table([*headers, ">Other alerts", ""], body, "rules")]
    return html.Div([*parts, html.Div(action_form(WATCH, "Add", [field]), className="list-footer")])


def _limits(view: View[State]) -> pd.DataFrame:
    reader = revisions.at(view.reader.store, view.state.revision)
    rows = reader.rows(ALERT_LIMITS)
    items = after_merges(reader, rows["item"])
    rows.insert(0, "instrument", describe(reader, items)["label"].reindex(items).to_numpy())
    return rows.sort_values(["instrument", "side", "level_bp"])


def _draw_limits(rows: pd.DataFrame, view: View[State]) -> html.Div:
    def cells(row: Any) -> list[Any]:
        person = current_person()
        fixed = {name: getattr(row, name) for name in OwnedLimit.model_fields}
        may_remove = row.owner == person.name or person.may(Right.SUPERVISE)
        return [
            html.A(row.instrument, href=band_view(row.item)),
            *(f"{row.side} {row.level_bp:,g} bp", row.owner),
            action_form(_REMOVE_LIMIT, "Remove", fixed=fixed) if may_remove else "",
        ]

    options: Any = instruments(view)["label"].to_dict()
    fields = [
        select_field("item", "Instrument", options, None, "Choose", width=340),
        select_field("side", "Goes", {"above": "above", "below": "below"}, "above", width=90),
        text_field("level_bp", "Level, bp", width=100),
    ]
    body = [cells(row) for row in each_row(rows)]
    shown = table(["Instrument", "Limit", "Set by", ""], body, "rules") if body else html.P("None.")
    form = action_form(_ADD_LIMIT, "Set a limit", fields)
    return html.Div([shown, html.Div(form, className="list-footer")])


_PANELS = (
    Panel(
        "watchlist",
        "My watchlist",
        "the past year",
        "Only you see this list. Chance alerts are the false-alarm rate times the moves scored.",
        _watchlist,
        _draw_watchlist,
        "figures",
        is_live=True,
        changes_with=work_so_far,
    ),
    Panel(
        "limits",
        "Limits",
        "everyone's",
        "A limit raises one alert when the spread goes beyond it, or at once if it is there "
        "already. It raises another only after the spread has been back for a week.",
        _limits,
        _draw_limits,
        "figures",
        is_live=True,
        changes_with=last_input,
    ),
)

ACTIONS = [WATCH, _ADD_LIMIT, _REMOVE_LIMIT]
TABS = [Tab("watchlist", "Watchlist", 40, State, lambda view: _PANELS)]
