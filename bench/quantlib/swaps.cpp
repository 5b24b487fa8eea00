// The yardstick for swaps: QuantLib on the swaps and the curve of docs/performance.md. Prints nanoseconds
// a swap for a curve move with every key rate, then those for building the curve with its Jacobian.
#include <ql/indexes/ibor/sofr.hpp>
#include <ql/instruments/makeois.hpp>
#include <ql/quotes/simplequote.hpp>
#include <ql/termstructures/yield/discountcurve.hpp>
#include <ql/termstructures/yield/oisratehelper.hpp>
#include <ql/termstructures/yield/piecewiseyieldcurve.hpp>
#include <ql/termstructures/yield/piecewisezerospreadedtermstructure.hpp>

#include <chrono>
#include <iostream>

namespace ql = QuantLib;

namespace {

using Clock = std::chrono::steady_clock;
using Quotes = std::vector<ql::ext::shared_ptr<ql::SimpleQuote>>;
using Curve = ql::PiecewiseYieldCurve<ql::Discount, ql::LogLinear>;

constexpr int swapCount = 600, paymentLag = 2;
constexpr double basisPoint = 1e-4;
// QuantLib's quick way with a compounded leg, which leaves out the days between a period's ends.
constexpr bool telescopic = true;
const ql::Date valuationDate(2, ql::September, 2025);

// jacobian moves each quote once, and builds the curve again.
double jacobian(const Curve& curve, const Quotes& quotes) {
    double sum = 0;
    const std::vector<double> before = curve.data();
    for (const auto& quote : quotes) {
        const double rate = quote->value();
        quote->setValue(rate + basisPoint);
        const std::vector<double>& after = curve.data();
        for (size_t node = 0; node < after.size(); node++) sum += after[node] - before[node];
        quote->setValue(rate);
    }
    return sum;
}

}  // namespace

int main() {
    ql::Settings::instance().evaluationDate() = valuationDate;
    const auto unlinked = ql::ext::make_shared<ql::Sofr>();
    const ql::Calendar calendar = unlinked->fixingCalendar();
    Quotes quotes;
    std::vector<ql::ext::shared_ptr<ql::RateHelper>> helpers;
    for (const int months : {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 18, 24, 36, 48, 60, 72, 84, 96, 108, 120, 144, 180, 240, 300, 360, 420, 480, 600}) {
        quotes.emplace_back(new ql::SimpleQuote(0.036 + quotes.size() * 1e-4));
        helpers.emplace_back(new ql::OISRateHelper(2, months * ql::Months, ql::Handle<ql::Quote>(quotes.back()), unlinked, {}, telescopic, paymentLag));
    }
    const Curve curve(valuationDate, helpers, ql::Actual365Fixed());
    auto start = Clock::now();
    double results = jacobian(curve, quotes);
    const std::chrono::nanoseconds building = Clock::now() - start;

    Quotes shifts;
    std::vector<ql::Handle<ql::Quote>> handles;
    std::vector<ql::Date> keys;
    for (const int months : {3, 6, 12, 24, 36, 60, 84, 120, 180, 240, 360}) {
        handles.emplace_back(shifts.emplace_back(new ql::SimpleQuote(0)));
        keys.push_back(valuationDate + months * ql::Months);
    }
    const ql::Handle<ql::YieldTermStructure> built(ql::ext::make_shared<ql::DiscountCurve>(curve.dates(), curve.data(), ql::Actual365Fixed()));
    const ql::Handle<ql::YieldTermStructure> shifted(ql::ext::make_shared<ql::PiecewiseZeroSpreadedTermStructure>(built, handles, keys, ql::Compounded, ql::Annual));
    shifted->enableExtrapolation();
    const auto index = ql::ext::make_shared<ql::Sofr>(shifted);
    std::vector<ql::ext::shared_ptr<ql::OvernightIndexedSwap>> swaps;
    for (int number = 0; number < swapCount; number++) {
        swaps.push_back(ql::MakeOIS((1 + number * 37 % 30) * ql::Years, index, 0.02 + number % 33 * 0.00125)
                            .withEffectiveDate(calendar.adjust(valuationDate + 2 + number * 7 % 360))
                            .withTelescopicValueDates(telescopic)
                            .withPaymentLag(paymentLag));
    }
    const auto value = [&] {
        double sum = 0;
        for (const auto& swap : swaps) sum += swap->NPV();
        return sum;
    };
    start = Clock::now();
    results += value();
    for (const auto& key : shifts) {
        for (const int sign : {-1, 1}) {
            key->setValue(sign * basisPoint);
            results += sign * value();
        }
        key->setValue(0);
    }
    std::cout << std::chrono::nanoseconds(Clock::now() - start).count() / swapCount << ' ' << building.count() << '\n';
    return std::isfinite(results) ? 0 : 1;
}
