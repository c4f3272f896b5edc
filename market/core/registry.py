"""One kind of registry for every seam: built-ins, entry points and plug-in files fill it."""

import importlib
import pkgutil
from collections.abc import Callable
from importlib.util import find_spec
from typing import Generic, TypeVar

from market.core.errors import InputError, suggest

T = TypeVar("T")


class Registry(Generic[T]):
    """Things found by name.

    The modules of `packages` are imported at the first look-up and register themselves, so a new
    built-in is a new file and heavy libraries load only when they are needed. With `module`,
    it is the module of that name in each of their subpackages.
    """

    def __init__(self, what: str, *packages: str, module: str | None = None) -> None:
        self.what, self._module = what, module
        self._unread = list(packages)
        self._items: dict[str, T] = {}

    def register(self, name: str) -> Callable[[T], T]:
        """A decorator that makes a class or function available under `name`."""

        def add(item: T) -> T:
            taken = self._items.get(name)
            if taken is not None and _origin(taken) != _origin(item):
                raise InputError(f"the {self.what} '{name}' is already defined by {_origin(taken)}")
            self._items[name] = item
            return item

        return add

    def __getitem__(self, name: str) -> T:
        if name not in self:
            raise InputError(f"unknown {self.what} '{name}'; {suggest(name, self._items)}")
        return self._items[name]

    def __contains__(self, name: object) -> bool:
        self._discover()
        return name in self._items

    def items(self) -> list[tuple[str, T]]:
        self._discover()
        return sorted(self._items.items(), key=lambda pair: pair[0])

    def names(self) -> list[str]:
        return [name for name, _ in self.items()]

    def summaries(self) -> dict[str, str]:
        """The first line of each item's docstring."""
        return {name: (item.__doc__ or "").strip().split("\n")[0] for name, item in self.items()}

    def _discover(self) -> None:
        while self._unread:
            package = importlib.import_module(self._unread.pop())
            for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
                if self._module is None:
                    importlib.import_module(module.name)
                elif module.ispkg and find_spec(f"{module.name}.{self._module}"):
                    importlib.import_module(f"{module.name}.{self._module}")


def _origin(item: object) -> str:
    return f"{getattr(item, '__module__', '')}.{getattr(item, '__qualname__', item)}"
