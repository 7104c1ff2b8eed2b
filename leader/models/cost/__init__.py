"""The leader's payoff as a function of price and action: stated by the game, or learned from reports."""
