"""Copies of a user's rule that share no state with it.

A rule that has been through one run remembers that run's last prices. If it started another run,
it would see the future. `copy.deepcopy` is no help, since it returns functions and classes as they
are. cloudpickle is none either, since within one process it restores the very same class, and it
refers to anything importable by name. So `Snapshot` extends pickle to copy the user's functions
and classes, with their closures, default arguments, attributes and the globals that they name.

Three things are shared and not copied: modules, the code of installed packages, and objects that
cannot be pickled, such as locks and open files.
"""

import abc
import contextlib
import copy
import functools
import io
import pickle
import sys
import sysconfig
import types
from collections.abc import Iterator
from typing import Any

import cloudpickle

from windowlib.errors import warn

PROTOCOL = 4  # protocol 5 could leave an array's memory shared with its copy
PLAIN_TYPES = {type(None), bool, int, float, str, bytes, tuple, list, dict, set, frozenset}
WRAPPERS = (staticmethod, classmethod, property)
FUNCTION_ATTRIBUTES = ("__defaults__", "__kwdefaults__", "__dict__", "__module__", "__qualname__")
DESCRIPTORS = (types.MemberDescriptorType, types.GetSetDescriptorType)  # each class makes its own


class Snapshot:
    """A rule, and the state that it had when the snapshot was taken."""

    def __init__(self, rule: Any) -> None:
        self.rule = rule
        self._pickled, self._shared = _dump(rule)

    def __reduce__(self) -> tuple[Any, ...]:
        return _snapshot_of, (ByValue(self.unused()),)

    def copy(self) -> Any:
        """Return an independent copy of the rule as it was."""
        try:
            return _Unpickler(self._pickled, self._shared).load()
        except Exception:  # an object's own code for pickling can fail in any way
            warn(
                [],
                f"{getattr(self.rule, '__name__', type(self.rule).__name__)} could not be copied "
                "whole. If it keeps state, that state may carry later prices into this run.",
            )
            return copy.deepcopy(self.rule)

    def has_changed(self) -> bool:
        return _dump(self.rule)[0] != self._pickled

    def unused(self) -> Any:
        """Return the rule itself if its state is still as it was, and otherwise a copy."""
        return self.copy() if self.has_changed() else self.rule


class ByValue:
    """Lets the standard pickle save a closure or a copied rule, which it cannot find by name."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __getstate__(self) -> bytes:
        return bytes(cloudpickle.dumps(self.value))

    def __setstate__(self, state: bytes) -> None:
        self.value = pickle.loads(state)


def independent_copy(rule: Any) -> Any:
    return Snapshot(rule).copy()


def _snapshot_of(saved: ByValue) -> Snapshot:
    return Snapshot(saved.value)


def _dump(rule: Any) -> tuple[bytes, list[Any]]:
    """Return the pickle and what it shares. It is empty if the rule cannot be pickled."""
    file = io.BytesIO()
    pickler = _Pickler(file)
    try:
        pickler.dump(rule)
    except Exception:
        return b"", []
    return file.getvalue(), pickler.shared


class _Namespace:
    """Stands for a module's globals, so that the copies of its functions get one dict."""

    def __init__(self, names: dict[str, Any]) -> None:
        self.names = names


class _Shared:
    """Marks a value that the copy is to refer to, whatever its type."""

    def __init__(self, value: Any) -> None:
        self.value = value


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, PROTOCOL)
        self.shared: list[Any] = []
        self._namespaces: dict[int, _Namespace] = {}

    def persistent_id(self, value: Any) -> int | None:
        if _is_copied(value):
            return None
        self.shared.append(value.value if isinstance(value, _Shared) else value)
        return len(self.shared) - 1

    def reducer_override(self, value: Any) -> Any:
        """Each is made empty and filled afterwards, since it may refer to itself."""
        if isinstance(value, types.FunctionType):
            return self._reduce_function(value)
        if isinstance(value, type):
            return _reduce_class(value)
        if isinstance(value, types.CellType):
            contents = []
            with contextlib.suppress(ValueError):  # the variable has no value yet
                contents = [value.cell_contents]
            return types.CellType, (), contents, None, None, _fill_cell
        if isinstance(value, _Namespace):
            return dict, (_Shared(value.names),)
        if type(value) is property:
            return property, (value.fget, value.fset, value.fdel)
        if type(value) in WRAPPERS:
            return type(value), (value.__func__,)
        return NotImplemented

    def _reduce_function(self, function: types.FunctionType) -> tuple[Any, ...]:
        names = function.__globals__
        namespace: _Namespace | _Shared = _Shared(names)
        used = {}
        if _is_users_module(names.get("__name__")):
            namespace = self._namespaces.setdefault(id(names), _Namespace(names))
            used = {name: names[name] for name in _names_in(function.__code__) if name in names}
        arguments = function.__code__, namespace, function.__name__, None, function.__closure__
        attributes = {name: getattr(function, name) for name in FUNCTION_ATTRIBUTES}
        return types.FunctionType, arguments, (attributes, used), None, None, _fill_function


class _Unpickler(pickle.Unpickler):
    def __init__(self, pickled: bytes, shared: list[Any]) -> None:
        super().__init__(io.BytesIO(pickled))
        self._shared = shared

    def persistent_load(self, index: int) -> Any:
        return self._shared[index]


def _is_copied(value: Any) -> bool:
    if type(value) in PLAIN_TYPES or type(value) in (*WRAPPERS, types.CellType, _Namespace):
        return True
    if isinstance(value, _Shared | types.ModuleType):
        return False
    if isinstance(value, types.FunctionType):  # a library's decorator holds the user's function
        return bool(value.__closure__) or _is_users_module(value.__globals__.get("__name__"))
    if isinstance(value, type):
        return type(value) in (type, abc.ABCMeta) and _is_users_module(value.__module__)
    try:
        return not isinstance(value.__reduce_ex__(PROTOCOL), str)  # a string names a singleton
    except Exception:
        return False


@functools.cache
def _is_users_module(name: str | None) -> bool:
    if name == "__main__" or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__file__", None)
    if file is None or name.partition(".")[0] == "windowlib":
        return False
    installed = "site-packages" in file or "dist-packages" in file
    return not (installed or file.startswith(sysconfig.get_path("stdlib")))


def _names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)


def _reduce_class(kind: type) -> tuple[Any, ...]:
    declared: dict[str, Any] = {"__qualname__": kind.__qualname__}
    attributes = {}
    for name, value in vars(kind).items():
        if isinstance(value, DESCRIPTORS) or name in ("_abc_impl", "__slotnames__"):
            continue
        is_method = isinstance(value, (types.FunctionType, *WRAPPERS))
        if name.startswith("__") and not is_method:  # Python's own, such as __slots__
            declared[name] = _Shared(value)
        else:
            attributes[name] = value
    return type(kind), (kind.__name__, kind.__bases__, declared), attributes, None, None, _fill


def _fill(target: Any, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(target, name, value)


def _fill_cell(cell: types.CellType, contents: list[Any]) -> None:
    if contents:
        cell.cell_contents = contents[0]


def _fill_function(function: types.FunctionType, state: tuple[dict[str, Any], ...]) -> None:
    attributes, used_globals = state
    _fill(function, attributes)
    function.__globals__.update(used_globals)
