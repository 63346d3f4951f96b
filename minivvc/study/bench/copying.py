"""A bench loads each strategy once, and packs it with its author's modules. Each encode unpacks a copy of its own."""

import io
import pickle
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from minivvc.common.errors import UsageError
from minivvc.jit.plugins.deferred import Compilable
from minivvc.jit.plugins.marks import classes
from minivvc.strategy.failures import describe
from minivvc.strategy.finding.loader import load, settable_options, split_file_form
from minivvc.strategy.options import parse_options
from minivvc.strategy.running import Search, Strategy

NOT_AUTHORS = {"minivvc", "minivvc_strategies", "__main__", "__mp_main__", *sys.stdlib_module_names}
_CACHED = type(cache(int))


class Packed(NamedTuple):
    data: bytes  # the pickle of a function that returns the strategy
    package: str  # that the strategy comes from
    path: list[str]  # where it finds what it imports


class Copy:
    """A fresh copy of a strategy. Within `with`, it has its own copies of any modules that it imports as it runs."""

    def __init__(self, packed: Packed) -> None:
        self._package, self._path = packed.package, list(dict.fromkeys(packed.path + sys.path))
        self._modules: dict[str, ModuleType] = {}
        self._shared = {name.partition(".")[0] for name in sys.modules}
        with self:
            self.strategy = _unpickle(packed.data)()

    def __enter__(self) -> None:
        sys.modules.update(self._modules)
        self._count, self._others_path, sys.path = len(sys.modules), sys.path, self._path

    def __exit__(self, *_: object) -> None:
        sys.path = self._others_path
        if len(sys.modules) != self._count:
            self._modules = _authors_modules(self._package, self._shared)
        for name in self._modules:
            sys.modules.pop(name, None)


def pack(wanted: str | Search, strategy: Strategy) -> Packed:
    """Freeze a strategy that has just been loaded, with the globals that it uses."""
    package = str(getattr(getattr(strategy.search, "func", strategy.search), "__module__", "")).partition(".")[0]
    if not strategy.is_shipped:  # those keep no state, and are part of minivvc's checksum
        try:
            return Packed(_by_value(strategy, _authors_modules(package, set())), package, sys.path.copy())
        except Exception as error:  # a global such as a lock, or a session of ONNX Runtime
            if callable(wanted):
                remedy = "make that object in a function under functools.cache, or use FILE.py:FUNCTION"
                raise UsageError(f"strategy {strategy.name} cannot be copied ({describe(error)}); {remedy}") from None
    file = strategy.source if split_file_form(str(wanted)) else None
    again = partial(_run_again, str(wanted), file, file.read_bytes()) if file else partial(load, wanted)
    return Packed(pickle.dumps(again), package, sys.path.copy())


def _by_value(strategy: Strategy, modules: dict[str, ModuleType]) -> bytes:
    taught = [cls for cls in classes if cls.__module__ in ("__main__", *modules)]
    with ExitStack() as stack:
        for module in modules.values():
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        _Pickler(file := io.BytesIO()).dump(partial(_with_classes, strategy, taught))
    _unpickle(file.getvalue())  # to find now what would fail in a worker
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle copies an author's functions, but would only name those that a decorator has wrapped."""

    def reducer_override(self, value: Any) -> Any:
        by_value = ("__main__", *cloudpickle.list_registry_pickle_by_value())
        if isinstance(value, Compilable) and value.__module__ in by_value:
            return value.decorator(), (value.py_func,)
        if isinstance(value, _CACHED) and value.__module__ in by_value:
            return lru_cache(**value.cache_parameters()), (value.__wrapped__,)
        return super().reducer_override(value)


def _unpickle(packed: bytes) -> Callable[[], Strategy]:
    cloudpickle.cloudpickle._DYNAMIC_CLASS_TRACKER_BY_ID.clear()  # or all copies would share the author's classes
    return pickle.loads(packed)  # type: ignore[no-any-return]


def _with_classes(strategy: Strategy, taught: list[type]) -> Strategy:
    classes.extend(taught)
    return strategy


def _run_again(wanted: str, file: Path, source: bytes) -> Strategy:
    """Copy what cannot be pickled, by running its file as it was when the bench started."""
    _, name, settings = split_file_form(wanted) or ("", "", "")
    module = sys.modules["_minivvc_copy"] = ModuleType("_minivvc_copy")
    module.__file__ = str(file)
    exec(compile(source, file, "exec"), vars(module))
    function = getattr(module, name)
    return load(partial(function, **parse_options(name, settable_options(function), settings.split(",")[1:])))


def _authors_modules(package: str, shared: set[str]) -> dict[str, ModuleType]:
    """Find the modules of plain Python that are not installed, or that are in the strategy's own package."""
    found, others = {}, NOT_AUTHORS | shared
    for name, module in sys.modules.copy().items():
        file, top = str(getattr(module, "__dict__", {}).get("__file__")), name.partition(".")[0]
        is_own = top == package or not ("site-packages" in file or "dist-packages" in file)
        if file.endswith(".py") and top not in others and module.__name__ == name and is_own:
            found[name] = module
    return found
