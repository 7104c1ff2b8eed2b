from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class RespondRequest(_message.Message):
    __slots__ = ("price", "run_id", "round")
    PRICE_FIELD_NUMBER: _ClassVar[int]
    RUN_ID_FIELD_NUMBER: _ClassVar[int]
    ROUND_FIELD_NUMBER: _ClassVar[int]
    price: _containers.RepeatedScalarFieldContainer[float]
    run_id: str
    round: int
    def __init__(self, price: _Optional[_Iterable[float]] = ..., run_id: _Optional[str] = ..., round: _Optional[int] = ...) -> None: ...

class RespondResponse(_message.Message):
    __slots__ = ("action", "payoff", "latency", "context", "missing", "sold_out")
    class ContextEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Values
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Values, _Mapping]] = ...) -> None: ...
    ACTION_FIELD_NUMBER: _ClassVar[int]
    PAYOFF_FIELD_NUMBER: _ClassVar[int]
    LATENCY_FIELD_NUMBER: _ClassVar[int]
    CONTEXT_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    SOLD_OUT_FIELD_NUMBER: _ClassVar[int]
    action: _containers.RepeatedScalarFieldContainer[float]
    payoff: float
    latency: _containers.RepeatedScalarFieldContainer[float]
    context: _containers.MessageMap[str, Values]
    missing: _containers.RepeatedScalarFieldContainer[int]
    sold_out: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, action: _Optional[_Iterable[float]] = ..., payoff: _Optional[float] = ..., latency: _Optional[_Iterable[float]] = ..., context: _Optional[_Mapping[str, Values]] = ..., missing: _Optional[_Iterable[int]] = ..., sold_out: _Optional[_Iterable[int]] = ...) -> None: ...

class Values(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, values: _Optional[_Iterable[float]] = ...) -> None: ...

class RespondBatchRequest(_message.Message):
    __slots__ = ("requests",)
    REQUESTS_FIELD_NUMBER: _ClassVar[int]
    requests: _containers.RepeatedCompositeFieldContainer[RespondRequest]
    def __init__(self, requests: _Optional[_Iterable[_Union[RespondRequest, _Mapping]]] = ...) -> None: ...

class RespondBatchResponse(_message.Message):
    __slots__ = ("responses",)
    RESPONSES_FIELD_NUMBER: _ClassVar[int]
    responses: _containers.RepeatedCompositeFieldContainer[RespondResponse]
    def __init__(self, responses: _Optional[_Iterable[_Union[RespondResponse, _Mapping]]] = ...) -> None: ...
