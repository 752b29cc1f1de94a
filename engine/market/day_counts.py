"""Day-count conventions."""

from engine.market.arrays import kernel
from engine.market.dates import month_of, month_start

ACT_ACT_ICMA, THIRTY_E_360, THIRTY_360, ACT_360, ACT_365F = range(5)
DAY_COUNTS = {
    "ACT/ACT": ACT_ACT_ICMA,
    "30E/360": THIRTY_E_360,
    "30/360": THIRTY_360,
    "ACT/360": ACT_360,
    "ACT/365F": ACT_365F,
}


@kernel
def year_fraction(start: int, end: int, day_count: int) -> float:
    """Years between two days, under any convention but ACT/ACT ICMA, which needs the schedule.

        ACT/360, ACT/365F:  days / 360, days / 365
        30/360, 30E/360:    (30 · months + end's day of the month - start's) / 360

    A start on the 31st counts as the 30th. So does an end: always under 30E/360, and under 30/360
    (bond basis) only if the start is the 30th or 31st. Source: the 2006 ISDA Definitions.
    """
    if day_count == ACT_360:
        return (end - start) / 360.0
    if day_count == ACT_365F:
        return (end - start) / 365.0
    start_month = month_of(start)
    end_month = month_of(end)
    start_day = min(start - month_start(start_month) + 1, 30)
    end_day = end - month_start(end_month) + 1
    if day_count == THIRTY_E_360 or start_day == 30:
        end_day = min(end_day, 30)
    return (30 * (end_month - start_month) + end_day - start_day) / 360.0
