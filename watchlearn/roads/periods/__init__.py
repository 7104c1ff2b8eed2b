"""Traffic in several periods: drivers choose when to leave and which way to go, and queues carry over."""
