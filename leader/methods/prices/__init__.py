"""The default method for pricing, contract and general games."""
