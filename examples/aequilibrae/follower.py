"""AequilibraE as a Watchlearn follower, built from follower.proto alone."""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path
from typing import Any

import grpc
import numpy as np
from simulator import Simulator

PROTO_FOLDER = Path(__file__).resolve().parent / "../../protos/watchlearn/v1"


def serve(simulator: Simulator, port: int, proto_folder: Path) -> None:
    sys.path.append(str(proto_folder.resolve()))
    messages, services = grpc.protos_and_services("follower.proto")

    # The assignment is deterministic. The cache only spares a retry the wait.
    @lru_cache(maxsize=64)
    def play(toll: tuple[float, ...]) -> Any:
        flow, time = simulator.assign(np.array(toll))
        return messages.RespondResponse(action=flow, payoff=-flow @ time, latency=time)

    class Follower(services.FollowerServicer):
        def Respond(self, request: Any, context: grpc.ServicerContext) -> Any:
            toll, links = tuple(request.price), len(simulator.links)
            if len(toll) != links or not all(0 <= value < np.inf for value in toll):
                context.abort(
                    grpc.StatusCode.INVALID_ARGUMENT, f"price must be {links} tolls, each 0 or more"
                )
            try:
                return play(toll)
            except Exception as error:  # its text could tell the leader about the network
                print(f"round {request.round} failed: {error!r}", file=sys.stderr)
                context.abort(grpc.StatusCode.INTERNAL, "the assignment failed")

    server = grpc.server(ThreadPoolExecutor(1), options=[("grpc.so_reuseport", 0)])
    services.add_FollowerServicer_to_server(Follower(), server)
    port = server.add_insecure_port(f"127.0.0.1:{port}")
    server.start()
    print(f"listening on 127.0.0.1:{port}", flush=True)
    server.wait_for_termination()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("links", type=Path, help="a TNTP _net file")
    parser.add_argument("trips", type=Path, help="its _trips file")
    parser.add_argument("--port", type=int, default=50051, help="on loopback; 0 picks a free one")
    parser.add_argument("--gap", type=float, default=1e-4, help="default: AequilibraE's own, %(default)s")
    parser.add_argument("--iterations", type=int, default=250, help="default: AequilibraE's own, %(default)s")
    parser.add_argument("--proto-folder", type=Path, default=PROTO_FOLDER, help="holds follower.proto")
    args = parser.parse_args()
    try:
        serve(Simulator(args.links, args.trips, args.gap, args.iterations), args.port, args.proto_folder)
    except (OSError, ValueError, RuntimeError) as error:
        parser.exit(2, f"{error}\n")
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
