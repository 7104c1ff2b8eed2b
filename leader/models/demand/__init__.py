"""How sales answer to prices, fitted to noisy rounds, with its uncertainty."""
