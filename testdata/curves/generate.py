#!/usr/bin/python3
"""Writes reference values for EURIBOR curves and curves of bonds, from QuantLib.

    generate.py SEED > cases.jsonl
"""
import json
import random
import sys
from collections.abc import Callable

import QuantLib as ql

TARGET, TREASURY = ql.TARGET(), ql.UnitedStates(ql.UnitedStates.GovernmentBond)
ACT360, ACT365, BOND_BASIS = ql.Actual360(), ql.Actual365Fixed(), ql.Thirty360(ql.Thirty360.European)
ESTR_TENORS = ["1M", "6M", "1Y", "2Y", "4Y", "7Y", "12Y", "20Y", "35Y"]
EURIBOR_TENORS = ["1Y", "2Y", "3Y", "5Y", "10Y", "15Y", "30Y"]
BP, STEP = 1e-4, 1e-5
Quotes = dict[str, float]
Case = dict[str, object]


def start_day(rng: random.Random, calendar: ql.Calendar) -> ql.Date:
    """A day early in a month, since QuantLib's helpers apply an end-of-month rule of their own."""
    today = calendar.adjust(ql.Date(rng.randint(1, 18), rng.randint(1, 12), rng.randint(2025, 2027)))
    ql.Settings.instance().evaluationDate = today
    return today


def quote(value: float) -> ql.QuoteHandle:
    return ql.QuoteHandle(ql.SimpleQuote(value))


def gains(value: Callable[[Quotes], float], quotes: Quotes) -> Quotes:
    """What a fall of 1 bp in each quote gains, by a central difference."""
    def moved(name: str, by: float) -> float:
        return value(quotes | {name: quotes[name] + by})
    return {name: (moved(name, -STEP) - moved(name, STEP)) * BP / (2 * STEP) for name in quotes}


def sloped(rng: random.Random, tenors: list[str], level: float, slope: float) -> Quotes:
    return {t: round(level + slope * i / len(tenors) + rng.gauss(0, 2e-4), 6) for i, t in enumerate(tenors)}


def euribor_case(rng: random.Random, name: str) -> Case:
    today, months = start_day(rng, TARGET), rng.choice([3, 6])
    level, slope = rng.uniform(-0.005, 0.035), rng.uniform(-0.005, 0.012)
    estr, euribor = sloped(rng, ESTR_TENORS, level, slope), sloped(rng, EURIBOR_TENORS, level + 0.003, slope)
    start = TARGET.adjust(today + ql.Period(rng.choice([1, 5, 26]), ql.Months))
    end = start + ql.Period(rng.choice([18, 48, 96, 264]), ql.Months)
    rate = round(level + rng.uniform(-0.01, 0.02), 4)

    def index(curve: ql.YieldTermStructureHandle) -> ql.IborIndex:
        return ql.IborIndex("EURIBOR", ql.Period(months, ql.Months), 2, ql.EURCurrency(), TARGET,
                            ql.ModifiedFollowing, False, ACT360, curve)

    def schedule(period: ql.Period) -> ql.Schedule:
        return ql.Schedule(start, end, period, TARGET, ql.ModifiedFollowing, ql.ModifiedFollowing,
                           ql.DateGeneration.Backward, False)

    def swap_on(overnight: Quotes, term: Quotes) -> ql.VanillaSwap:
        estr_index = ql.OvernightIndex("ESTR", 0, ql.EURCurrency(), TARGET, ACT360)
        discount = ql.YieldTermStructureHandle(ql.PiecewiseLogLinearDiscount(today, [
            ql.OISRateHelper(2, ql.Period(t), quote(r), estr_index, ql.YieldTermStructureHandle(), True, 1,
                             ql.Following, ql.Annual, TARGET) for t, r in overnight.items()], ACT365))
        forward = ql.YieldTermStructureHandle(ql.PiecewiseLogLinearDiscount(today, [
            ql.SwapRateHelper(quote(r), ql.Period(t), TARGET, ql.Annual, ql.ModifiedFollowing, BOND_BASIS,
                              index(ql.YieldTermStructureHandle()), ql.QuoteHandle(), ql.Period(0, ql.Days), discount)
            for t, r in term.items()], ACT365))
        swap = ql.VanillaSwap(ql.Swap.Receiver, 100.0, schedule(ql.Period("1Y")), rate, BOND_BASIS,
                              schedule(ql.Period(months, ql.Months)), index(forward), 0.0, ACT360)
        swap.setPricingEngine(ql.DiscountingSwapEngine(discount, False))
        return swap

    convention = f"EURIBOR{months}M"
    curves = [{"id": i, "type": "swap", "convention": i, "nodes": [{"tenor": t, "par": r} for t, r in quotes.items()]}
              for i, quotes in [(convention, euribor), ("ESTR", estr)]]
    return {
        "name": name, "date": today.ISO(), "curves": curves,
        "instrument": {"id": "S", "type": "swap", "convention": convention, "coupon_rate": rate,
                       "dated_date": start.ISO(), "maturity": end.ISO()},
        "expect": {"value": swap_on(estr, euribor).NPV(), "par_rate": swap_on(estr, euribor).fairRate()},
        "expect_by_curve": {"ESTR": gains(lambda q: swap_on(q, euribor).NPV(), estr),
                            convention: gains(lambda q: swap_on(estr, q).NPV(), euribor)},
        "tolerance": {"value": 1e-8, "par_rate": 1e-10, "par_kr01": 1e-7}}


def treasury(coupon: float, maturity: ql.Date, today: ql.Date) -> ql.FixedRateBond:
    first = maturity - ql.Period(6 * ((maturity - today) // 182 + 2), ql.Months)
    dates = ql.Schedule(first, maturity, ql.Period("6M"), TREASURY, ql.Unadjusted, ql.Unadjusted,
                        ql.DateGeneration.Backward, False)
    return ql.FixedRateBond(1, 100.0, dates, [coupon], ql.ActualActual(ql.ActualActual.Bond, dates), ql.Following)


def clean_at(bond: ql.FixedRateBond, coupon: float, ytm: float) -> float:
    """The street price, which discounts to the coupon dates and not to the business days after them."""
    coupons = [c for c in map(ql.as_coupon, bond.cashflows()) if c and c.accrualEndDate() > bond.settlementDate()]
    first = coupons[0]
    left = (first.accrualEndDate() - bond.settlementDate()) / (first.accrualEndDate() - first.accrualStartDate())
    factors = [(1 + ytm / 2) ** -(left + n) for n in range(len(coupons))]
    return 50 * coupon * sum(factors) + 100 * factors[-1] - bond.accruedAmount()


def bonds_case(rng: random.Random, name: str) -> Case:
    today = start_day(rng, TREASURY)
    yields = sloped(rng, ["2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"], rng.uniform(0.01, 0.05), rng.uniform(-0.008, 0.012))

    def terms(months: int) -> tuple[float, ql.Date]:
        return rng.randint(8, 44) / 800, ql.Date(25, today.month(), today.year()) + ql.Period(months, ql.Months)

    made = {t: terms(12 * int(t[:-1]) - rng.randint(0, 3)) for t in yields} | {"other": terms(rng.randint(14, 340))}
    bonds = {i: treasury(*made[i], today) for i in made}

    def other_at(quotes: Quotes) -> float:
        helpers = [ql.BondHelper(quote(clean_at(bonds[t], made[t][0], y)), bonds[t]) for t, y in quotes.items()]
        curve = ql.PiecewiseLogLinearDiscount(today, helpers, ACT365)
        bonds["other"].setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
        return bonds["other"].cleanPrice()

    def event(i: str) -> dict[str, object]:
        return {"id": i, "convention": "UST", "coupon_rate": made[i][0], "maturity": made[i][1].ISO()}

    return {
        "name": name, "date": today.ISO(), "curves": [{"id": "USD", "type": "bonds", "instruments": list(yields)}],
        "basket": [{"instrument": event(t), "price": {"instrument": t, "price": clean_at(bonds[t], made[t][0], y)}}
                   for t, y in yields.items()],
        "instrument": event("other"), "price": {"instrument": "other", "z_spread": 0},
        "expect": {"clean_price": other_at(yields)}, "expect_by_curve": {"USD": gains(other_at, yields)},
        "tolerance": {"clean_price": 1e-8, "par_kr01": 1e-7}}


if __name__ == "__main__":
    generator = random.Random(int(sys.argv[1]))
    for make in euribor_case, bonds_case:
        for number in range(12):
            print(json.dumps(make(generator, f"{make.__name__}-{number}"), separators=(",", ":")))
