"""A user's functions as bytes, for workers that cannot import them."""

import io
import marshal
import pickle
from collections.abc import Callable
from functools import lru_cache
from types import CodeType
from typing import Any

import cloudpickle

from mmdn.core.errors import InputError
from mmdn.problems.python.frames import is_users

_CACHED = type(lru_cache(len))


def pickle_functions(functions: Any) -> bytes:
    stream = io.BytesIO()
    try:
        _Pickler(stream).dump(functions)
    except Exception as error:
        raise _make_sending_error(error) from error
    return stream.getvalue()


def unpickle_functions(data: bytes) -> Any:
    try:
        return pickle.loads(data)
    except Exception as error:
        raise _make_sending_error(error) from error


class _Pickler(cloudpickle.Pickler):
    """cloudpickle drops the file names that tracebacks need, and sends only the name of a cached function."""

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, CodeType):
            return marshal.loads, (marshal.dumps(obj),)
        if isinstance(obj, _CACHED):
            code = getattr(obj.__wrapped__, "__code__", None)
            if code and is_users(code.co_filename):
                return _add_cache, (obj.__wrapped__, obj.cache_parameters())
        return super().reducer_override(obj)


def _add_cache(function: Callable, parameters: dict[str, Any]) -> Callable:
    return lru_cache(**parameters)(function)


def _make_sending_error(error: Exception) -> InputError:
    return InputError(
        f"The functions cannot be sent to workers: {error}. Make that object inside the function, or keep it in a "
        "module that the workers can import, or pass a concurrent.futures.ThreadPoolExecutor as workers.",
        field="workers",
    )
