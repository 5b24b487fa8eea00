// The yardstick for keyrate's speed: QuantLib on the standard book of
// docs/performance.md. Prints nanoseconds a bond for a tick, then for a curve move;
// with "callable", those for a callable's tick; with "credit", the first two for the credit book.
#include <ql/experimental/callablebonds/callablebond.hpp>
#include <ql/experimental/callablebonds/treecallablebondengine.hpp>
#include <ql/math/solvers1d/brent.hpp>
#include <ql/models/shortrate/onefactormodels/hullwhite.hpp>
#include <ql/instruments/bonds/fixedratebond.hpp>
#include <ql/cashflows/cashflows.hpp>
#include <ql/pricingengines/bond/bondfunctions.hpp>
#include <ql/quotes/simplequote.hpp>
#include <ql/termstructures/yield/discountcurve.hpp>
#include <ql/termstructures/yield/piecewisezerospreadedtermstructure.hpp>
#include <ql/time/calendars/nullcalendar.hpp>
#include <ql/time/daycounters/actualactual.hpp>
#include <ql/time/daycounters/thirty360.hpp>

#include <chrono>
#include <iostream>

namespace ql = QuantLib;

namespace {

constexpr double accuracy = 1e-10, basisPoint = 1e-4;
const ql::Date valuationDate(2, ql::September, 2025);

// Market is the zero curve, and the same curve with a shift at each key rate.
struct Market {
    ql::ext::shared_ptr<ql::YieldTermStructure> base, shifted;
    std::vector<ql::ext::shared_ptr<ql::SimpleQuote>> shifts;

    Market() {
        const std::pair<int, double> zeroByMonths[] = {
            {3, .0420},  {6, .0405},   {12, .0385},  {24, .0365},  {36, .0362}, {60, .0375},
            {84, .0398}, {120, .0432}, {180, .0480}, {240, .0512}, {360, .0518}};
        std::vector<ql::Date> dates = {valuationDate};
        std::vector<double> factors = {1};
        std::vector<ql::Handle<ql::Quote>> handles;
        for (const auto& [months, zero] : zeroByMonths) {
            dates.push_back(valuationDate + months * ql::Months);
            factors.push_back(std::exp(-std::log1p(zero) * (dates.back() - valuationDate) / 365));
            handles.emplace_back(shifts.emplace_back(new ql::SimpleQuote(0)));
        }
        base.reset(new ql::DiscountCurve(dates, factors, ql::Actual365Fixed()));
        dates.erase(dates.begin());
        shifted.reset(new ql::PiecewiseZeroSpreadedTermStructure(
            ql::Handle<ql::YieldTermStructure>(base), handles, dates, ql::Compounded, ql::Annual));
    }
};

ql::FixedRateBond standardBond(int number) {
    const ql::Date lastFifteenth(15, ql::August, 2025);
    const int months = 7 + number * 37 % 354;
    const ql::Schedule coupons = ql::MakeSchedule()
                                     .from(lastFifteenth - (6 - months % 6) % 6 * ql::Months)
                                     .to(lastFifteenth + months * ql::Months)
                                     .withFrequency(ql::Semiannual)
                                     .withCalendar(ql::NullCalendar())
                                     .backwards();
    ql::DayCounter basis = ql::ActualActual(ql::ActualActual::Bond);
    if (number % 2 == 1) basis = ql::Thirty360(ql::Thirty360::USA);
    return {0, 100, coupons, {0.02 + number % 33 * 0.00125}, basis};
}

// measure works out the yield's risk and every key-rate duration, and returns their sum.
double measure(const ql::FixedRateBond& bond, Market& market, double clean, double spread) {
    using Functions = ql::BondFunctions;
    const double ytm = Functions::yield(bond, clean, bond.dayCounter(), ql::Compounded, ql::Semiannual, valuationDate, accuracy);
    const ql::InterestRate rate(ytm, bond.dayCounter(), ql::Compounded, ql::Semiannual);
    double sum = Functions::duration(bond, rate) + Functions::convexity(bond, rate);
    const auto valueWith = [&](ql::SimpleQuote& key, double bump) {
        key.setValue(spread + bump);
        const double value = ql::CashFlows::npv(bond.cashflows(), *market.shifted, false, valuationDate);
        key.setValue(spread);
        return value;
    };
    for (auto& key : market.shifts) key->setValue(spread);
    for (auto& key : market.shifts) sum += (valueWith(*key, -basisPoint) - valueWith(*key, basisPoint)) / (2 * basisPoint * clean);
    return sum;
}

// The fewest steps, of 50, 100 and 200, at which the tree prices ten-year bonds to 0.04 in price and duration.
constexpr int treeSteps = 100;

// Callable is a bond that may be called on each of some dates.
struct Callable {
    ql::Date maturity;
    double coupon, price;
    std::vector<std::pair<ql::Date, double>> calls;
};

Callable tenYearCallable() {
    Callable c{ql::Date(15, ql::September, 2035), 0.05, 99, {}};
    for (int left = 14; left > 0; left--) c.calls.emplace_back(c.maturity - 6 * left * ql::Months, 100);
    return c;
}

// creditCallable is one of the credit book's bonds with calls. QuantLib has no call periods, so
// they are given as their coupon dates, which is less work than keyrate does.
Callable creditCallable(int number) {
    const auto month = [](int n) { return ql::Date(15, ql::September, 2025) + n * ql::Months; };
    const int sort = number % 20;
    int end = 18 + number * 37 % 342, first = end - (end < 60 ? 1 : end < 130 ? 3 : 6);
    double coupon = 0.035 + number % 23 * 0.00125;
    if (sort >= 17) {
        end = 132 + number * 37 % 228;
        first = end - 12 * (end / 12 - 2 - number % 9);
    } else if (sort >= 15) {
        end = 62 + number * 7 % 34;
        first = end - 60;
        coupon += 0.025;
    }
    Callable c{month(end), coupon, 93.0 + number % 9, {}};
    for (int at = first; at < end; at += 6) {
        const double premium = sort == 15 || sort == 16 ? std::max(0, 2 - (at - first) / 12) * 25 * coupon : 0;
        c.calls.emplace_back(month(at), 100 + premium);
    }
    return c;
}

// measureCallable finds the OAS, if that is NaN, and then the effective duration and key-rate durations. For each
// valuation the moved curve is laid out as plain discount factors, so that the tree does not pay for the layers of spreads.
double measureCallable(Market& market, const Callable& terms, double& oas) {
    const int periods = (terms.maturity - valuationDate) / 182 + 1;
    const ql::Schedule coupons = ql::MakeSchedule().from(terms.maturity - 6 * periods * ql::Months).to(terms.maturity)
                                     .withFrequency(ql::Semiannual).withCalendar(ql::NullCalendar()).backwards();
    ql::CallabilitySchedule calls;
    for (const auto& [date, price] : terms.calls) {
        calls.emplace_back(new ql::Callability({price, ql::Bond::Price::Clean}, ql::Callability::Call, date));
    }
    ql::CallableFixedRateBond bond(0, 100, coupons, {terms.coupon}, ql::Thirty360(ql::Thirty360::USA), ql::Unadjusted, 100, coupons[0], calls);
    const auto clean = [&] {
        std::vector<ql::Date> dates = {valuationDate};
        std::vector<double> factors = {1};
        for (const ql::Date& date : coupons) {
            if (date > valuationDate) factors.push_back(market.shifted->discount(dates.emplace_back(date)));
        }
        const ql::Handle<ql::YieldTermStructure> curve(ql::ext::make_shared<ql::DiscountCurve>(dates, factors, ql::Actual365Fixed()));
        curve->enableExtrapolation();
        bond.setPricingEngine(ql::ext::make_shared<ql::TreeCallableFixedRateBondEngine>(ql::ext::make_shared<ql::HullWhite>(curve, 0.03, 0.01), treeSteps));
        return bond.cleanPrice();
    };
    const auto at = [&](double spread) {
        for (auto& key : market.shifts) key->setValue(spread);
        return clean();
    };
    const double bump = 25 * basisPoint;
    double sum = 0;
    if (std::isnan(oas)) {
        oas = ql::Brent().solve([&](double spread) { return at(spread) - terms.price; }, 1e-6, 0.0, 0.005);
    } else {
        sum = at(oas);
    }
    sum += at(oas - bump) - at(oas + bump);
    for (auto& key : market.shifts) key->setValue(oas);
    for (auto& key : market.shifts) {
        for (const int sign : {-1, 1}) {
            key->setValue(oas + sign * bump);
            sum += sign * clean();
        }
        key->setValue(oas);
    }
    return sum;
}

}  // namespace

int main(int arguments, char** argument) {
    using Clock = std::chrono::steady_clock;
    ql::Settings::instance().evaluationDate() = valuationDate;
    Market market;
    const std::string work = arguments > 1 ? argument[1] : "standard";
    if (work == "callable") {
        const auto start = Clock::now();
        double oas = NAN;
        const double sum = measureCallable(market, tenYearCallable(), oas);
        std::cout << std::chrono::nanoseconds(Clock::now() - start).count() << '\n';
        return std::isfinite(sum) ? 0 : 1;
    }
    const int bondCount = work == "credit" ? 20 : 1000;
    const ql::DayCounter curveBasis = market.base->dayCounter();
    std::chrono::nanoseconds ticks{}, moves{};
    double results = 0;
    for (int number = 0; number < bondCount; number++) {
        const ql::FixedRateBond bond = standardBond(number); // which also stands in for the credit book's one floater
        const bool hasCalls = work == "credit" && number >= 5 && number < 19;
        const double quote = 94 + number % 11;
        double spread = NAN;

        const auto start = Clock::now();
        if (hasCalls) {
            results += measureCallable(market, creditCallable(number), spread);
        } else {
            spread = ql::BondFunctions::zSpread(bond, quote, market.base, curveBasis, ql::Compounded, ql::Annual, valuationDate, accuracy);
            results += measure(bond, market, quote, spread);
        }
        const auto ticked = Clock::now();
        if (hasCalls) {
            results += measureCallable(market, creditCallable(number), spread);
        } else {
            const double implied = ql::BondFunctions::cleanPrice(bond, market.base, spread, curveBasis, ql::Compounded, ql::Annual);
            results += measure(bond, market, implied, spread);
        }
        moves += Clock::now() - ticked;
        ticks += ticked - start;
    }
    std::cout << ticks.count() / bondCount << ' ' << moves.count() / bondCount << '\n';
    return std::isfinite(results) ? 0 : 1;
}
