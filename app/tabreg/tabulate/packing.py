"""Arrays that are mostly zeros, as short text in a JSON document."""

import base64
import math
import zlib
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt, PlainSerializer, PlainValidator

from tabreg.documents.base import Document

# No array that tabreg writes is larger, so a file that asks for more is damaged or hostile.
_MOST_BYTES = 1 << 29


class _PackedArray(Document):
    dtype: Literal["<i4", "<i8", "<f8"]
    shape: list[NonNegativeInt] = Field(max_length=4)
    data: str = Field(description="The bytes in C order, compressed by zlib, in base 64.")


def _packed(array: NDArray[Any]) -> dict[str, object]:
    little = array.astype(array.dtype.newbyteorder("<"), copy=False)
    data = base64.b64encode(zlib.compress(little.tobytes(), 1)).decode()
    return {"dtype": little.dtype.str, "shape": list(array.shape), "data": data}


def _unpacked(given: object) -> NDArray[Any]:
    if isinstance(given, np.ndarray):
        return given
    packed = _PackedArray.model_validate(given)
    size = math.prod(packed.shape) * np.dtype(packed.dtype).itemsize
    if size > _MOST_BYTES:
        raise ValueError("an array is too large")
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(packed.data), size + 1)
    except zlib.error:
        raise ValueError("an array cannot be unpacked") from None
    return np.frombuffer(data, packed.dtype).reshape(packed.shape)


Packed = Annotated[NDArray[Any], PlainValidator(_unpacked), PlainSerializer(_packed)]
