#!/usr/bin/python3
"""Writes reference values for the engine, from QuantLib and from prices summed payment by payment.

    conventions.py cases SEED COUNT > conventions.jsonl
    conventions.py holidays > holidays.json
"""
import json
import random
import sys
from collections.abc import Callable

import QuantLib as ql

CALENDARS = {"US": ql.UnitedStates(ql.UnitedStates.GovernmentBond), "UK": ql.UnitedKingdom(), "TARGET": ql.TARGET()}
DAY_COUNTS = {"ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA), "30/360": ql.Thirty360(ql.Thirty360.USA),
              "ACT/365F": ql.Actual365Fixed()}
KEY_YEARS = [1, 2, 5, 10]


def holidays(calendar: ql.Calendar) -> list[str]:
    return [d.ISO() for d in calendar.holidayList(ql.Date(1, 1, 1995), ql.Date(31, 12, 2060))]


def correct_calendars() -> None:
    """Brings QuantLib 1.29 up to date; README.md gives the reasons."""
    for year in range(1996, 2100):
        first_friday = ql.Date.nthWeekday(1, ql.Friday, 4, year)
        CALENDARS["US"].removeHoliday(first_friday)
    for date in (ql.Date(19, 9, 2022), ql.Date(8, 5, 2023), ql.Date(8, 5, 1995)):
        CALENDARS["UK"].addHoliday(date)
    CALENDARS["UK"].removeHoliday(ql.Date(1, 5, 1995))


def derivatives(price: Callable[[complex], complex], at: float) -> tuple[float, float, float]:
    """The value and two derivatives, the first by a complex step and the second by its difference."""
    def slope(x: float) -> float:
        return price(complex(x, 1e-30)).imag / 1e-30
    return price(at).real, slope(at), (slope(at + 1e-6) - slope(at - 1e-6)) / 2e-6


def case(rng: random.Random, name: str) -> dict:
    calendar_name, day_count = rng.choice(list(CALENDARS)), rng.choice(["ACT/ACT"] * 2 + list(DAY_COUNTS))
    calendar, days = CALENDARS[calendar_name], DAY_COUNTS[day_count]
    freq, convention = rng.choice([1, 2, 2, 4]), rng.choice(["compound", "street", "treasury"])
    step, lag, ex_days = ql.Period(12 // freq, ql.Months), rng.randint(1, 2), rng.choice([0, 7])
    anchor = ql.Date(rng.randint(1, 27), rng.randint(1, 12), rng.randint(2024, 2036))
    terms = {"coupon_rate": rng.randint(1, 64) / 800, "coupon_freq": freq, "day_count": day_count,
             "calendar": calendar_name, "settlement_days": lag, "ex_dividend_days": ex_days,
             "yield_convention": convention, "redemption": rng.choice([100, 100, 103.5])}
    grid = [anchor + step * k for k in range(-24, 4)]
    dates = [d for d in grid if d <= anchor]
    if rng.random() < 0.5:
        end = anchor + rng.randint(20, 600 // freq)
        dates.append(end - 4 if end.dayOfMonth() > 27 else end)
        terms["last_coupon"] = anchor.ISO()
    terms["maturity"] = dates[-1].ISO()
    coupon_date = dates[-rng.choice([1, 1, 2, rng.randint(3, 20)])]
    today = calendar.advance(coupon_date, -rng.choice([rng.randint(4, 11), rng.randint(12, 200)]), ql.Days)
    settle = calendar.advance(today, lag, ql.Days)

    def fraction(start: ql.Date, end: ql.Date) -> float:
        """Added up over quasi-coupon periods, as ICMA asks."""
        if day_count != "ACT/ACT":
            return days.yearFraction(start, end)
        return sum(days.yearFraction(max(a, start), min(b, end), a, b)
                   for a, b in zip(grid, grid[1:]) if a < end and b > start)

    periods = [(a, b) for a, b in zip(dates, dates[1:]) if b > settle]
    elapsed, rate = fraction(periods[0][0], settle), 100 * terms["coupon_rate"]
    amounts, accrued = [rate * fraction(a, b) for a, b in periods], rate * elapsed
    if ex_days and settle > calendar.advance(periods[0][1], -ex_days, ql.Days):
        accrued, amounts[0] = accrued - amounts[0], 0.0
    amounts[-1] += terms["redemption"]
    years = [sum(fraction(a, b) for a, b in periods[:i + 1]) - elapsed for i in range(len(periods))]
    simple = 0.0
    if convention == "treasury":
        simple = fraction(periods[0][0], min(d for d in grid + dates if d > settle)) - elapsed
    elif convention == "street" and len(periods) == 1:
        simple = years[0]

    def values(y: complex) -> list[complex]:
        return [a / (1 + y * simple) / (1 + y / freq) ** (freq * (t - simple)) for a, t in zip(amounts, years)]

    ytm = round(rng.uniform(-0.01, 0.15), 5)
    dirty, slope, bend = derivatives(lambda y: sum(values(y)), ytm)

    zero, bump_bp = round(rng.uniform(0, 0.06), 4), rng.choice([0.5, 10, 25, 100])
    compounding, style = rng.choice([("annual", (ql.Compounded, ql.Annual)), ("continuous", (ql.Continuous, ql.Annual)),
                                     ("semiannual", (ql.Compounded, ql.Semiannual))])
    key_times = [(today + ql.Period(k, ql.Years) - today) / 365 for k in KEY_YEARS]

    def on_curve(shifts: list[float]) -> float:
        def discount(date: ql.Date) -> float:
            t = (date - today) / 365
            shift = ql.LinearInterpolation(key_times, shifts)(min(max(t, key_times[0]), key_times[-1]))
            return ql.InterestRate(zero + shift, ql.Actual365Fixed(), *style).discountFactor(t)
        return sum(a * discount(calendar.adjust(b)) for a, (_, b) in zip(amounts, periods)) / discount(settle)

    keys = range(len(KEY_YEARS))
    spread = ql.Brent().solve(lambda z: on_curve([z for _ in keys]) - dirty, 1e-14, 0.0, 0.01)

    def duration(bumped: set[int]) -> float:
        h = bump_bp * 1e-4
        down, up = (on_curve([spread + sign * h * (k in bumped) for k in keys]) for sign in (-1, 1))
        return (down - up) / (2 * dirty * h)

    return {"name": name, "date": today.ISO(), "key_rates": [f"{k}Y" for k in KEY_YEARS],
            "settings": {"bump_bp": bump_bp}, "instrument": {"id": name} | terms,
            "curve": {"id": "USD", "compounding": compounding, "nodes": [{"tenor": "5Y", "zero": zero}]},
            "price": {"instrument": name} | rng.choice([{"yield": ytm}, {"price": dirty - accrued}]),
            "expect": {"settlement": settle.ISO(), "dirty_price": dirty, "accrued": accrued, "ytm": ytm,
                       "duration_macaulay": sum(v * t for v, t in zip(values(ytm), years)).real / dirty,
                       "duration_modified": -slope / dirty, "convexity": bend / dirty, "z_spread": spread,
                       "duration_effective": duration(set(keys)),
                       "krd": {f"{KEY_YEARS[k]}Y": duration({k}) for k in keys}},
            "tolerance": 1e-7}


if __name__ == "__main__":
    uncorrected = {"SOFR": sorted(holidays(CALENDARS["US"]) + ["2015-04-03"]), "JP": holidays(ql.Japan()), "CA": holidays(ql.Canada())}
    correct_calendars()
    if sys.argv[1] == "holidays":
        print(json.dumps({name: holidays(c) for name, c in CALENDARS.items()} | uncorrected, separators=(",", ":")))
    else:
        generator = random.Random(int(sys.argv[2]))
        for number in range(int(sys.argv[3])):
            print(json.dumps(case(generator, f"C{number}"), separators=(",", ":")))
