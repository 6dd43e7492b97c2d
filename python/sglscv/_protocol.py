"""The messages of oracle.proto.

They are built from its descriptor, in a pool of their own. Generated code would be tied to one
range of protobuf versions, and would clash with a user's own copy.
"""
from importlib import resources
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory  # type: ignore[import]

SERVICE = "sglscv.oracle.v1.OracleService"

_pool = descriptor_pool.DescriptorPool()
_descriptors = resources.files("sglscv").joinpath("oracle.binpb").read_bytes()
for _file in descriptor_pb2.FileDescriptorSet.FromString(_descriptors).file:
    _pool.AddSerializedFile(_file.SerializeToString())

_factory: Any = message_factory
# GetMessageClass came with protobuf 4.22, and GetPrototype went with 6.
_class_of = getattr(_factory, "GetMessageClass", None) or _factory.MessageFactory(_pool).GetPrototype


def _message(name: str) -> Any:
    return _class_of(_pool.FindMessageTypeByName("sglscv.oracle.v1." + name))


Problem = _message("Problem")
DescribeRequest = _message("DescribeRequest")
DescribeResponse = _message("DescribeResponse")
EvaluateRequest = _message("EvaluateRequest")
EvaluateResponse = _message("EvaluateResponse")
EvaluateLevelRequest = _message("EvaluateLevelRequest")


def sizes(problem: Any) -> list[int]:
    """Return the length of u on each level, from level 0 on."""
    found = [problem.size]
    for level in problem.levels:
        found.append(level.size or found[-1])
    return found
