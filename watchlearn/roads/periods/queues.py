"""Point queues. Arrays have periods and links as their last two axes."""

import numpy as np

from watchlearn.arrays import Matrix, Vector


def queue_lengths(flow: Matrix, capacity: Matrix, softness: Vector | float) -> tuple[Matrix, Matrix]:
    """The mean queue that those who enter in each period meet, and the queue at the period's end.

    `capacity` is what can leave in a period. Flows within `softness` of it queue a little already.
    """
    excess = flow - capacity
    queue = np.zeros((*excess.shape[:-2], excess.shape[-2] + 1, excess.shape[-1]))
    scaled = excess / softness
    for k in range(excess.shape[-2]):
        np.logaddexp(0.0, queue[..., k, :] + scaled[..., k, :], out=queue[..., k + 1, :])
    before, after = queue[..., :-1, :], queue[..., 1:, :]
    idle = np.logaddexp(0.0, -before - scaled)  # capacity that goes unused
    lasting = (before + after) / (before + after + idle)  # the share of the period that has a queue
    return (before + after) / 2 * lasting * softness, after * softness
