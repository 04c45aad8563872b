"""Names that are found on first use: a package's API, and released names that have moved.

Each package's `_moved.py` has two tables: `MODULES` from old module to new, and `NAMES` from
`module:name` to `module:name`. An old name and its new one are the same object.
"""

import ast
import inspect
import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MODULES: dict[str, str] = {}
_NAMES: dict[str, str] = {}


class _Forwarding(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [each for each in dir(self) if not each.startswith("_")]
        if home := _NAMES.get(f"{self.__name__}:{name}") or self._declared_home(name):
            module, _, name = home.partition(":")
            return getattr(import_module(module), name)
        if f"{self.__name__}.{name}" in _MODULES:
            return import_module(f"{self.__name__}.{name}")
        if self.__name__ in _MODULES and not name.startswith("__"):
            return getattr(import_module(_MODULES[self.__name__]), name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        moved = [old.partition(":")[2] for old in _NAMES if old.startswith(f"{self.__name__}:")]
        kept = dir(import_module(_MODULES[self.__name__])) if self.__name__ in _MODULES else []
        return sorted({*vars(self), *vars(self).get("__all__", ()), *moved, *kept})

    def _declared_home(self, name: str) -> str:
        """Return where the imports that type checkers read take a name of the API from."""
        if name in vars(self).get("__all__", ()):
            for node in ast.walk(ast.parse(inspect.getsource(self))):
                if isinstance(node, ast.ImportFrom) and name in [each.name for each in node.names]:
                    _NAMES[f"{self.__name__}:{name}"] = f"{node.module}:{name}"
        return _NAMES.get(f"{self.__name__}:{name}", "")


class _MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in _MODULES:
            return None
        is_package = any(old.startswith(f"{name}.") for old in _MODULES)
        return ModuleSpec(name, self, is_package=is_package)

    def exec_module(self, module: ModuleType) -> None:
        import_module(_MODULES[module.__name__])  # so that a missing ROS fails the import
        forward(module.__name__)


def forward(module: str) -> None:
    """Let a module give the names in its `__all__`, and those that have moved out of it."""
    sys.modules[module].__class__ = _Forwarding
    if "." not in module:
        tables = import_module(f"{module}._moved")
        _MODULES.update(tables.MODULES)
        _NAMES.update(tables.NAMES)


# First, so that a compiled or cached module that an upgrade left at an old path is never loaded.
sys.meta_path.insert(0, _MovedModules())
