"""What a bond is worth, what moves its hazard, and the recovery that its price implies."""
