package sheet

import "testing"

func TestSwapsFuturesAndSwapCurves(t *testing.T) {
	const blotter = "Trade ID,Instrument,Product,Floating Index,Pay/Receive,Notional,Fixed Rate,Effective Date,Termination Date\n"
	check(t, []example{
		{"", blotter + "1,A,IRS,USD-SOFR,P,1000000,3.75%,2026-03-26,2031-03-26\n2,B,Swap,6M EURIBOR,Receive,500000,-0.25%,2026-03-26,2028-03-26", want(
			`convention:SOFR,coupon_rate:0.0375,dated_date:2026-03-26,id:A,maturity:2031-03-26,patch:true,type:swap`, `face:-1(000000|e\+06),id:1`,
			`convention:EURIBOR6M,coupon_rate:-0.0025,`, `face:500000,id:2`)},
		{"", "ID,Convention,Coupon,Dated Date,Maturity,Face,Price,Market Value\nA,SONIA,4%,2026-03-26,2031-03-26,1000000,98.5,-15000", want(
			`type:swap`, `face:1(000000|e\+06),instrument:A`, `!price:`)},
		{"", "ID,Contract,Delivery Month,Deliverables,Price,Contracts,Market Value\nZNM6,TY,2026-06,A; B,110-165,-40,-4420625", want(
			`contract:TY,deliverables:\[A,B\],delivery_month:2026-06,id:ZNM6`, `price:110'165`, `face:-40`)},
		{"", "ID,Contract,Delivery Month,Deliverables,Price,Contracts\nZNM6,TY,2026-06,,110-165,-40", want(`BAD a:2 deliverables`)},
		{"", "ID,Type,Contract,Face,Market Value\nZNM6,Future,TY,40,1000", want(`type:other`, `!contract:`)},
		{"--set convention=ESTR", "Tenor,Rate\n1Y,2.1\n5Y,2.4", want(`convention:ESTR,id:ESTR,type:swap,nodes:\[\{par:0.021,tenor:1Y`)},
		{"", "Tenor,Swap Rate\n1Y,2.1\n5Y,2.4", want(`BAD a:2 convention`)},
		{"--set type=par", "Tenor,Swap Rate\n1Y,2.1\n5Y,2.4", want(`id:USD,type:par`)},
	})
}
