"""How a risk weight falls with seniority, and climbs as the pool or a rating worsens."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components import deal_choice
from dashboard.components.charts import axis_title, plain, style
from dashboard.components.guides import guide
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import results
from dashboard.pages.securitisation.choices import Chosen
from dashboard.view import NoData, View
from engine.models.securitisation import hierarchy
from engine.models.securitisation.hierarchy import IRBA, SA, Pool
from engine.models.securitisation.risk_weights import FULL_WEIGHT, Position

_Case = tuple[float, list[Position], Pool]
_THIN = 1e-6
_WEIGHT_AXIS = axis_title("Risk weight, %") | {"range": [0, 1300], "dtick": 250}


def _thin(view: View[Chosen]) -> pd.DataFrame:
    pool, rules, rows = deal_choice.chosen(view).capital_pool, view.state.rule_set, []
    for attach in results.LOSS_LEVELS[:-1:2]:
        weights = hierarchy.weights_of(Position(attach, attach + _THIN), pool, rules)
        rows += [(name, 100 * attach, 100 * w.value, w.k) for name, w in weights.items()]
    if not rows:
        raise NoData("The deal gives neither the pool's risk weight nor its IRB capital.")
    return pd.DataFrame(rows, columns=["approach", "attach_pct", "risk_weight_pct", "k"])


def _draw_thin(rows: pd.DataFrame, view: View[Chosen]) -> Any:
    traces, hover = [], "%{y:,.0f}% at %{customdata:.3~g}%"
    for index, name in enumerate((IRBA, SA)):
        if len(own := rows[rows["approach"] == name]):
            k = own["k"].iloc[0]
            title = name if pd.isna(k) else f"{name}, K = {100 * k:.2f}%"
            trace = results.line(title, own["attach_pct"], own["risk_weight_pct"], index)
            traces.append(results.on_loss_axis(trace, own["attach_pct"] / 100, hover))
    table = results.capital(view.state, deal_choice.chosen(view))
    for place, one in enumerate(table.to_dict("records")):
        ends = [one["attach_pct"] / 100, one["detach_pct"] / 100]
        trace = results.line("Deal", ends, [one["risk_weight_pct"]] * 2, style(8) | {"width": 4})
        trace |= {"showlegend": place == 0, "text": [plain(one["tranche"])] * 2}
        traces.append(results.on_loss_axis(trace, ends, "%{text}: %{y:,.0f}%<extra></extra>"))
    marks = [guide("x", k**0.5) for k in rows["k"].dropna().unique()]
    x = results.loss_axis("Attachment") | {"tickangle": 0, "tickfont": {"size": 10}}
    return results.deal_chart("thin", traces, view, x=x, y=_WEIGHT_AXIS, shapes=marks, height=290)


def _in_arrears(positions: list[Position], pool: Pool) -> list[_Case]:
    if pool.standardised_weight is None or pool.is_resecuritisation:
        raise NoData("Arrears count only in SEC-SA, for a pool of loans with a risk weight.")
    # Only SEC-SA reads arrears, so the other approaches are set aside.
    unrated = [one._replace(grade=None) for one in positions]
    shares = np.linspace(0, max(0.4, min(2 * pool.arrears, 1)), 41)
    return [(100 * w, unrated, pool._replace(arrears=w, irb=None)) for w in shares]


def _riskier(positions: list[Position], pool: Pool) -> list[_Case]:
    irb, weight = pool.irb, pool.standardised_weight
    if not (weight or irb):
        raise NoData("The deal gives neither the pool's risk weight nor its IRB capital.")
    most = min(4, 1 / max(irb.capital if irb else 0, (weight or 0) / FULL_WEIGHT, 0.01))
    return [
        (
            times,
            positions,
            pool._replace(
                standardised_weight=weight and times * weight,
                irb=irb and irb._replace(capital=times * irb.capital),
            ),
        )
        for times in np.linspace(0.5, most, 36)
    ]


def _downgraded(positions: list[Position], pool: Pool) -> list[_Case]:
    if pool.is_resecuritisation or not any(one.grade for one in positions):
        raise NoData("Ratings count only in SEC-ERBA, and no tranche has one that it can use.")
    alone = pool._replace(irb=None, standardised_weight=None)
    return [
        (
            notches,
            [p._replace(grade=p.grade and p.grade.lowered(notches)) for p in positions],
            alone,
        )
        for notches in range(10)
    ]


def _stress_panel(
    key: str,
    title: str,
    units: str,
    axis: str,
    cases: Callable[[list[Position], Pool], list[_Case]],
    *,
    may_cap: bool = True,
) -> Panel:
    def data(view: View[Chosen]) -> pd.DataFrame:
        deal, state = deal_choice.chosen(view), view.state
        bank = state.bank._replace(uses_caps=state.bank.uses_caps and may_cap)
        rows = [
            (shift, tranche["tranche"], place, 100 * one.weight, one.approach)
            for shift, positions, pool in cases(deal.positions, deal.capital_pool)
            for place, (tranche, one) in enumerate(
                zip(
                    deal.tranches,
                    hierarchy.assess(positions, pool, state.rule_set, bank),
                    strict=True,
                )
            )
            if one.approach != hierarchy.NO_APPROACH
        ]
        if not rows:
            raise NoData("No approach is open to this bank for this deal.")
        return pd.DataFrame(rows, columns=[key, "tranche", "_place", "risk_weight_pct", "approach"])

    def draw(rows: pd.DataFrame, view: View[Chosen]) -> Any:
        traces = [
            results.line(own["tranche"].iloc[0], own[key], own["risk_weight_pct"], place)
            | {"text": list(own["approach"]), "hovertemplate": "%{y:,.0f}% at %{x:.3~g}, %{text}"}
            for place in rows["_place"].unique().tolist()
            for own in [rows[rows["_place"] == place]]
        ]
        return results.deal_chart(key, traces, view, x=axis_title(axis), y=_WEIGHT_AXIS, height=290)

    return Panel(key, title, units, _STRESS, data, draw, columns=6)


_STRESS = (
    "One input moves and the others stay. The pool's capital scales its standardised weight and "
    "its IRB capital together, and the hierarchy is applied again at each point, so a line can "
    "jump where the approach changes. Arrears move only SEC-SA, and ratings only SEC-ERBA, so "
    "those charts show that approach whether or not it applies. They leave out the senior cap, "
    "which would itself rise with the pool's weight."
)
PANELS = (
    Panel(
        "thin",
        "By seniority",
        "a thin slice",
        "The weight of a thin, non-senior slice at each attachment: 1250% up to the pool's "
        "capital K, which an upright line marks, and then decaying to the floor. Each tranche is "
        "drawn at the weight that applies to it.",
        _thin,
        _draw_thin,
        columns=6,
    ),
    _stress_panel(
        "pool_multiple", "As the pool worsens", "", "The pool's capital, times today's", _riskier
    ),
    _stress_panel(
        "arrears_pct",
        "As arrears rise",
        "SEC-SA, uncapped",
        "In arrears, % of the pool",
        _in_arrears,
        may_cap=False,
    ),
    _stress_panel("notches", "As ratings fall", "SEC-ERBA", "Notches down", _downgraded),
)
