"""The checks that an import makes on bonds' terms."""

import numpy as np
import pandas as pd

from db.frames import each_row
from db.schema.market import BONDS
from engine.intake.hold_reasons import is_hundredfold
from engine.intake.screening import note_check_digits, note_held, note_rows, refuse_column
from engine.intake.tables.base import Writer

_HIGHEST_FRACTION = 0.12  # As a fraction it is 12%; as a coupon, just under an eighth.
_LOW_COUPONS = (0.001, 0.01, 0.05, 0.1)  # Those that were issued when rates were negative.


def _is_like_a_fraction(writer: Writer, frame: pd.DataFrame, stored: pd.DataFrame) -> np.ndarray:
    coupon = frame["coupon_pct"].to_numpy()
    column = writer.mapping.columns["coupon_pct"]
    if "coupon_pct" in writer.mapping.vouched or any("%" in str(cell) for cell in column.cells):
        return np.zeros(len(frame), bool)
    has_shrunk = np.array(list(map(is_hundredfold, stored["coupon_pct"], coupon)), bool)
    is_small = (coupon > 0) & (coupon <= _HIGHEST_FRACTION)
    is_odd = ~np.isin(coupon, _LOW_COUPONS) & (frame["coupon_type"] != "floating").to_numpy()
    is_new = coupon != stored["coupon_pct"].to_numpy()
    is_doubtful = is_small & is_new & (has_shrunk | is_odd)
    if is_doubtful.any() and is_small.sum() == (coupon > 0).sum() > 1:
        refuse_column(writer, "coupon_pct", coupon[is_doubtful][0], "decimal", "%")
    return np.asarray(is_doubtful)


def _note_earlier_maturities(writer: Writer, frame: pd.DataFrame, stored: pd.DataFrame) -> None:
    rows = frame.assign(before=stored["maturity"].to_numpy())
    rows = rows[rows["before"] - rows["maturity"] > pd.Timedelta(days=31)]
    causes = (
        f"{row.isin} now matures on {row.maturity:%Y-%m-%d}, not {row.before:%Y-%m-%d}"
        for row in each_row(rows)
    )
    heading = (
        "all their history is priced again to an earlier maturity; for a bond that was called or "
        "bought back, keep its maturity and give the date under `redeemed`"
    )
    note_rows(writer, heading, rows, causes)


def screen_terms(writer: Writer, frame: pd.DataFrame) -> pd.DataFrame:
    """The rows as they are stored. An unchanged coupon stays as it was judged."""
    stored = writer.stored(BONDS).set_index("isin").reindex(frame["isin"])
    given = frame["confirmed"].astype(float).to_numpy()
    frame = writer.keep_absent_columns(BONDS, frame)
    is_same = frame["coupon_pct"].to_numpy() == stored["coupon_pct"].to_numpy()
    confirmed = np.where(is_same & np.isnan(given), stored["confirmed"], given)

    held = np.full(len(frame), None, object)
    is_open = confirmed != 1
    held[is_open & is_same & stored["held"].notna().to_numpy()] = "coupon_unit"
    is_doubtful = _is_like_a_fraction(writer, frame[is_open], stored[is_open])
    held[np.flatnonzero(is_open)[is_doubtful]] = "coupon_unit"
    frame = frame.assign(held=held, confirmed=confirmed)

    note_held(writer, frame, ["isin"])
    note_check_digits(writer, frame[stored["kind"].isna().to_numpy()])
    _note_earlier_maturities(writer, frame, stored)
    return frame
