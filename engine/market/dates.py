"""Date arithmetic for kernels, on the proleptic Gregorian calendar. Days count from 1970."""

from engine.market.arrays import kernel

_DAYS_FROM_YEAR_ZERO = 719468  # 1 March of year 0 to 1 January 1970.


@kernel
def month_start(month: int) -> int:
    """First day of a month, counted as 12 * year + (month - 1)."""
    # Years that begin in March put the leap day last.
    year, since_march = divmod(month - 2, 12)
    leap_days = year // 4 - year // 100 + year // 400
    return 365 * year + leap_days + (153 * since_march + 2) // 5 - _DAYS_FROM_YEAR_ZERO


@kernel
def month_of(day: int) -> int:
    """The month that holds the day, counted as in `month_start`."""
    month = 1970 * 12 + (day * 4800) // 146097 + 1
    while month_start(month) > day:
        month -= 1
    return month


@kernel
def add_months(day: int, months: int, to_month_end: bool) -> int:
    """The same day of a later month, or that month's last day if it is shorter."""
    month = month_of(day)
    last = month_start(month + months + 1) - 1
    if to_month_end:
        return last
    return min(month_start(month + months) + day - month_start(month), last)


@kernel
def next_weekday(day: int) -> int:
    """The day itself, or the Monday after a weekend."""
    weekday = (day + 3) % 7
    return day + 7 - weekday if weekday >= 5 else day


@kernel
def add_weekdays(day: int, count: int) -> int:
    """The day that is `count` weekdays later. There are no holidays."""
    for _ in range(count):
        day = next_weekday(day + 1)
    return day


@kernel
def modified_next_weekday(day: int) -> int:
    """As next_weekday, but the Friday before if Monday is in another month."""
    moved = next_weekday(day)
    return moved if moved == day or month_of(moved) == month_of(day) else moved - 3
