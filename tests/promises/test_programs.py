"""A program written against a release keeps working: its calls, flags, JSON keys and messages."""

from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest
from google.protobuf import descriptor_pool, message_factory

from tests.processes import follower_process
from tests.promises import record
from tests.runs.market import BEST_PAYOFF, GAME, demand
from watchlearn import Answer
from watchlearn.leader import Study, contract_game, pricing_game, read_run, solve

RESPOND = "/watchlearn.v1.Follower/Respond"


def placed(arguments):
    return [word for word, kind, _ in arguments if kind == "POSITIONAL_OR_KEYWORD"]


def needed(arguments):
    return {word for word, _, is_needed in arguments if is_needed}


def test_each_call_takes_the_arguments_that_it_took(released):
    calls = record.calls()
    for name, then in released["calls"].items():
        now = calls[name]
        assert placed(now)[: len(placed(then))] == placed(then), name
        assert {word for word, _, _ in then} <= {word for word, _, _ in now}, name
        assert needed(now) <= needed(then), name


def test_each_command_has_the_flags_that_it_had(released):
    for name, now in record.flags(released["flags"]).items():
        assert set(released["flags"][name]) <= set(now), name


@pytest.mark.parametrize(
    "line",
    [
        "solve pricing.toml --spawn pricing_follower.toml --journal finished.jsonl",
        "induce pricing.toml --spawn pricing_follower.toml --journal target.jsonl --target 5,9",
        f"ask {record.HAND}",
        f"tell {record.HAND} --action 7,16 --price 3,3.5 --round 3",
        "check pricing.toml --spawn pricing_follower.toml --seed 1 --spread 0.1",
        "report finished.jsonl",
    ],
    ids=lambda line: line.split()[0],
)
def test_each_command_prints_the_keys_that_it_printed(released, line):
    assert set(released["keys"][line.split()[0]]) <= record.keys(record.command(line))


@pytest.mark.parametrize("release", ["5f33481"], indirect=True)
@pytest.mark.parametrize("line", record.SINCE_5F33481[-2:], ids=["estimate", "init"])
def test_each_later_command_prints_the_keys_that_it_printed(released, line):
    assert set(released["keys"][line.split()[0]]) <= record.keys(record.command(line))


def test_the_documented_forms_of_games_answers_and_history():
    limits = {"min_price": 0.5, "max_price": 9, "step": 0.01, "max_move": 2}
    game = pricing_game(["tea", "coffee"], start=[3.0, 3.5], **limits)

    def profit(price):
        return (price - [1, 2]) @ demand(price)

    past = [([4, 4], [6, 16], 50)]
    for follower in (lambda p: (demand(p), profit(p)), lambda p: Answer(demand(p), profit(p), None)):
        result = solve(game, follower, history=past, answers="exact", seed=1, alpha=0.01)
        assert result.payoff == pytest.approx(BEST_PAYOFF, rel=1e-2)
    study = Study(contract_game(["a", "b"], value=[4, 6]), "new.jsonl", history=[([1, 1], [1, 1])])
    study.ask()
    study.tell({"b": 3, "a": 2}, price=[2, 2], round=1)
    study.correct([2, 4])
    (seen,) = read_run("new.jsonl").rounds
    assert (seen.price.tolist(), seen.action.tolist(), seen.payoff, seen.latency) == (
        [2, 2],
        [2, 4],
        20,
        None,
    )


def test_a_loop_of_ask_and_tell_on_exact_answers_converges():
    study = Study(GAME)
    while (price := study.ask()) is not None:
        study.tell(demand(price))
    assert study.result().status == "converged"
    assert study.result().payoff == pytest.approx(BEST_PAYOFF, rel=1e-3)


@pytest.fixture
def messages(released):
    """The request and response of the release's proto."""
    file = descriptor_pool.DescriptorPool().AddSerializedFile(bytes.fromhex(released["proto"]))
    names = ("RespondRequest", "RespondResponse")
    return [message_factory.GetMessageClass(file.message_types_by_name[name]) for name in names]


def test_a_released_follower_serves_this_leader(messages):
    request, response = messages

    def respond(data, call):
        return response(action=demand(np.array(request.FromString(data).price))).SerializeToString()

    methods = {"Respond": grpc.unary_unary_rpc_method_handler(respond)}
    with ThreadPoolExecutor(1) as pool:
        server = grpc.server(pool, [grpc.method_handlers_generic_handler("watchlearn.v1.Follower", methods)])
        port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        try:
            assert solve(GAME, f"127.0.0.1:{port}").payoff == pytest.approx(BEST_PAYOFF, rel=1e-3)
        finally:
            server.stop(None).wait(10)


def test_a_released_leader_reads_this_follower(messages, tmp_path):
    request, response = messages
    (tmp_path / "shop.py").write_text(
        "from watchlearn import Answer\n"
        "def sales(price):\n"
        "    return Answer([10 - price[0], float('nan')], 5.0, None, {'heat': 21}, [1], [0])\n"
    )
    with (
        follower_process("--function", "shop.py:sales", "--size", 2) as (_, address),
        grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel,
    ):
        call = channel.unary_unary(RESPOND, request.SerializeToString, response.FromString)
        answer = call(request(price=[3, 4], run_id="a run", round=1), timeout=60)
    assert (answer.action[:], answer.payoff) == ([7, 0], 5)  # it would refuse the NaN
