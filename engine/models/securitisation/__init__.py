"""Securitisation: tranche losses and coupons, regulatory capital, and the pricing of new issues.

Losses, shares, rates and probabilities are decimals. N is the standard normal distribution
function, and n its density. "CRE" cites the Basel Framework, and "CRR" the EU's Capital
Requirements Regulation. docs/securitisation.md says how far the rules were checked, and lists
the departures from Jobst (2005).
"""
