"""Latency curves and trips, fitted to flows, link times and totals."""
