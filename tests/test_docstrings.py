"""The examples in the public API's docstrings give what they show."""

import doctest
import inspect
from importlib import import_module

import pytest


def methods_of(cls):
    return {
        f"{cls.__name__}.{name}": member
        for name, member in vars(cls).items()
        if not name.startswith("_") and (inspect.isroutine(member) or isinstance(member, property))
    }


def public_objects():
    """Every exported function and class, and each class's public methods that polargen defines."""
    found = {}
    for module in map(import_module, ("polargen", "polargen.nr", "polargen.gateware")):
        for name in module.__all__:
            if not callable(exported := getattr(module, name)):
                continue
            found[f"{module.__name__}.{name}"] = exported
            for base in getattr(exported, "__mro__", ()):
                if base.__module__.startswith("polargen"):
                    found |= methods_of(base)
    return found


PUBLIC = public_objects()
WITH_EXAMPLES = [name for name, each in PUBLIC.items() if ">>>" in (each.__doc__ or "")]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, report = inspect.getdoc(PUBLIC[name]), []
    # As in `python -m doctest`, an example sees the names of the module that holds it.
    scope = vars(inspect.getmodule(getattr(PUBLIC[name], "fget", PUBLIC[name])))
    test = doctest.DocTestParser().get_doctest(text, scope, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    result = runner.run(test, out=report.append)
    assert result.attempted and not result.failed, "".join(report)


def test_every_exported_function_and_class_has_an_example():
    exported = {name: each for name, each in PUBLIC.items() if name.startswith("polargen.")}
    errors = {name for name in exported if name.endswith("Error")}
    assert set(exported) - errors - set(WITH_EXAMPLES) == set()
