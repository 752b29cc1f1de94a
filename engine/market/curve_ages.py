"""For how long an interest-rate curve may stand in for the day's own."""

from engine.market.arrays import Ints
from engine.market.calendars import business_days_before

OLDEST_BUSINESS_DAYS = 5
CURVE_LIFE_DAYS = 14  # Calendar days that always cover those business days.
# A curve that follows its predecessor by this many days is monthly, and prices bonds for a month.
MONTHLY_GAP_DAYS = (20, 35)
# Over which a curve can change a bond's price: as its own curve, or by making the next monthly.
CURVE_REACH_DAYS = 2 * MONTHLY_GAP_DAYS[1]


def oldest_fresh_day(day: Ints, currency: str) -> Ints:
    return business_days_before(day, OLDEST_BUSINESS_DAYS, currency == "USD")
