"""gRPC's standard health and reflection services.

gRPC's own packages for them each demand the protobuf of their day, so that installing one would upgrade it
under a user's other libraries. The messages have a pool of their own, since a program may import those too.
"""

import threading
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import grpc
from google.protobuf import descriptor_pool, message_factory, text_format
from google.protobuf.descriptor_pb2 import FileDescriptorProto, FileDescriptorSet

from watchlearn.v1 import follower_pb2
from watchlearn.wire import SERVICE

from .channel import POLL_SECONDS


def _renamed(file: FileDescriptorProto, package: str) -> FileDescriptorProto:
    text = text_format.MessageToString(file).replace(file.package, package)
    renamed = text_format.Parse(text, FileDescriptorProto())
    renamed.name = f"{package.replace('.', '/')}/reflection.proto"
    return renamed


_HEALTH = "grpc.health.v1.Health"
_REFLECTIONS = "grpc.reflection.v1.ServerReflection", "grpc.reflection.v1alpha.ServerReflection"
_POOL: Any = descriptor_pool.DescriptorPool()
_POOL.AddSerializedFile(follower_pb2.DESCRIPTOR.serialized_pb)
for _file in FileDescriptorSet.FromString((files("watchlearn.v1") / "standard.binpb").read_bytes()).file:
    _POOL.AddSerializedFile(_file.SerializeToString())
    if _file.package == "grpc.reflection.v1alpha":  # v1 is the same file under another package name
        _POOL.AddSerializedFile(_renamed(_file, "grpc.reflection.v1").SerializeToString())


def health(draining: threading.Event) -> grpc.GenericRpcHandler:
    def status(request: Any) -> str:
        if request.service not in ("", SERVICE):
            return "SERVICE_UNKNOWN"
        return "NOT_SERVING" if draining.is_set() else "SERVING"

    def check(request: Any, call: grpc.ServicerContext) -> dict[str, str]:
        if status(request) == "SERVICE_UNKNOWN":
            call.abort(grpc.StatusCode.NOT_FOUND, "no service has that name")
        return {"status": status(request)}

    def watch(request: Any, call: grpc.ServicerContext) -> Iterator[dict[str, str]]:
        yield {"status": (first := status(request))}
        while call.is_active() and not draining.wait(POLL_SECONDS):
            pass
        if status(request) != first:
            yield {"status": status(request)}

    methods: dict[str, grpc.RpcMethodHandler[Any, Any]] = {
        "Check": grpc.unary_unary_rpc_method_handler(check, *_codec(_HEALTH)),
        "Watch": grpc.unary_stream_rpc_method_handler(watch, *_codec(_HEALTH)),
    }
    return grpc.method_handlers_generic_handler(_HEALTH, methods)


def reflection() -> list[grpc.GenericRpcHandler]:
    return [_reflection(service) for service in _REFLECTIONS]


def _reflection(service: str) -> grpc.GenericRpcHandler:
    def info(requests: Iterator[Any], _call: grpc.ServicerContext) -> Iterator[dict[str, Any]]:
        return ({"original_request": request, **_describe(request)} for request in requests)

    method: grpc.RpcMethodHandler[Any, Any] = grpc.stream_stream_rpc_method_handler(info, *_codec(service))
    return grpc.method_handlers_generic_handler(service, {"ServerReflectionInfo": method})


def _describe(request: Any) -> dict[str, Any]:
    asked = request.WhichOneof("message_request")
    if asked == "list_services":
        names = SERVICE, _HEALTH, *_REFLECTIONS
        return {"list_services_response": {"service": [{"name": name} for name in names]}}
    if asked == "all_extension_numbers_of_type":  # there are none
        return {"all_extension_numbers_response": {"base_type_name": request.all_extension_numbers_of_type}}
    try:
        if asked == "file_by_filename":
            file = _POOL.FindFileByName(request.file_by_filename)
        else:
            file = _file_of(request.file_containing_symbol)
    except KeyError:
        code, words = grpc.StatusCode.NOT_FOUND.value
        return {"error_response": {"error_code": code, "error_message": words}}
    return {"file_descriptor_response": {"file_descriptor_proto": [file.serialized_pb]}}


def _file_of(symbol: str) -> Any:
    """A pool finds services and messages by itself, but not their methods."""
    try:
        return _POOL.FindFileContainingSymbol(symbol)
    except KeyError:
        return _POOL.FindMethodByName(symbol).containing_service.file


def _codec(service: str) -> tuple[Any, Any]:
    """Reads a request of the service, and writes a response from a dictionary of its fields."""
    method = _POOL.FindServiceByName(service).methods[0]
    request, response = map(message_factory.GetMessageClass, (method.input_type, method.output_type))
    return request.FromString, lambda fields: response(**fields).SerializeToString()
