"""The use of a package's submodules without the cost of importing the package."""

import importlib.util
import sys
from typing import Any


def defer_import(name: str) -> None:
    """The package's own code runs only once something that it defines is asked for."""
    if name in sys.modules:
        return
    spec = importlib.util.find_spec(name)
    assert spec is not None and spec.loader is not None
    package, loader = importlib.util.module_from_spec(spec), spec.loader

    def on_first_use(attribute: str) -> Any:
        if attribute.startswith("__") and attribute != "__all__":
            raise AttributeError(attribute)
        del package.__getattr__
        loader.exec_module(package)
        return getattr(package, attribute)

    vars(package)["__getattr__"] = on_first_use
    sys.modules[name] = package
    parent, _, own_name = name.rpartition(".")
    setattr(sys.modules[parent], own_name, package)
