#!/usr/bin/python3
"""Writes reference values for the detail measures and the other types of bond, from QuantLib.

    generate.py SEED > cases.jsonl
"""
import json
import math
import random
import sys
from collections.abc import Callable
from dataclasses import dataclass

import QuantLib as ql

ACT365, ACT360, THIRTY = ql.Actual365Fixed(), ql.Actual360(), ql.Thirty360(ql.Thirty360.USA)
NODE_YEARS, KEY_YEARS = [1, 2, 3, 5, 7, 10, 20, 40], [1, 2, 5, 10, 20]
STYLES = {"annual": (ql.Compounded, ql.Annual), "semiannual": (ql.Compounded, ql.Semiannual),
          "continuous": (ql.Continuous, ql.Annual)}
BP = 1e-4
Move = Callable[[float], float]  # of the zero rate, by time


def today() -> ql.Date:
    return ql.Settings.instance().evaluationDate


def years(count: int) -> float:
    return ACT365.yearFraction(today(), today() + ql.Period(count, ql.Years))


def line(times: list[float], values: list[float], t: float) -> float:
    return ql.LinearInterpolation(times, values)(min(max(t, times[0]), times[-1]))


@dataclass
class Curve:
    """Zero rates that are linear between the nodes, by tenor from the evaluation date."""
    name: str
    compounding: str
    rates: list[float]

    def event(self) -> dict:
        return {"id": self.name, "interp": "linear_zero", "compounding": self.compounding,
                "nodes": [{"tenor": f"{n}Y", "zero": r} for n, r in zip(NODE_YEARS, self.rates)]}

    def rate(self, t: float) -> float:
        return line([years(n) for n in NODE_YEARS], self.rates, t)

    def quoted(self, date: ql.Date, freq: int) -> float:
        rate = ql.InterestRate(self.rate(ACT365.yearFraction(today(), date)), ACT365, *STYLES[self.compounding])
        return rate.equivalentRate(ql.Compounded, freq, 1.0).rate()

    def build(self, dates: list[ql.Date], spread: float = 0.0, move: Move = lambda t: 0.0) -> ql.YieldTermStructureHandle:
        dates = sorted({d for d in dates if d > today()})
        times = [ACT365.yearFraction(today(), d) for d in dates]
        factors = [ql.InterestRate(self.rate(t) + spread + move(t), ACT365, *STYLES[self.compounding]).discountFactor(t)
                   for t in times]
        curve = ql.DiscountCurve([today(), *dates], [1.0, *factors], ACT365)
        curve.enableExtrapolation()
        return ql.YieldTermStructureHandle(curve)


def some_curve(rng: random.Random, name: str, level: float, compounding: str = "") -> Curve:
    slope = rng.uniform(-0.001, 0.002)
    return Curve(name, compounding or rng.choice(list(STYLES)),
                 [round(level + slope * i + rng.uniform(-5e-4, 5e-4), 6) for i in range(len(NODE_YEARS))])


def begin(rng: random.Random) -> None:
    ql.Settings.instance().evaluationDate = ql.WeekendsOnly().adjust(ql.Date(rng.randint(1, 24), rng.randint(1, 12), 2025))


def coupon_dates(maturity: ql.Date, freq: int) -> ql.Schedule:
    return ql.MakeSchedule(ql.Date(maturity.dayOfMonth(), maturity.month(), 2023), maturity, frequency=freq,
                           calendar=ql.NullCalendar(), convention=ql.Unadjusted, backwards=True)


def key_move(k: int, size: float) -> Move:
    times = [years(n) for n in KEY_YEARS]
    return lambda t: line(times, [size * (i == k) for i in range(len(times))], t)


def forward_move(k: int, size: float) -> Move:
    start = years(KEY_YEARS[k - 1]) if k else 0.0
    end = years(KEY_YEARS[k]) if k + 1 < len(KEY_YEARS) else math.inf
    return lambda t: size * max(min(t, end) - start, 0.0) / t


def by_key(price: Callable[[Move], float], move: Callable[[int, float], Move], size: float, scale: float) -> dict:
    return {f"{n}Y": (price(move(k, -size)) - price(move(k, size))) / (2 * size) * scale for k, n in enumerate(KEY_YEARS)}


def curve_risk(price: Callable[[Move], float]) -> dict:
    dirty, up, down = (price(lambda t, h=h: h) for h in (0.0, BP, -BP))
    return {"duration_effective": (down - up) / (2 * BP * dirty), "convexity_effective": (up + down - 2 * dirty) / (BP * BP * dirty),
            "krd": by_key(price, key_move, BP / 10, 1 / dirty), "forward01": by_key(price, forward_move, BP / 10, BP)}


def case(terms: dict, curves: list[Curve], clean: float, expect: dict, tolerance: dict, **settings: object) -> dict:
    return {"date": today().ISO(), "settings": {"key_rates": [f"{n}Y" for n in KEY_YEARS], **settings},
            "curves": [c.event() for c in curves], "instrument": {"id": "X", **terms}, "price": {"instrument": "X", "price": clean},
            "expect": expect, "tolerance": {"duration_effective": 1e-4, "convexity_effective": 1e-4, "krd": 1e-6, **tolerance}}


def bullet(rng: random.Random) -> dict:
    begin(rng)
    own, govt, swap = some_curve(rng, "USD", 0.04), some_curve(rng, "GOVT", 0.035), some_curve(rng, "SWAP", 0.037)
    freq, lag, coupon, spread = rng.choice([1, 2, 4]), rng.choice([0, 2]), rng.randint(8, 60) / 800, rng.uniform(0, 0.02)
    maturity = ql.Date(26, rng.randint(1, 12), rng.randint(2027, 2050))
    schedule = coupon_dates(maturity, freq)
    bond = ql.FixedRateBond(lag, 100.0, schedule, [coupon], THIRTY, ql.Unadjusted)

    def value(curve: Curve, over: float, move: Move = lambda t: 0.0, leg: tuple = bond.cashflows()) -> float:
        settle = today() + lag
        return ql.CashFlows.npv(leg, curve.build([settle, *schedule], over, move), False, settle, settle)

    def yield_risk(dirty: float) -> tuple[float, float]:
        ytm = bond.bondYield(dirty - bond.accruedAmount(), THIRTY, ql.Compounded, freq, today() + lag, 1e-14)
        return ytm, dirty * BP * ql.BondFunctions.duration(bond, ytm, THIRTY, ql.Compounded, freq, ql.Duration.Modified)

    start, settle, dirty, accrued = today(), today() + lag, value(own, spread), bond.accruedAmount()
    ytm, dv01 = yield_risk(dirty)
    ends = [d for d in schedule if d > settle]
    annuity = [ql.SimpleCashFlow(100 * (THIRTY.yearFraction(b, e) - THIRTY.yearFraction(b, max(b, settle))), e)
               for b, e in zip(list(schedule)[-len(ends) - 1:], ends)]
    expect = curve_risk(lambda move: value(own, spread, move)) | {
        "nominal_spread": ytm - own.quoted(maturity, freq), "g_spread": ytm - govt.quoted(maturity, freq),
        "i_spread": ytm - swap.quoted(maturity, freq), "asw": (value(swap, 0) - dirty) / value(swap, 0, leg=annuity),
        "yv01": 1 / 32 / dv01, "dollar_duration": dv01 / BP, "krd_residual": 0}

    ql.Settings.instance().evaluationDate = start + ql.Period(3, ql.Months)
    end, later = today() + lag, value(own, spread)
    paid = [d for d in ends if d <= end]
    accrual = bond.accruedAmount() - accrued + 100 * coupon / freq * len(paid)
    funding, roll = dirty * 0.045 * (end - settle) / 360, later - bond.accruedAmount() - dirty + accrued
    grown = sum(100 * coupon / freq * ql.InterestRate(ytm, ACT365, ql.Compounded, freq).compoundFactor(d, end) for d in paid)
    expect["horizon"] = {"date": today().ISO(), "accrual_carry": accrual, "funding": funding, "roll_down": roll,
                         "carry": accrual - funding + roll, "total_return": (later + grown) / dirty - 1,
                         "breakeven_bp": (accrual - funding + roll) / yield_risk(later)[1]}
    ql.Settings.instance().evaluationDate = start
    return case({"coupon_rate": coupon, "coupon_freq": freq, "day_count": "30/360", "maturity": maturity.ISO(), "settlement_days": lag},
                [own, govt, swap], dirty - accrued, expect, {},
                govt_curve={"USD": "GOVT"}, swap_curve={"USD": "SWAP"}, funding_rate=0.045)


def floater(rng: random.Random, overnight: bool) -> dict:
    """On a forward curve of its own, with the running coupon from the fixings."""
    begin(rng)
    ql.IndexManager.instance().clearHistories()
    own, forward = some_curve(rng, "USD", 0.04), some_curve(rng, "FWD", 0.043)
    margin, spread, lag = rng.randint(0, 150) * BP, rng.uniform(0, 0.02), 0 if overnight else rng.choice([0, 1])
    maturity = ql.Date(26, rng.randint(1, 12), rng.randint(2027, 2040))
    dates = list(coupon_dates(maturity, 4))
    dates = dates[max(i for i, d in enumerate(dates) if d <= today()):]
    projection = ql.RelinkableYieldTermStructureHandle()
    if overnight:
        index = ql.OvernightIndex("I", 0, ql.USDCurrency(), ql.NullCalendar(), ACT360, projection)
        known = [dates[0] + n for n in range(today() - dates[0])]
        leg = [ql.OvernightIndexedCoupon(e, 100.0, b, e, index, 1.0, margin) for b, e in zip(dates, dates[1:])]
    else:
        index = ql.IborIndex("I", ql.Period(3, ql.Months), 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, ACT360, projection)
        known = dates[:1]
        leg = list(ql.IborLeg([100.0], ql.Schedule(dates), index, ACT360, ql.Unadjusted, spreads=[margin]))
    fixings = [round(rng.uniform(0.04, 0.046), 5) for _ in known]
    index.addFixings(known, fixings)
    leg.append(ql.SimpleCashFlow(100.0, maturity))
    settle = today() + lag

    def value(move: Move, over: float = spread) -> float:
        projection.linkTo(forward.build(dates, 0, move).currentLink())
        return ql.CashFlows.npv(leg, own.build([settle, *dates], over, move), False, settle, settle)

    dirty = value(lambda t: 0.0)
    accrued = sum(c.accruedAmount(settle) for c in map(ql.as_coupon, leg[:-1]) if c.date() > settle)
    expect = curve_risk(value) | {
        "accrued": accrued, "z_spread": spread,
        "spread_duration": (value(lambda t: 0.0, spread - BP / 10) - value(lambda t: 0.0, spread + BP / 10)) / (BP / 5 * dirty)}
    expect["convexity"] = expect["convexity_effective"]
    terms = {"type": "floater", "quoted_margin": margin, "index": "I", "forward_curve": "FWD", "coupon_freq": 4, "day_count": "ACT/360",
             "maturity": maturity.ISO(), "settlement_days": lag, "reset": "overnight" if overnight else "term"}
    return case(terms, [own, forward], dirty - accrued, expect, {"convexity": 1e-4, "spread_duration": 1e-6}) | {
        "fixings": [{"index": "I", "date": d.ISO(), "value": v} for d, v in zip(known, fixings)]}


def linker(rng: random.Random) -> dict:
    begin(rng)
    real, nominal = some_curve(rng, "USD-real", 0.015), some_curve(rng, "USD", 0.04)
    ratio, coupon, maturity = round(rng.uniform(1, 1.6), 5), rng.randint(1, 20) / 800, ql.Date(26, 1, rng.randint(2028, 2050))
    schedule = coupon_dates(maturity, 2)
    bond = ql.FixedRateBond(0, 100.0, schedule, [coupon], THIRTY, ql.Unadjusted)
    discount = real.build(list(schedule), 0.002)
    clean = ql.CashFlows.npv(bond.cashflows(), discount, False) - bond.accruedAmount()
    growth = (1 + nominal.quoted(maturity, 2)) / (1 + bond.bondYield(clean, THIRTY, ql.Compounded, 2, today(), 1e-14))

    def at_held_yield(rise: float) -> float:
        return ratio * bond.dirtyPrice((1 + nominal.quoted(maturity, 2)) / (growth + rise) - 1, THIRTY, ql.Compounded, 2)

    def projected_again(rise: float) -> float:
        return ratio * sum(f.amount() * discount.discount(f.date()) * (1 + rise / growth) ** ACT365.yearFraction(today(), f.date())
                           for f in bond.cashflows() if f.date() > today())

    small = BP / 100
    expect = {"z_spread": 0.002, "index_ratio": ratio, "measure_basis": "real", "breakeven_inflation": growth - 1, "g_spread": None,
              "bei01": (at_held_yield(small) - at_held_yield(-small)) * 50, "inflation_dv01": (projected_again(small) - projected_again(-small)) * 50}
    return case({"type": "linker", "index_ratio": ratio, "coupon_rate": coupon, "coupon_freq": 2, "day_count": "30/360",
                 "maturity": maturity.ISO()}, [real, nominal], clean, expect, {})


def with_options(rng: random.Random, side: str, period: bool) -> dict:
    """Rights on coupon dates or, for a period, every fourth day of it, on a tree with a step for each day."""
    begin(rng)
    own = some_curve(rng, "USD", 0.04, "continuous")
    own.rates = [own.rates[0]] * len(own.rates) if period else own.rates
    maturity, oas = ql.Date(26, rng.randint(1, 12), 2030 if period else 2033), 0.01
    coupon = round((own.rates[3] + oas + rng.uniform(0, 0.01) * (1 if side == "calls" else -1)) * 800) / 800
    schedule = coupon_dates(maturity, 2)
    dates = [d for d in schedule if today() + 400 < d < maturity]
    rights = [{"date": d.ISO(), "price": 100} for d in dates]
    if period:
        rights = [{"date": dates[0].ISO(), "until": maturity.ISO(), "price": 100}]
        # QuantLib moves a right in the week before a coupon to the coupon's date, so those days are left out.
        dates += [d for d in (dates[0] + n for n in range(4, maturity - dates[0], 4)) if not any(-2 < c - d <= 8 for c in schedule)]
    options = ql.CallabilitySchedule()
    for date in sorted(dates):
        options.append(ql.Callability(ql.BondPrice(100, ql.BondPrice.Clean), ql.Callability.Call if side == "calls" else ql.Callability.Put, date))
    bond = ql.CallableFixedRateBond(0, 100.0, schedule, [coupon], THIRTY, ql.Unadjusted, 100.0, schedule[0], options)
    grid = [today() + n for n in range(10, maturity - today(), 10)] + dates + list(schedule)

    def value(move: Move) -> float:
        bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(ql.HullWhite(own.build(grid, oas, move), 0.03, 0.01), 900))
        return bond.dirtyPrice()

    bump = 25 * BP
    dirty, up, down = (value(lambda t, h=h: h) for h in (0.0, bump, -bump))
    clean, straight = dirty - bond.accruedAmount(), ql.CashFlows.npv(bond.cashflows(), own.build(grid, oas), False)
    workouts = []
    for end in [maturity] + (dates if side == "calls" else []):
        cut = ql.Schedule([d for d in schedule if d < end] + [end])
        flows = ql.FixedRateBond(0, 100.0, cut, [coupon], THIRTY, ql.Unadjusted)
        ytm = flows.bondYield(clean, THIRTY, ql.Compounded, 2, today(), 1e-14)
        workouts.append((ytm, ql.BondFunctions.duration(flows, ytm, THIRTY, ql.Compounded, 2, ql.Duration.Modified)))
    expect = {"oas": oas, "option_value": straight - dirty, "ytm": workouts[0][0], "ytw": min(workouts)[0],
              "duration_effective": (down - up) / (2 * dirty * bump), "duration_up": (dirty - up) / (dirty * bump),
              "duration_down": (down - dirty) / (dirty * bump), "krd_residual": 0}
    tolerance = {"oas": 3e-5, "option_value": 0.012, "duration_effective": 0.02, "duration_up": 0.02, "duration_down": 0.02, "krd": 0.02}
    if period:
        tolerance["ytw"] = 2e-5  # between coupon dates, fewer days are tried
    else:
        expect |= {"duration_modified": min(workouts)[1], "krd": by_key(value, key_move, bump, 1 / dirty)}
    return case({"coupon_rate": coupon, "coupon_freq": 2, "day_count": "30/360", "maturity": maturity.ISO(), side: rights},
                [own], clean, expect, tolerance)


def main() -> None:
    rng = random.Random(int(sys.argv[1]))
    makers: dict[str, tuple[int, Callable[[], dict]]] = {
        "bullet": (20, lambda: bullet(rng)), "term": (10, lambda: floater(rng, False)), "overnight": (6, lambda: floater(rng, True)),
        "linker": (6, lambda: linker(rng)), "callable": (4, lambda: with_options(rng, "calls", False)),
        "putable": (2, lambda: with_options(rng, "puts", False)), "call-period": (3, lambda: with_options(rng, "calls", True)),
        "put-period": (2, lambda: with_options(rng, "puts", True))}
    for name, (count, make) in makers.items():
        for number in range(count):
            print(json.dumps({"name": f"{name}-{number}", **make()}, separators=(",", ":")), flush=True)


if __name__ == "__main__":
    main()
