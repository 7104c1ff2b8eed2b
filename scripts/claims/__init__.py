"""Measures the claims of "Watch and Learn": `python -m scripts.claims`. See docs/claims.md."""
