"""Every public name is offered by its wing, documented, and in the reference."""

import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
from typing import Protocol

import pytest
from projects import REPOSITORY

import gridpipe

OFFERED_AS_MODULES = ("gridpipe.models.coverage", "gridpipe.models.fourier")
WINGS = [each.name for each in pkgutil.iter_modules(gridpipe.__path__) if not each.name.startswith("_")]


def modules(wing):
    """A wing's front, and then its public modules."""
    front = importlib.import_module(f"gridpipe.{wing}")
    names = [each.name for each in pkgutil.walk_packages(getattr(front, "__path__", []), f"gridpipe.{wing}.")]
    inner = [importlib.import_module(name) for name in names if "._" not in name]
    return [front, *(each for each in inner if getattr(each, "__all__", None))]


def callables(wing):
    for item in {
        getattr(each, name)
        for each in modules(wing)
        for name in each.__all__
        if callable(getattr(each, name))
    }:
        if not getattr(item, "__module__", "").startswith("gridpipe"):
            continue
        yield item
        for name, member in vars(item).items() if inspect.isclass(item) else ():
            is_public = name == "__call__" or not name.startswith("_")
            if is_public and inspect.isfunction(getattr(member, "__func__", member)):
                yield getattr(item, name)


def gaps(item):
    text = inspect.getdoc(item)
    if not text:
        return ["no docstring"]
    if inspect.isclass(item) and (issubclass(item, Exception) or Protocol in item.__bases__):
        return []
    # A dataclass documents its parameters as attributes.
    entries = re.findall(r"(?m)^([\w*, ]+?)(?: : .*)?\n    \S", text)
    documented = {name.lstrip("*") for entry in entries for name in entry.split(", ")}
    signature = inspect.signature(item)
    names = [name for name in signature.parameters if name != "self" and not name.startswith("_")]
    found = [f"parameter {name}" for name in names if name not in documented]
    has_result = not inspect.isclass(item) and str(signature.return_annotation) not in ("None", "NoReturn")
    if has_result and not re.search(r"(?m)^(Returns|Yields)$", text):
        found.append("its result")
    return found


@pytest.mark.parametrize("wing", WINGS)
def test_every_public_wing_has_a_page(wing):
    assert f"automodule:: gridpipe.{wing}\n" in (REPOSITORY / f"docs/api/{wing}.md").read_text()


@pytest.mark.parametrize("wing", WINGS)
def test_every_public_name_documents_its_parameters_and_result(wing):
    items = list(callables(wing))
    assert items
    assert {item.__qualname__: gaps(item) for item in items if gaps(item)} == {}


@pytest.mark.parametrize("wing", WINGS)
def test_a_wings_front_offers_the_names_of_its_modules(wing):
    front, *inner = modules(wing)
    offered = {name: getattr(front, name) for name in front.__all__}
    for module in inner:
        if module.__name__ in OFFERED_AS_MODULES:
            assert module in offered.values()
        else:
            missing = [name for name in module.__all__ if offered.get(name) is not getattr(module, name)]
            assert missing == [], module.__name__


def test_importing_the_package_or_a_front_loads_nothing_heavy():
    fronts = [each.name for each in pkgutil.iter_modules(gridpipe.__path__) if each.ispkg]
    imports = "".join(f"import gridpipe.{name}; " for name in fronts if not name.startswith("_"))
    code = f"import sys, gridpipe; {imports}print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "gridpipe.cells" in loaded
    assert not {"numpy", "numba"} & set(loaded)
