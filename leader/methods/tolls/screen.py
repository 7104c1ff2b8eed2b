"""Which rounds to believe, and what kind of answers the follower gives.

A road network checks its own answers: flow is conserved at each node, and with link times and trips the
distance from equilibrium can be worked out. So exact answers are often known for such without a repeat.
"""

import numpy as np

from watchlearn.arrays import Mask, Matrix, Vector
from watchlearn.roads.graph import Graph

from ...data.observation import Observation
from ..base import Steps, Stop, Task, post
from .counts import Counts
from .mismatch import find_mismatch, mismatch_note

_EXACT = 1e-6  # the imbalance and the relative gap of an answer that counts as exact
_STEADY = 2e-3  # the relative change in flows or times between repeats that counts as no noise
_WRONG_TRIPS = 0.05  # an imbalance or gap beyond which the trips are not those that drivers make
_WILD_IMBALANCE = 0.35
_WILD_FACTOR = 5.0
_TOLLS_CHECKED = 12


class Screen:
    def __init__(self, task: Task) -> None:
        assert task.game.network is not None
        self.task, self.network, self.trips = task, task.game.network, task.game.trips
        self.timed = False  # are link times seen?
        self.noise = 0.0  # relative, between repeats
        self._graph = Graph(self.network)

    def open(self) -> Steps[None]:
        """Post the start until the kind of answers is known, and write that to the task."""
        task, declared = self.task, self.task.settings.answers
        played = task.history[len(task.history) - task.rounds :] if task.rounds else ()
        first = next((seen for seen in played if np.array_equal(seen.price, task.game.start)), None)
        first = first or (yield from post(task.game.start))
        self.timed, task.answers = first.latency is not None, "exact"
        flaw = self._flaw(first)
        if flaw > _EXACT or not (declared == "exact" or (self.timed and self.trips is not None)):
            repeats = [first, (yield from post(first.price))]
            while (change := _change(*repeats[-2:])) > 0.5 and len(repeats) < 5:
                repeats.append((yield from post(first.price)))
            flaw = self._flaw(repeats[-1])
            # A simulator that stops early may differ a little from itself, but it loses no vehicle.
            pair = self._imbalance(np.array([seen.action for seen in repeats[-2:]]), 1)
            miscounted = np.sqrt(np.mean((pair[1] - pair[0]) ** 2)) > max(0.1 * change, 10 * _EXACT)
            if (change > _STEADY or miscounted) and declared in ("auto", "noisy"):
                task.answers, self.noise = "noisy", change
            elif flaw > _WRONG_TRIPS and self.trips is not None:
                self.trips = None
                task.notes.append("The flows don't fit the game's trips, so those were not used; check them.")
            elif flaw > _EXACT or change > 100 * _EXACT:
                task.answers = "biased"
        if declared != "auto":
            task.answers = declared
        if declared == "noisy":
            self.noise = max(self.noise, _STEADY)

    def notice(self, seen: Observation) -> None:
        """A follower who was exact at the start may not stay so."""
        task = self.task
        if task.answers == "exact" and task.settings.answers == "auto" and self._flaw(seen) > 10 * _EXACT:
            task.answers = "biased"

    def mismatch(self, least: int) -> str | None:
        """How the link times show the answers to be far from equilibria, once `least` tolls were tried."""
        if not self.timed:
            return None
        counts = Counts.of(self.own(), _TOLLS_CHECKED)
        if counts.toll.any(axis=1).sum() < least:
            return None
        return find_mismatch(counts, self._graph, self.trips, self.noise)

    def refuse(self, detail: str) -> Stop:
        """End a run whose answers are no equilibria."""
        self.task.notes.append(mismatch_note(detail))
        return Stop("stalled", "the answers are far from an equilibrium")

    def own(self) -> list[Observation]:
        """This run's rounds, without the wild ones."""
        task = self.task
        inherited = task.rounds - len(task.seen)
        rounds = [*(task.history[-inherited:] if inherited else ()), *task.seen]
        return [seen for seen, tame in zip(rounds, self._tame(rounds), strict=True) if tame] or rounds

    def past(self) -> list[Observation]:
        """The rounds of the history that are about as sound as this run's, and have the same traffic."""
        task, own = self.task, self.own()
        past = task.history[: len(task.history) - (task.rounds - len(task.seen))]
        past = [
            seen for seen in past if np.isfinite(seen.payoff) and (seen.latency is not None or not self.timed)
        ]
        if not past:
            return []
        flows = np.array([seen.action for seen in (*own, *past)])
        imbalance = self._imbalance(flows, len(own)).max(axis=1)
        # A flow and its link time are a point on the curve whatever the traffic was.
        allowed = max(3 * np.median(imbalance[: len(own)]), _WILD_IMBALANCE if self.timed else 1e-3)
        sound = (imbalance <= allowed) & self._tame([*own, *past])
        return [seen for seen, kept in zip(past, sound[len(own) :], strict=True) if kept]

    def _tame(self, rounds: list[Observation]) -> Mask:
        flows = np.array([seen.action for seen in rounds])
        imbalance = self._imbalance(flows, len(rounds)).max(axis=1)
        # The total is set against the link times where those are seen, and else against the other totals.
        totals = np.array(
            [
                seen.payoff / (1.0 if seen.latency is None else seen.action @ seen.latency or 1.0)
                for seen in rounds
            ]
        )
        sizes = np.log(np.abs(np.column_stack([totals, np.abs(flows).sum(axis=1)])) + 1e-300)
        usual = (np.abs(sizes - _middle(sizes)) < np.log(_WILD_FACTOR)).all(axis=1)
        return np.asarray(usual & (imbalance <= max(_WILD_IMBALANCE, 3 * float(_middle(imbalance)))))

    def _flaw(self, seen: Observation) -> float:
        """How far one round is from being an equilibrium, as far as can be told from it alone."""
        flaw = float(np.sqrt(np.mean(self._imbalance(seen.action[None], 1) ** 2)))
        if self.trips is None or seen.latency is None:
            return flaw
        cost = np.maximum(seen.latency + seen.price, 0.0)
        least, spent = self._graph.least_costs(cost, self.trips) @ self.trips.volume, seen.action @ cost
        return max(flaw, float(abs(spent - least) / (max(spent, least) or 1.0)))

    def _imbalance(self, flows: Matrix, trusted: int) -> Matrix:
        """By round and node: the flow that appears from nowhere, over the size of the flows that meet there.

        Without trips, each zone is expected to do what it usually does in the first `trusted` rounds.
        """
        network = self.network

        def at(nodes: "np.ndarray[tuple[int, ...], np.dtype[np.int64]]", values: Vector) -> Vector:
            return np.bincount(nodes, values, len(network.zone)).astype(float)

        net = np.array([at(network.head, flow) - at(network.tail, flow) for flow in flows])
        size = np.array([at(network.head, flow**2) + at(network.tail, flow**2) for flow in flows])
        if self.trips is None:
            expected = np.where(network.zone, _middle(net[:trusted]), 0.0)
        else:
            expected = at(self.trips.destination, self.trips.volume) - at(
                self.trips.origin, self.trips.volume
            )
        size += 0.1 * size.mean(axis=1, keepdims=True) + 1e-200
        return np.asarray(np.abs(net - expected) / np.sqrt(size))


def _middle(values: Matrix) -> Vector:
    """The median of the rows; of two, the first, which the opening has confirmed."""
    return np.asarray(np.median(values[:1] if len(values) == 2 else values, axis=0))


def _change(first: Observation, second: Observation) -> float:
    """The largest relative difference between two answers to one toll, in flows, times or total."""
    pairs = [(first.action, second.action), (np.array([first.payoff]), np.array([second.payoff]))]
    if first.latency is not None and second.latency is not None:
        pairs.append((first.latency, second.latency))
    return (
        max(float(np.linalg.norm(a - b) / (np.linalg.norm(a) + np.linalg.norm(b) or 1.0)) for a, b in pairs)
        * 2**0.5
    )
