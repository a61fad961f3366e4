"""Tells the project's code and its dependencies from the user's."""

import sys
from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path
from traceback import walk_tb
from types import FrameType, ModuleType


def is_own(module: str, modules: list[str]) -> bool:
    return any(module == own or module.startswith(f"{own}.") for own in modules)


def own_module(frame: FrameType, modules: list[str]) -> str | None:
    """The name of the frame's module, if it is the project's."""
    path = Path(frame.f_code.co_filename)
    name = frame.f_globals.get("__name__")
    if name in ("__main__", "__mp_main__"):
        name = getattr(frame.f_globals.get("__spec__"), "name", None) or _name_of_script(path)
    if not isinstance(name, str) or not is_own(name, modules):
        return None
    # The user's code, when it is run by `exec`, has our globals but not our file.
    return name if path.stem in (name.rpartition(".")[2], "__init__") else None


def _name_of_script(path: Path) -> str | None:
    names = [path.stem]
    for folder in path.absolute().parents:
        if not (folder / "__init__.py").exists():
            break
        names.insert(0, folder.name)
    # A script that only bears the name of a package, as its launcher does, is not in it.
    return None if len(names) == 1 and path.stem in sys.modules else ".".join(names)


def is_public_type(error: BaseException, modules: list[str]) -> bool:
    """Whether it comes from the project, from Python or from a dependency. Any other may be the user's."""
    kind = type(error)
    module, package = sys.modules.get(kind.__module__), _package(kind.__module__)
    # `type(name, …)` makes a class of any name in the module that calls it.
    if "<locals>" not in kind.__qualname__ and not hasattr(module, kind.__qualname__.partition(".")[0]):
        return False
    if is_own(kind.__module__, modules) or is_own(getattr(getattr(module, "__spec__", None), "name", ""), modules):
        return True
    if package in sys.stdlib_module_names:
        # A user's file may have the name of a standard module.
        home = getattr(module, "__file__", None)
        return home is None or Path(home).is_relative_to(sys.base_prefix) or hasattr(sys, "frozen")
    frames = [frame for frame, _ in walk_tb(error.__traceback__)]
    # What calls the project may be the user's program, even if it is installed.
    callers = takewhile(lambda frame: not own_module(frame, modules), frames)
    if any(_package(str(frame.f_globals.get("__name__"))) == package for frame in callers):
        return False
    return package in _dependencies((frame for frame in frames if own_module(frame, modules)), modules)


def _dependencies(own_frames: Iterable[FrameType], modules: list[str]) -> set[str]:
    """The installed packages that the project imports, directly or not. An installed host is not among them."""
    loaded: dict[str, list[ModuleType]] = {}
    for name, module in sys.modules.copy().items():
        if type(module) is ModuleType:
            loaded.setdefault(_package(name), []).append(module)
    # An import inside a function leaves no global.
    waiting = {_package(name) for frame in own_frames for name in frame.f_code.co_names}
    for own in modules:
        waiting |= _imports(loaded.get(_package(own), []))
    found: set[str] = set()
    while waiting:
        package = waiting.pop()
        if package not in found and any(map(_is_installed, loaded.get(package, []))):
            found.add(package)
            waiting |= _imports(loaded[package])
    return found


def _imports(package: list[ModuleType]) -> set[str]:
    names = set()
    for module in package:
        for value in vars(module).copy().values():
            # Not `isinstance`, which would wake a lazy proxy.
            if type(value) is ModuleType:
                names.add(value.__name__)
            elif issubclass(type(value), (type, type(_imports))):
                names.add(value.__module__)
    return {_package(name) for name in names if isinstance(name, str)}


def _is_installed(module: ModuleType) -> bool:
    folders = Path(vars(module).get("__file__") or "").parts
    is_bundled = hasattr(sys, "frozen") and module.__name__ != "__main__"
    return is_bundled or "site-packages" in folders or "dist-packages" in folders


def _package(module: str) -> str:
    return module.partition(".")[0]
