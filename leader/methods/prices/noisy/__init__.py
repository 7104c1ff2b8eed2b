"""Prices and contracts from noisy or biased answers: fit demand, advise, and try prices around the best."""
