"""Code without a file is digested by all that it can run, and by nothing else."""

import threading

import pytest

from pipeline.core.errors import InputError
from pipeline.store.keys import objects
from pipeline.store.keys.objects import by_name, object_digest


def cell(code):
    namespace = {"__name__": "__main__"}
    exec("import functools, types\n" + code, namespace)
    return namespace["f"]


@pytest.mark.parametrize(
    "code",
    [
        "def f(): return X",
        "def f(a=X): return a",
        "def f(*, a=X): return a",
        "def f(): return lambda: X",
        "def f(a): return a.nameX",
        "def f(nameX): return 0",
        "V = X\ndef f(): return V",
        "V = X\ndef f(): return [V for _ in 'a']",
        "V = X\ndef f():\n    class C: a = V",
        "f = (lambda v: lambda: v)(X)",
        "def g(): return X\ndef f(): return g() or f()",
        "class f: a = X",
        "class B: a = X\nclass f(B): pass",
        "class fX: pass\nf = fX",
        "class f: a = property(lambda self: X)",
        "class f: a = classmethod(lambda cls: X)",
        "class f: a = functools.cached_property(lambda self: X)",
        "f = functools.cache(lambda: X)",
        "f = functools.partial(max, X)",
        "f = {'a', X}",
        "f = types.MappingProxyType({'a': X})",
        "f = [int, str][X - 1]",
        "f = [functools, types][X - 1]",
        "import json\nf = [json.dumps, json.loads][X - 1]",
    ],
)
def test_each_part_of_a_definition_counts(code):
    one, same, other = (object_digest(cell(code.replace("X", value))) for value in "112")
    assert one == same != other


def test_docstrings_unused_names_and_the_order_of_a_set_do_not_count():
    assert object_digest(cell("V = 1\ndef f():\n    'One.'\n    return 3")) == object_digest(
        cell("V = 2\ndef f():\n    'Two.'\n    return 3")
    )
    assert object_digest(cell("class f: 'One.'")) == object_digest(cell("class f: 'Two.'"))
    assert object_digest(set([0, 8])) == object_digest(set([8, 0]))  # noqa: C405
    shared = [1]
    assert object_digest([shared, shared]) == object_digest([[1], [1]])


def test_what_cannot_be_read_gets_a_new_digest_every_time():
    lock = threading.Lock()
    assert object_digest(lock) != object_digest(lock)


@pytest.mark.parametrize("code", ["import helper\ndef f(): return helper.g()", "def f():\n    import helper"])
def test_a_module_that_the_code_uses_counts_by_its_file(module, code):
    module("helper", "def g(): return 1")
    function = cell(code)
    before = object_digest(function)
    module("helper", "def g(): return 2")
    assert object_digest(function) != before


@pytest.mark.parametrize("code", ["def g(): return X", "class g: a = X"])
def test_a_definition_from_before_an_edit_is_refused_only_if_it_has_changed(module, code):
    held = module("helper", code.replace("X", "1")).g
    before = object_digest(held)
    module("helper", code.replace("X", "1") + "\nOTHER = 1")
    assert object_digest(held) != before
    module("helper", code.replace("X", "2"))
    with pytest.raises(InputError, match=r"^g has changed in .*helper\.py since it was imported; import it"):
        object_digest(held)


def test_the_inside_of_a_decorated_function_is_not_taken_for_an_old_version(module):
    helper = module(
        "helper",
        "import functools\n@functools.cache\ndef cached(): return 1\n"
        "def wrap(f): return functools.wraps(f)(lambda: f())\n@wrap\ndef wrapped(): return 1",
    )
    for inside in (helper.cached.__wrapped__, helper.wrapped.__wrapped__):
        assert object_digest(inside) == object_digest(inside)


def test_a_library_counts_by_its_version_and_the_project_by_its_code(monkeypatch):
    before = object_digest(pytest), object_digest(objects)
    monkeypatch.setattr(objects, "library_version", lambda name: name == "pytest")
    assert object_digest(pytest) != before[0]
    assert object_digest(objects) == before[1]
    monkeypatch.setattr(objects, "project_digest", lambda files: [file.name for file in files])
    assert objects._module_digest(objects.__name__) == ["objects.py"]


def test_only_a_definition_in_a_module_is_found_by_its_name():
    assert by_name(threading.Thread.start) is threading.Thread.start
    assert by_name(int) is int
    assert by_name(object_digest) is object_digest
    assert by_name(cell("def f(): pass")) is by_name(lambda: 1) is by_name(3) is None
