"""The games in which docs/claims.md tests "Watch and Learn", and the draws of its studies."""
