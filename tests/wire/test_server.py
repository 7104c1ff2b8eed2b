"""The server in a process of its own, called as any gRPC program would."""

import math
import signal
import subprocess

import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from grpc_reflection.v1alpha.reflection_pb2 import ServerReflectionRequest, ServerReflectionResponse

from tests.processes import FOLLOWER, run
from tests.wire import counting as special
from tests.wire.support import COUNTING, calling, counting, refusal, request
from watchlearn.follower.server.listener import MAX_CALLS
from watchlearn.v1.follower_pb2 import RespondBatchRequest
from watchlearn.wire import MAX_BATCH, MAX_MESSAGE_BYTES, SERVICE


@pytest.fixture(scope="module")
def link():
    with counting(stderr=subprocess.DEVNULL) as (_, address), calling(address) as link:
        yield link


def count(link, *args):
    return link.stub.Respond(request(*args), timeout=60).action[1]


def test_health_and_reflection(link):
    for name in ("", SERVICE):
        reply = HealthStub(link.channel).Check(HealthCheckRequest(service=name), timeout=60)
        assert reply.status == HealthCheckResponse.SERVING
    described = ProtoReflectionDescriptorDatabase(link.channel)
    assert SERVICE in described.get_services()
    (service,) = described.FindFileContainingSymbol(SERVICE).service
    assert [method.name for method in service.method] == ["Respond", "RespondBatch"]
    for name in ("watchlearn.v1.RespondRequest", *described.get_services()):
        file = ProtoReflectionDescriptorDatabase(link.channel).FindFileContainingSymbol(name)
        assert name.startswith(file.package)
        assert ProtoReflectionDescriptorDatabase(link.channel).FindFileByName(file.name) == file
    with pytest.raises(KeyError):
        described.FindFileContainingSymbol("no.Such")
    assert refusal(HealthStub(link.channel).Check, HealthCheckRequest(service="no.Such"))[0] == "NOT_FOUND"


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_both_versions_of_reflection_look_up_methods(link, version):
    """gRPC's own messages for v1alpha have the same fields as those of v1."""
    own = f"grpc.reflection.{version}.ServerReflection"
    info = link.channel.stream_stream(
        f"/{own}/ServerReflectionInfo",
        ServerReflectionRequest.SerializeToString,
        ServerReflectionResponse.FromString,
    )
    names = f"{SERVICE}.Respond", f"{own}.ServerReflectionInfo", f"{SERVICE}.Nothing", "no.Such.Method"
    asked = [ServerReflectionRequest(file_containing_symbol=name) for name in names]
    listed, *replies = info(iter([ServerReflectionRequest(list_services=""), *asked]), timeout=60)
    assert {own, SERVICE} <= {service.name for service in listed.list_services_response.service}
    files = [reply.file_descriptor_response.file_descriptor_proto[0] for reply in replies[:2]]
    packages = [FileDescriptorProto.FromString(file).package for file in files]
    assert packages == ["watchlearn.v1", f"grpc.reflection.{version}"]
    assert [reply.error_response.error_code for reply in replies[2:]] == [5, 5]  # NOT_FOUND


def test_a_named_round_is_played_once_and_an_unnamed_one_every_time(link):
    first = count(link, (1, 0), "a", 7)
    assert count(link, (1, 0), "a", 7) == first
    assert count(link, (1, 0), "b", 7) == first + 1
    assert [count(link), count(link)] == [first + 2, first + 3]
    batch = RespondBatchRequest(requests=[request((1, 0), "a", n) for n in (8, 7, 8, 2**64 - 1)])
    counts = [reply.action[1] - first for reply in link.stub.RespondBatch(batch, timeout=60).responses]
    assert counts == [4, 0, 4, 5]


def test_a_round_id_is_not_reused_for_another_price(link):
    first = count(link, (1, 0), "reuse", 1)
    code, text = refusal(link.stub.Respond, request((2, 0), "reuse", 1))
    assert code == "INVALID_ARGUMENT" and "another price" in text
    assert count(link, (1, 0), "reuse", 1) == first


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (request(()), "price has 0 entries"),
        (request((1, 2, 3)), "price has 3 entries"),
        (request((1, math.nan)), "price 2 is nan"),
        (request((-math.inf, 1)), "price 1 is -inf"),
        (request(run_id="x" * 257), "at most 256"),
    ],
)
def test_a_bad_request_is_refused_before_any_round_of_its_batch(link, bad, words):
    before = count(link)
    batch = RespondBatchRequest(requests=[request(), bad])
    for code, text in (refusal(link.stub.Respond, bad), refusal(link.stub.RespondBatch, batch)):
        assert code == "INVALID_ARGUMENT" and words in text
    assert count(link) == before + 1


def test_bytes_that_are_no_request(link):
    assert refusal(link.channel.unary_unary(f"/{SERVICE}/Respond"), b"\xff\xff")[0] == "INVALID_ARGUMENT"


@pytest.mark.parametrize("price", [special.FAILS, special.EXITS])
def test_a_failing_model_tells_the_caller_nothing(link, price):
    before = count(link)
    code, text = refusal(link.stub.Respond, request((price, 0)))
    assert code == "INTERNAL" and str(special.SECRET) not in text
    assert count(link) == before + 1


def test_batch_and_message_limits(link):
    full = RespondBatchRequest(requests=[request()] * MAX_BATCH)
    assert len(link.stub.RespondBatch(full, timeout=60).responses) == MAX_BATCH
    full.requests.append(request())
    assert refusal(link.stub.RespondBatch, full)[0] == "RESOURCE_EXHAUSTED"
    # Over gRPC's default of 4 MiB, a message still gets as far as the check of its length.
    assert "600000 entries" in refusal(link.stub.Respond, request([0.0] * 600_000))[1]
    raw = link.channel.unary_unary(f"/{SERVICE}/Respond")
    assert refusal(raw, bytes(MAX_MESSAGE_BYTES + 1))[0] == "RESOURCE_EXHAUSTED"


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_a_port_in_use_is_an_error(link, host):
    done = run(*FOLLOWER, "serve", *COUNTING, "--listen", f"{host}:{link.name.rpartition(':')[2]}")
    assert (done.returncode, done.stdout) == (2, "")
    assert "in use" in done.stderr and done.stderr.count("\n") == 1


def test_calls_over_the_limit_are_refused_at_once():
    with counting("--hang", 1) as (_, address), calling(address) as link:
        calls = [link.stub.Respond.future(request(), timeout=60) for _ in range(MAX_CALLS)]
        outcomes = (refusal(link.stub.Respond, request(), timeout=1)[0] for _ in range(30))
        assert "RESOURCE_EXHAUSTED" in outcomes
        assert sum(call.done() for call in calls) <= 1  # the probe may have overtaken one


def test_sigterm_answers_calls_in_flight_and_refuses_new_ones():
    with counting(stderr=subprocess.PIPE) as (process, address), calling(address) as link:
        watcher = HealthStub(link.channel).Watch(HealthCheckRequest(), timeout=60)
        assert next(watcher).status == HealthCheckResponse.SERVING
        call = link.stub.Respond.future(request((special.SLEEPS, 2.5)), timeout=60)
        assert process.stdout.readline() == "sleeping\n"
        process.terminate()
        assert next(watcher).status == HealthCheckResponse.NOT_SERVING
        assert call.result().action[1] == 1
        assert refusal(link.stub.Respond, request())[0] in ("UNAVAILABLE", "CANCELLED")
        assert process.wait(30) == 0
        assert "stopped after playing 1 round" in process.stderr.read()


def test_a_second_signal_does_not_wait():
    with counting() as (process, address), calling(address) as link:
        watcher = HealthStub(link.channel).Watch(HealthCheckRequest(), timeout=60)
        next(watcher)
        call = link.stub.Respond.future(request((special.SLEEPS, 100)), timeout=100)
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert next(watcher).status == HealthCheckResponse.NOT_SERVING
        process.terminate()
        assert process.wait(30) == -signal.SIGTERM
        assert call.code().name == "UNAVAILABLE"
