"""A deal's tranches as tables, which several tabs share; and how their charts are drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components import deal_choice
from dashboard.components.charts import Trace, axis_title, chart, plain, style
from dashboard.components.downturn_scenario import Scenario, significant
from dashboard.components.grid import Column, grid
from dashboard.pages.securitisation.choices import Chosen
from dashboard.view import View
from engine.analytics.securitisation.deals import Deal
from engine.analytics.systematic.multiples import stress_multiples
from engine.market.arrays import Floats
from engine.models.securitisation import coupons, hierarchy
from engine.models.securitisation.cascade import Losses, convolve
from engine.models.securitisation.risk_weights import CAPITAL_RATIO
from engine.models.systematic.downturn import Pool
from engine.published.deals import THESIS_DEALS

MODEL = (
    "A large, static pool without prepayment or excess spread. Each year's loss is independent of "
    "earlier years' and falls at the year's end, so a model with one lasting factor is not "
    "comparable at the same correlation. Probabilities are real-world."
)
TRANCHE_COLUMNS = (
    Column("tranche", "Tranche", width=104),
    Column("attach_pct", "Attach", "number", 2, 62),
    Column("detach_pct", "Detach", "number", 2, 64),
    Column("rating", "Rating", width=60),
)
STATUS = Column("status", "Status", "status", width=96)
LOSS_LEVELS = np.linspace(0, 1, 401) ** 2


def cascade(view: View[Any], deal: Deal, law: str | None = None) -> tuple[Losses, Floats]:
    """The tranches' losses with the pool's last; and the final chance of passing LOSS_LEVELS."""
    laws, (attach, detach) = deal.laws(law), deal.strikes

    def compute() -> tuple[Losses, Floats]:
        loss = convolve(laws, is_additive=deal.is_additive)
        return loss.tranches([*attach, 0], [*detach, 1]), loss.chance_above(LOSS_LEVELS)

    return view.cached(compute, "cascade", laws, deal.is_additive, attach.tolist(), detach.tolist())


def expected_losses(view: View[Any], deal: Deal, law: str | None = None) -> Floats:
    return cascade(view, deal, law)[0].expected[:, :-1]


def tranches(deal: Deal) -> pd.DataFrame:
    return pd.DataFrame(deal.tranches)[[column.field for column in TRANCHE_COLUMNS]]


def pricing(view: View[Any], deal: Deal) -> pd.DataFrame:
    expected, discount = expected_losses(view, deal), deal.discount
    par, riskless = coupons.par_coupon(expected, discount), coupons.riskless_coupon(discount)
    actual, spread = deal.column("coupon_pct") / 100, 1e4 * (par - riskless)
    return tranches(deal).assign(
        el_pct=100 * expected[-1],
        par_coupon_pct=100 * par,
        par_spread_bp=spread,
        coupon_pct=100 * actual,
        coupon_spread_bp=1e4 * (actual - riskless),
        coupon_excess_bp=1e4 * (actual - par),
        price=100 * coupons.price(expected, discount, actual),
        market_spread_bp=deal.column("market_spread_bp"),
        market_excess_bp=deal.column("market_spread_bp") - spread,
        status=np.select([np.isnan(par), expected[-1] == 0], ["wiped_out", "too_remote"], "ok"),
    )


def capital(state: Chosen, deal: Deal) -> pd.DataFrame:
    pool, rows = deal.capital_pool, []
    for one in hierarchy.assess(deal.positions, pool, state.rule_set, state.bank):
        own, status = one.weights.get(one.approach), "ok"
        if own is None:
            status = "no_approach"
        elif pool.arrears >= hierarchy.NON_PERFORMING:
            status = "non_performing"
        elif pool.is_resecuritisation and pool.arrears:
            status = "arrears_ignored"
        rows.append(
            {
                **dict.fromkeys(map(weight_column, hierarchy.APPROACHES), np.nan),
                **{weight_column(name): 100 * w.value for name, w in one.weights.items()},
                "approach": one.approach,
                "reason": one.reason,
                "k_pct": np.nan if own is None or own.k is None else 100 * own.k,
                "p": np.nan if own is None or own.p is None else own.p,
                "binding": one.binding,
                "risk_weight_pct": 100 * one.weight,
                "output_floor_pct": 100 * (one.output_floor_weight or np.nan),
                "status": status,
            }
        )
    table = tranches(deal).join(pd.DataFrame(rows))
    attach, detach = deal.strikes
    exposure = deal.pool["notional"] * (detach - attach) * deal.column("held_pct") / 100
    weighted = exposure * table["risk_weight_pct"] / 100
    return table.assign(
        exposure=exposure,
        rwa=weighted,
        capital=CAPITAL_RATIO * weighted,
        rules=state.rule_set.title,
    )


def total_capital(rows: pd.DataFrame) -> float:
    """Of all tranches, per unit of the pool."""
    thickness = rows["detach_pct"] - rows["attach_pct"]
    return CAPITAL_RATIO * float(thickness @ rows["risk_weight_pct"]) / 1e4


def weight_column(approach: str) -> str:
    return f"{approach.lower().replace('-', '_')}_pct"


def stress_multiple(state: Scenario, deal: Deal) -> Floats | float:
    if (law := deal.single_period_law()) is None:
        return np.nan
    pool = Pool(law.mean, 0.0, law.rho, state.delta)
    return stress_multiples(*deal.strikes, pool, state.score)["el_multiple"]


def tranche_grid(key: str, rows: pd.DataFrame, columns: Sequence[Column]) -> Any:
    """Without the columns for which the deal gives nothing."""
    used = [c for c in columns if rows[c.field].replace("", None).notna().any()]
    return grid(key, rows, used or columns, visible_rows=20)


def line(name: str, x: Any, y: Any, look: int | dict[str, Any], unit: str = "") -> Trace:
    return {
        "name": plain(name),
        "x": significant(x),
        "y": significant(y),
        "mode": "lines" if len(x) > 1 else "markers",
        "line": style(look) if isinstance(look, int) else look,
        "hovertemplate": f"%{{x:,.4~g}}: %{{y:,.4~g}}{unit}",
    }


def bars(name: str, labels: Sequence[str], values: Any, index: int, unit: str) -> Trace:
    return {
        "type": "bar",
        "name": name,
        "x": [plain(text) for text in labels],
        "y": significant(values),
        "marker": {"color": style(index)["color"]},
        "hovertemplate": f"%{{x}}: %{{y:,.4~g}}{unit}",
    }


def year_axis(years: int) -> dict[str, Any]:
    return axis_title("Year") | {"dtick": 1 + years // 15}


def log_axis(title: str) -> dict[str, Any]:
    return axis_title(f"{title}, log scale") | {"type": "log", "tickformat": ",~g", "dtick": 1}


def loss_axis(title: str) -> dict[str, Any]:
    """For square roots of pool shares: junior tranches are thin, and the senior one is not."""
    ticks = np.array([0, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 75, 100])
    marks = {"tickvals": np.sqrt(ticks / 100).tolist(), "ticktext": [f"{t:g}" for t in ticks]}
    return axis_title(f"{title}, % of the pool, square-root scale") | marks | {"range": [0, 1]}


def on_loss_axis(trace: Trace, shares: Any, hover: str) -> Trace:
    """`hover` may use %{customdata}, the share in per cent."""
    shares = np.asarray(shares, float)
    places = {"x": significant(np.sqrt(shares)), "customdata": significant(100 * shares)}
    return trace | places | {"hovertemplate": hover}


def deal_chart(key: str, traces: Sequence[Trace], view: View[Any], **layout: Any) -> Any:
    """The thesis's deal is not the demo's, so it carries no mark of simulated data."""
    unmarked: dict[str, Any] = {"annotations": []} if deal_choice.name(view) in THESIS_DEALS else {}
    return chart(key, traces, view, **unmarked | layout)
