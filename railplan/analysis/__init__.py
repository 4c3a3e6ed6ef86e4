"""Questions that are asked of a case or a plan: why, at what price, what if, and how it went."""
