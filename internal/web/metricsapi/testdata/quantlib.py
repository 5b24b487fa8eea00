#!/usr/bin/python3
"""Writes requests and the answers that QuantLib gives, as JSON Lines. Needs Debian's quantlib-python.

    ./quantlib.py > quantlib.jsonl
"""
import json
from itertools import pairwise

import QuantLib as ql

ACT365 = ql.Actual365Fixed()
ICMA = ql.ActualActual(ql.ActualActual.ISMA)
DAY_COUNTS = {"ACT/ACT": ICMA, "ACT_ACT_ICMA": ICMA, "30/360": ql.Thirty360(ql.Thirty360.USA)}
parse = ql.DateParser.parseISO


def make_bond(maturity: str, coupon: float, freq: int, day_count: str) -> ql.FixedRateBond:
    end = parse(maturity)
    schedule = ql.Schedule(end - ql.Period(40, ql.Years), end, ql.Period(12 // freq, ql.Months), ql.NullCalendar(),
                           ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, ql.Date.isEndOfMonth(end))
    return ql.FixedRateBond(0, 100, schedule, [coupon], DAY_COUNTS[day_count], ql.Unadjusted)


def dirty_at_yield(bond: ql.Bond, rate: ql.InterestRate, settle: ql.Date) -> float:
    return ql.BondFunctions.cleanPrice(bond, rate, settle) + bond.accruedAmount(settle)


def along(xs: list[float], ys: list[float], x: float) -> float:
    """Linear between the points, and flat outside them."""
    for (x0, y0), (x1, y1) in pairwise(zip(xs, ys)):
        if x0 <= x <= x1:
            return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    return ys[0] if x < xs[0] else ys[-1]


def instrument(request: dict, terms: dict, today: ql.Date, quote: dict) -> dict:
    ql.Settings.instance().evaluationDate = today
    settle = parse(quote["settlement"]) if "settlement" in quote else today
    freq, days = terms["coupon_freq"], DAY_COUNTS[terms["day_count"]]
    bond = make_bond(terms["maturity"], terms["coupon_rate"], freq, terms["day_count"])
    curve, keys = request["curve"], request["key_rates"]["tenors"]
    node_dates = [today + ql.Period(n["tenor"]) for n in curve["nodes"]]
    times, zeros = [(d - today) / 365 for d in node_dates], [n["zero"] for n in curve["nodes"]]
    logarithmic = ql.DiscountCurve([today] + node_dates, [1.0] + [(1 + z) ** -t for z, t in zip(zeros, times)], ACT365)
    key_times = [(today + ql.Period(k) - today) / 365 for k in keys]

    def discount(date: ql.Date, shifts: list[float]) -> float:
        t = (date - today) / 365
        zero = along(times, zeros, t)
        if curve["interp"] == "log_df" and times[0] < t < times[-1]:
            zero = logarithmic.zeroRate(date, ACT365, ql.Compounded, ql.Annual).rate()
        return ql.InterestRate(zero + along(key_times, shifts, t), ACT365, ql.Compounded, ql.Annual).discountFactor(t)

    def on_curve(spread: float, bumped: tuple[str, ...] = (), bump: float = 0) -> float:
        shifts = [spread + bump * (k in bumped) for k in keys]
        return sum(f.amount() * discount(f.date(), shifts) for f in bond.cashflows() if f.date() > settle) / discount(settle, shifts)

    accrued = quote.get("accrued_override", bond.accruedAmount(settle))
    if "yield_input" in quote:
        dirty = dirty_at_yield(bond, ql.InterestRate(quote["yield_input"], days, ql.Compounded, freq), settle)
    elif "spread_input" in quote:
        dirty = on_curve(quote["spread_input"])
    else:
        dirty = quote["price"] + (0 if terms.get("price_type") == "dirty" else accrued)
    ytm = ql.BondFunctions.bondYield(bond, dirty - bond.accruedAmount(settle), days, ql.Compounded, freq, settle, 1e-14, 500)
    rate = ql.InterestRate(ytm, days, ql.Compounded, freq)
    spread = ql.Brent().solve(lambda z: on_curve(z) - dirty, 1e-14, 0.0, 0.01)
    modified = ql.BondFunctions.duration(bond, rate, ql.Duration.Modified, settle)
    benchmark = ql.InterestRate(along(times, zeros, (parse(terms["maturity"]) - today) / 365), ACT365, ql.Compounded, ql.Annual)
    h, value = request["key_rates"]["bump_bp"] / 1e4, dirty * terms["face"] / 100 * terms.get("index_ratio", 1)

    def duration(*bumped: str) -> float:
        return (on_curve(spread, bumped, -h) - on_curve(spread, bumped, h)) / (2 * dirty * h)

    return {"instrumentId": terms["instrumentId"], "settlement": settle.ISO(), "clean_price": dirty - accrued,
            "dirty_price": dirty, "accrued": accrued, "mv": value, "ytm": ytm, "z_spread": spread,
            "nominal_spread": ytm - benchmark.equivalentRate(ql.Compounded, freq, 1.0).rate(),
            "duration_macaulay": ql.BondFunctions.duration(bond, rate, ql.Duration.Macaulay, settle),
            "duration_modified": modified, "duration_effective": duration(*keys), "dv01": value * modified / 1e4,
            "convexity": ql.BondFunctions.convexity(bond, rate, settle), "krd": {k: duration(k) for k in keys},
            "curve_extrapolated": parse(terms["maturity"]) > node_dates[-1]}


def rollup(rows: list[dict], suffix: str) -> dict:
    value = sum(r["mv"] for r in rows)
    means = {name: sum(r["mv"] * r[name] for r in rows) / value
             for name in ("duration_modified", "duration_macaulay", "convexity", "ytm", "z_spread")}
    krd = {k: sum(r["mv"] * r["krd"][k] for r in rows) / value for k in rows[0]["krd"]}
    return means | {"mv" + suffix: value, "dv01" + suffix: sum(r["dv01"] for r in rows), "dur_mod": means["duration_modified"],
                    "krd": krd, "kr01": {k: d * value / 1e4 for k, d in krd.items()}, "positions": len(rows)}


def on_date(request: dict, today: ql.Date, series: bool) -> dict:
    held = [t for t in request["instruments"] if parse(t["maturity"]) > today]
    rows = []
    for terms in held:
        known = sorted((p for p in terms.get("prices", []) if parse(p["date"]) <= today), key=lambda p: p["date"])
        rows.append(instrument(request, terms, today, known[-1] if known else {"price": terms["price"]} if series else terms))
    portfolio, keys, groups = rollup(rows, "_total"), request["groupBy"], []
    for row in rows:
        row["ctr_dv01"] = row["dv01"] / portfolio["dv01_total"]
    for grouping in [[k] for k in keys] + [keys] * (len(keys) > 1):
        labels = [tuple(t["meta"][k] for k in grouping) for t in held]
        for label in sorted(set(labels)):
            group = rollup([r for r, own in zip(rows, labels) if own == label], "")
            groups.append(group | {"key": dict(zip(grouping, label)), "ctr_dv01": group["dv01"] / portfolio["dv01_total"]})
    return {"portfolio": portfolio, "groups": groups} | ({"date": today.ISO()} if series else {"instruments": rows})


def one_bond(request: dict) -> dict:
    settle, freq, days = parse(request["settlementDate"]), request["frequency"], DAY_COUNTS[request["dayCount"]]
    ql.Settings.instance().evaluationDate = settle
    bond = make_bond(request["maturityDate"], request["couponRate"], freq, request["dayCount"])
    h = request["bumpBasisPoints"] / 1e4
    rates = [ql.InterestRate(request["yield"] + shift, days, ql.Compounded, freq) for shift in (-h, 0, h)]
    down, dirty, up = (dirty_at_yield(bond, r, settle) for r in rates)
    modified = ql.BondFunctions.duration(bond, rates[1], ql.Duration.Modified, settle)
    return {"macaulayDuration": ql.BondFunctions.duration(bond, rates[1], ql.Duration.Macaulay, settle),
            "modifiedDuration": modified, "convexity": ql.BondFunctions.convexity(bond, rates[1], settle),
            "pv01": dirty * modified / 1e4, "dv01": dirty * modified / 1e4 * request["face"] / 100,
            "effectiveDuration": (down - up) / (2 * dirty * h), "effectiveConvexity": (down + up - 2 * dirty) / (dirty * h * h),
            "bumpBasisPoints": request["bumpBasisPoints"], "dirtyPrice": dirty, "yv01": 1e4 / 32 / dirty / modified}


def lot(name: str, sector: str, rating: str, face: float, coupon: float, maturity: str, day_count: str) -> dict:
    return {"instrumentId": name, "meta": {"sector": sector, "rating": rating}, "face": face, "coupon_rate": coupon,
            "coupon_freq": 2, "maturity": maturity, "day_count": day_count}


def zero_curve(interp: str, zeros: dict[str, float]) -> dict:
    return {"type": "zero", "interp": interp, "nodes": [{"tenor": t, "zero": z} for t, z in zeros.items()]}


def emit(name: str, route: str, request: dict, expect: dict) -> None:
    print(json.dumps({"name": name, "route": route, "request": request, "expect": expect}, separators=(",", ":")))


def main() -> None:
    today, settled = "2025-08-31", {"settlement": "2025-08-31"}
    note = lot("T10_2030", "UST", "AAA", 1e6, 0.04, "2030-11-15", "ACT/ACT")
    corporate = lot("CORP_A_2029", "IG", "A", 5e5, 0.055, "2029-06-30", "30/360")
    pair = [note | settled | {"price_type": "clean", "price": 99.25}, corporate | settled | {"price_type": "dirty", "price": 102.1}]
    zeros = {"6M": 0.051, "1Y": 0.049, "5Y": 0.043, "10Y": 0.039}
    base = {"as_of": today, "mode": "snapshot", "groupBy": ["sector", "rating"], "instruments": pair,
            "curve": zero_curve("log_df", zeros), "key_rates": {"tenors": ["2Y", "5Y", "10Y"], "bump_bp": 1.0}}
    snapshots = {
        "a note and a corporate": {},
        "five nodes": {"portfolio_number": "PORT123", "currency": "USD",
                       "instruments": [lot("US91282CAXXX", "UST", "AAA", 1e6, 0.045, "2030-11-15", "ACT/ACT") | settled | {"price": 99.25}],
                       "curve": zero_curve("log_df", {"1M": 0.053, "6M": 0.051, "1Y": 0.048, "5Y": 0.042, "10Y": 0.039})},
        "each kind of quote": {"currency": "EUR", "curve": zero_curve("linear_zero", zeros), "instruments": [
            note | {"price": 50, "yield_input": 0}, note | {"yield_input": -0.004, "face": -2.5e5},
            corporate | {"spread_input": 0.012}, corporate | {"price": 101, "settlement": "2025-09-03"},
            corporate | {"price": 101, "accrued_override": 1.25},
            lot("LONG", "IG", "BBB", 2e6, 0.06, "2055-02-15", "30/360") | {"price": 97.5, "coupon_freq": 4},
            lot("STRIP", "UST", "AAA", 3e6, 0, "2033-05-15", "ACT/ACT") | {"price": 71}]},
        "a wide bump": {"key_rates": {"tenors": ["1Y", "3Y", "7Y"], "bump_bp": 25}},
        "a linker": {"real_curve": base["curve"], "instruments": [
            pair[1], lot("TIPS", "UST", "AAA", 1e6, 0.01875, "2034-07-15", "ACT/ACT") | {"price": 99, "is_linker": True, "index_ratio": 1.25}]},
    }
    for name, change in snapshots.items():
        emit(name, "portfolio", base | change, on_date(base | change, parse(today), False) | {"as_of": today})

    prices = [{"date": "2025-05-31", "price": 98.5}, {"date": "2025-02-14", "price": 97.0}, {"date": "2025-09-30", "price": 90}]
    short = lot("SHORT", "IG", "A", 7e5, 0.03, "2025-04-30", "ACT/ACT") | {"price": 99.9}
    series = base | {"mode": "timeseries", "groupBy": ["sector"], "instruments": [pair[0] | {"prices": prices}, pair[1], short],
                     "timeseries": {"start": "2025-01-01", "end": today, "frequency": "M"}}
    del series["as_of"]
    ends = [ql.Date.endOfMonth(ql.Date(1, month, 2025)) for month in range(1, 9)]
    emit("month ends", "portfolio", series, {"series": [on_date(series, date, True) for date in ends]})

    bond = {"settlementDate": "2025-07-01", "maturityDate": "2030-07-01", "couponRate": 0.05, "frequency": 2, "face": 100,
            "yield": 0.048, "dayCount": "ACT_ACT_ICMA", "bumpBasisPoints": 1}
    emit("on a coupon date", "risk", bond, one_bond(bond))
    bond |= {"settlementDate": "2025-09-17", "maturityDate": "2045-03-10", "frequency": 4, "face": 2.5e6, "dayCount": "30/360", "bumpBasisPoints": 50}
    emit("between coupons", "risk", bond, one_bond(bond))


if __name__ == "__main__":
    main()
