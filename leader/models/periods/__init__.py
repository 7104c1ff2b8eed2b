"""A fitted model of traffic in several periods: its links, its drivers, and what else the payoff counts."""
