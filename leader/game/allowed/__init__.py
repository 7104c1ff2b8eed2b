"""The prices that may be posted: limits, steps, endings and rules, and the best price among them."""
