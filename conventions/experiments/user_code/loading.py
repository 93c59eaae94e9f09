"""Finds a model class by a name such as ``bakery.py:Bakery``, and the name of a class."""

import importlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from conventions.atomic import Atomic
from conventions.basics.users_files import is_users_file
from conventions.coupled import Coupled
from conventions.declaring.model import Model
from conventions.dynamic import DynamicCoupled
from conventions.errors import ModelError, brief, did_you_mean, nearest
from conventions.parallel import ParallelAtomic, ParallelCoupled

_FORMS = "Write bakery.py:Bakery, package.module:Class or library:LoadBalancer."
_being_loaded: ContextVar[tuple[ModuleType, str] | None] = ContextVar("loading", default=None)


class _ModelDefined(BaseException):
    """Ends the loading of a script at the point where it would start a batch of its own."""


class _FreshLoader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        # Cached bytecode misses an edit that keeps the file's size, made within the same second.
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)


def load_model(name: str, folder: str | os.PathLike[str] = ".") -> type[Model]:
    """The class that ``name`` names. A file, or a module that is not installed, is in ``folder``.

    If the user's own code fails, its exception is the ``__cause__`` of the ModelError.
    """
    place, _, class_name = (part.strip() for part in name.rpartition(":"))
    if not place or not class_name.isidentifier():
        if not name.strip().endswith(".py"):
            raise ModelError(f"{brief(name)} does not name a model. {_FORMS}")
        place, class_name = name.strip(), ""
    if place.endswith(".py"):
        module = _load_file(Path(folder, Path(place).expanduser()), class_name)
    else:
        module = _import(place, Path(folder))
    models = [key for key in dir(module) if _is_model_class(getattr(module, key, None))]
    if class_name in models:
        model_class: type[Model] = getattr(module, class_name)
        return model_class
    if not models:
        raise ModelError(f"{place} defines no model: no class derived from Atomic or Coupled.")
    if not class_name:
        raise ModelError(f"Say which model, as in {place}:{models[0]}. {did_you_mean('', models)}")
    raise ModelError(f"{place} has no model '{class_name}'. {did_you_mean(class_name, models)}")


@contextmanager
def freshly_loaded(name: str) -> Iterator[type[Model]]:
    """The model as its file and those beside it are now. This program's imports are put back."""
    place = name.rpartition(":")[0]
    if not place.endswith(".py"):
        yield load_model(name)
        return
    folder, search_path = Path(place).resolve().parent, sys.path.copy()

    def taken_out() -> dict[str, ModuleType]:
        names = [
            key
            for key, module in list(sys.modules.items())
            if not key.startswith("__") and is_users(module)
            if Path(vars(module).get("__file__") or min(module.__path__)).is_relative_to(folder)
        ]
        return {key: sys.modules.pop(key) for key in names}

    imported = taken_out()
    try:
        yield load_model(name)
    finally:
        taken_out()
        sys.modules.update(imported)
        sys.path[:] = search_path


def model_name(model_class: type) -> str:
    """The name that loads this class from the present folder, or "" if there is none."""
    name, module = model_class.__name__, sys.modules.get(model_class.__module__)
    file = getattr(module, "__file__", None)
    if module is None or getattr(module, name, None) is not model_class:
        return ""
    if not file or not os.path.isfile(file):
        return ""
    if is_users(module) and not module.__package__:
        return f"{relative_path(file, '.')}:{name}" if file.endswith(".py") else ""
    full_name = module.__spec__.name if module.__spec__ else module.__name__
    package = full_name.partition(".")[0]
    is_exported = getattr(sys.modules.get(package), name, None) is model_class
    return f"{package if is_exported else full_name}:{name}"


def relative_path(path: str | Path, start: str | Path) -> str:
    """``path`` as seen from the folder ``start``, with forward slashes."""
    try:
        return Path(os.path.relpath(Path(path).resolve(), Path(start).resolve())).as_posix()
    except ValueError:  # On another drive.
        return Path(path).resolve().as_posix()


def is_users(module: ModuleType | None) -> bool:
    """Whether this is the user's own Python code, as opposed to something installed."""
    if getattr(module, "__name__", None) == "__main__":
        return True
    names = getattr(module, "__dict__", {})
    file = names.get("__file__")
    if file is None:  # A folder with no __init__.py has only a path.
        return any(map(is_users_file, names.get("__path__") or ()))
    return isinstance(file, str) and file.endswith(".py") and is_users_file(file)


def stop_if_only_loading() -> None:
    """Keep a script with no main guard from running its batch when only its model is wanted."""
    loading = _being_loaded.get()
    if loading is not None and hasattr(*loading):
        raise _ModelDefined


def _is_model_class(value: object) -> bool:
    kinds = (Atomic, Coupled, DynamicCoupled, ParallelAtomic, ParallelCoupled)
    return isinstance(value, type) and issubclass(value, kinds) and value not in kinds


def _search_in(folder: Path) -> None:
    entry = str(folder.resolve())
    if entry in sys.path:
        sys.path.remove(entry)
    sys.path.insert(0, entry)
    importlib.invalidate_caches()


def _load_file(path: Path, class_name: str) -> ModuleType:
    if not path.is_file():
        match = nearest(path.name, [other.name for other in path.parent.glob("*.py")])
        advice = f" Did you mean '{path.with_name(match)}'?" if match else ""
        raise ModelError(f"There is no file {path}.{advice}")
    file = path.resolve()
    name = file.stem.replace(".", "_")
    # A model in queue.py must not take the place of Python's own module.
    while (
        name in sys.stdlib_module_names
        or name in ("__main__", "conventions", "library")
        or (name in sys.modules and not is_users(sys.modules[name]))
    ):
        name += "_"
    _search_in(file.parent)
    spec = importlib.util.spec_from_file_location(name, file, loader=_FreshLoader(name, str(file)))
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    token = _being_loaded.set((module, class_name))
    try:
        with suppress(_ModelDefined):
            spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise _failed(str(path), error) from error
    finally:
        _being_loaded.reset(token)
    return module


def _import(name: str, folder: Path) -> ModuleType:
    if not all(part.isidentifier() for part in name.split(".")):
        raise ModelError(f"{brief(name)} is neither a .py file nor a module. {_FORMS}")
    package = name.partition(".")[0]
    if package not in sys.modules and importlib.util.find_spec(package) is None:
        _search_in(folder)
    try:
        return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            match = nearest(name, ["library", *(file.name for file in folder.glob("*.py"))])
            advice = f"Did you mean '{match}'?" if match else _FORMS
            raise ModelError(f"There is no module '{name}'. {advice}") from None
        raise _failed(name, error) from error


def _failed(place: str, error: BaseException) -> ModelError:
    reason = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
    return ModelError(f"Loading {place} failed. {reason}")
