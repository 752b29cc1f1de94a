"""What each status means, in a reader's words."""

from engine.analytics.quotes.usable import REASONS

FAILURES = {
    "infeasible": (
        "Too low for the shorter tenors: it would need a negative hazard. The curve goes on "
        "without it."
    ),
    "above_maximum": (
        "Too high for the shorter tenors: even certain default would not justify it. The curve "
        "goes on without it."
    ),
    "short_history": "Too few weekly changes for a beta: 52 for a period, 40 for a rolling year.",
    "collinear_factors": "On this name's weeks a factor is constant, or the others explain it.",
    "too_few_names": "The panel has under five names, too few for a market index.",
    "no_correlation": "Its quote implies no correlation of this kind: choose another, or Assumed.",
    "beyond_any_loss": "It attaches above what the pool loses if every name defaults.",
    "missing_factor": "The factor is left out, or the store has nothing to build it from.",
    "no_controls": "Not in the cross-section: it lacks the accounts that the options ask for.",
    "no_matching_tranche": "No tranche has both the bond's default probability and expected loss.",
    "too_few_moves": "Under 20 quotes, or the spread never moved.",
    "wiped_out": "Certain to be lost in its first year, so no coupon pays for it.",
    "certain_loss": "The pool's loss is certain, so no scenario multiplies it.",
    "bad_deal": "The deal's terms contradict each other: open it to see which.",
    "no_beta_law": "The supervisory formula's beta law does not exist for this pool.",
    "expired": "The contract has matured by its trade date.",
    "no_curve": "There is no curve of this kind and currency from the last five business days.",
    "bad_curve": "The curve's rates contradict each other, so it cannot be built.",
    "no_same_day_curve": (
        "There is no government curve of the same day to measure this one against."
    ),
    "unknown_bond": "The bonds table does not have this bond.",
    "floating": "Floating-rate bonds are not priced.",
    "amortising": "Amortising bonds are not priced.",
    "redeemed": "The bond had been called or bought back by this day.",
    "matured": "The trade would settle on or after maturity.",
    "not_issued": "Quoted more than a month before the bond's issue.",
    "no_solution": "No yield or spread gives this quote.",
    "unreachable": "No base correlation reprices this tranche, given those below it.",
    "uncalibrated_below": "A tranche below this one has no base correlation to build on.",
    "gap_below": "No quoted tranche ends where this one attaches, so it has no base correlation.",
    "overlap_below": "This tranche attaches inside another, so it has no base correlation.",
    "no_issuer_hazard": "The issuer has no senior CDS or bond quote from the last ten days.",
    "under_collateralised": "The pool is smaller than its bonds, which the model does not price.",
    "lost_at_once": "The notes are all but certainly lost within a quarter, so no spread is fair.",
    "exhausted": "Defaults have used this tranche up.",
    "few_moves": "Not scored: a forecast band needs 50 earlier moves.",
    "no_fit": "Not scored: no volatility model fits the earlier moves.",
    "first_quote": "Not a move: the first quote, or the first on another basis.",
    "short_window": "Traded in under 13 weeks of the window, too few for a fair value.",
    "no_rate_history": (
        "The window has under 13 days of curves, or the curve under three tenors: too little for "
        "the volatility of rates."
    ),
    "bad_equity_index": "In the window the equity index never moves, or is not always positive.",
    "fit_unsettled": "The least-squares search for the loss rate's coefficients did not settle.",
    "other_curve": "The day's curve is from another source than the one that the fit was made on.",
    "overflow": "These inputs give a price too large or too small to hold.",
    "few_changes": "Under 30 daily changes, too few for the regression.",
    "collinear": "Left out: the terms before it explain it, or it never varies.",
    "thin_senior": "The senior loss rate is under 5 bp, too small to divide by.",
    "negative_loss": "The covered bonds trade through the curve, so they imply no recovery.",
    "no_variation": "The covered loss rate is this multiple of the senior one exactly.",
    "singular": "These equations' residuals explain each other, so they cannot be compared.",
    "index_infeasible": "No hazards give this index level, given the shorter maturities.",
}
CAVEATS = {
    "held": REASONS["held"],
    "left_out": "No quote behind it is usable.",
    "old_curve": REASONS["old_curve"],
    "assumed_curve": (
        "The proper curve is missing: a CDS or tranche is discounted at zero, and a bond quoted "
        "as a spread is priced over governments."
    ),
    "stale_history": "Unchanged in over a quarter of its weeks, which understates its betas.",
    "too_remote": "Its chance of any loss is below 1e-14, which is shown as none.",
    "few_paths": "Under 100 simulated paths reach it, so its figures are noise: use convolution.",
    "no_approach": "The deal has the inputs of no approach open to the bank, so it takes 1250%.",
    "non_performing": "With 90% in arrears at origination a pool has its own rules, not applied.",
    "arrears_ignored": "A re-securitisation's pool is of tranches, whose arrears count as zero.",
    "no_positive_price": "The discount is the whole value or more: no price keeps the buyers in.",
    "informed_may_pose": "At some beliefs, informed buyers do as well by posing as uninformed.",
    "defaulted": "Rated in default at the period's end.",
    "negative_fit": "The regression fits it a negative spread: compare it in logs instead.",
    "noisy_betas": "Over 30% of the variance of these betas across names is estimation noise.",
    "few_shared_weeks": "The names share too few weeks for Shanken's and the corrected errors.",
    "ols_only": "The betas are too noisy for the bias correction, so only OLS is shown.",
    "extreme_yield": "The yield is below −20% or above 100%: go by the price.",
    "to_maturity": "Callable or putable, and priced to maturity without its option.",
    "pass_through": "A conditional pass-through, priced to its scheduled maturity.",
    "stale_quote": REASONS["stale"],
    "check_terms": (
        "Far from its issuer's curve for weeks, or its stated yield keeps contradicting its price."
    ),
    "short_maturity": "Under three months to run, so a small price error makes a large spread.",
    "negative_hazard": "Priced above its riskless replica, which no default risk explains.",
    "extrapolated": "The government curve has no point this short or this long, and is extended.",
    "negative_forward": "The spread curve falls so fast here that the forward hazard is negative.",
    "no_treasury_hazard": "No hazard gives this price under recovery of treasury.",
    "no_face_hazard": "No hazard gives this price under recovery of face value.",
    "arbitrage": "The base correlations imply an impossible expected loss at maturity.",
    "early_arbitrage": "The base correlations imply an impossible path of expected losses.",
    "inverted_spreads": "This tranche pays a higher par spread than one that is junior to it.",
    "overlapping": "A thinner tranche has already set the correlation at this detachment.",
    "mixed_terms": "The tranches differ in index level or terms; the most junior one's are used.",
    "uncalibrated": (
        "Judged by the Student-t quantile, which alerts more often than it should: there are "
        "under 250 earlier moves, or too few for this false-alarm rate."
    ),
    "borrowed": "Under 250 earlier moves, so it is ranked among its peers' scores.",
    "kept_fit": "The last refit of the volatility model failed, so the one before is still used.",
    "rates_only": "No equity index covers the window, so the loss rate moves with rates alone.",
    "negative_reversion": "Rates' volatility rises with tenor: their mean reversion is negative.",
    "extreme_reversion": "Rates' mean reversion is at an end of its range, −0.3 or 3.",
    "negative_model_loss": "The model's loss rate is negative, which no default risk explains.",
    "unquoted": "Not quoted that day: the fair price is a mark from the model.",
    "pool_mark": "It has no fit of its own, and is priced with its country's covered bonds.",
    "ratio_above_one": "The covered bonds trade wider than the senior ones.",
    "negative_recovery": "The covered bonds are so wide that the implied recovery is negative.",
    "maturity_gap": "The two kinds' mean maturities differ by over three years.",
    "persistence_capped": "The gap's autocorrelation is over 0.97, so the test rejects too often.",
    "stale_prices": "Below −50 bp per point of rates, which suggests prices that lag the curve.",
    "oc_mismatch": "The stated over-collateralisation is over a point from what the amounts give.",
    "old_report": "The cover pool's last report is over 200 days old.",
    "no_market_spread": "None of the issuer's covered bonds in this currency has a recent spread.",
    "shared_bonds": "The issuer has several programmes, and all its covered bonds stand for each.",
    "assumed_life": "The bonds' life is not reported, or over 30 years: five or 30 is used.",
    "mortgage_pool": "A mortgage pool is outside the model: it is taken as a set of equal loans.",
    "members_unquoted": "Members without a CDS curve that day take the pool's average spread.",
}
MEANINGS = {"ok": "Priced without caveats.", **FAILURES, **CAVEATS, **REASONS}
