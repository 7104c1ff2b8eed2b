"""Methods: generators that propose prices and do no I/O."""
