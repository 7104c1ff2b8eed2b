"""The noisy method for a large game: each part is fitted and priced by a worker, and the parts are joined."""
