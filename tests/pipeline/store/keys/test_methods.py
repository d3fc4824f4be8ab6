"""Whatever a method reads or calls is in its key, and the method that runs is the one that was keyed."""

import sys
from pathlib import Path

import pytest

from pipeline.core.errors import InputError
from pipeline.merging.base import MERGERS
from pipeline.merging.reranking.identity import choose_reranker
from pipeline.selection.base import SELECTORS
from pipeline.selection.lexicon.two_stage_lm import TwoStage
from pipeline.store.keys.methods import choose, choose_without_code

MEMOS = Path("data/digests")
MERGER = """
import functools, json, threading
from pathlib import Path
from pipeline.merging.base import Merger
{above}

class M(Merger):
    {member}
    def level(self):
        return {level}
"""


def code(level="1", above="", member=""):
    return MERGER.format(level=level, above=above, member=member)


def chosen(given):
    return choose(MERGERS, given, MEMOS)


@pytest.mark.parametrize("chooser", [choose, choose_without_code])
def test_an_object_forgets_the_file_that_it_first_read(module, chooser):
    Path("h.tsv").write_text("topic\tcollections\nOld\ta\n")
    held = TwoStage(file="h.tsv")
    before = chooser(SELECTORS, held, MEMOS)
    Path("h.tsv").write_text("topic\tcollections\nNew\ta\n")
    after = chooser(SELECTORS, held, MEMOS)
    assert (list(before.method.tree.children), list(after.method.tree.children)) == (["old"], ["new"])
    assert before != after == chooser(SELECTORS, "two-stage-lm:file=h.tsv", MEMOS)
    assert after.label == "two-stage-lm:file=h.tsv"


def test_a_file_counts_by_its_content_and_not_by_its_name(module):
    for name in ("h.tsv", "g.tsv"):
        Path(name).write_text("topic\tcollections\nA\ta\n")
    labels = ["file=h.tsv", "file=g.tsv", "file=g.tsv,breadth=3"]
    one, same, other = (choose(SELECTORS, f"two-stage-lm:{label}", MEMOS) for label in labels)
    assert (one.identity, one.code) == (same.identity, same.code)
    assert other.identity != one.identity


def test_a_built_in_method_is_keyed_by_its_label_and_its_own_code():
    rrf, other, raw = chosen("rrf"), chosen("rrf:k=2"), chosen("raw")
    assert (rrf.identity, other.identity) == ("rrf", "rrf:k=2")
    assert rrf.code == other.code != raw.code
    plain = choose_without_code(MERGERS, "rrf:k=2", MEMOS)
    assert (plain.label, plain.identity, plain.code, plain.method) == ("rrf:k=2", "rrf:k=2", "", other.method)


def test_a_method_ignores_only_what_its_own_class_declares():
    assert choose(SELECTORS, "cori", MEMOS).ignores("csi_model")
    assert not choose(SELECTORS, "cori", MEMOS).ignores("depth")
    assert not choose(SELECTORS, "effectiveness", MEMOS).ignores("csi_model")


READ = "json.loads(Path({}).read_text())"
IN_FILE = READ.format("'in/w.json'")


@pytest.mark.parametrize("form", [lambda kind: "mine:M", lambda kind: kind()])
@pytest.mark.parametrize(
    ("level", "above", "member"),
    [
        (READ.format("self.weights"), "", "weights: str = 'in/w.json'"),
        (READ.format("self.weights[0]"), "", "weights: tuple = ('in/w.json',)"),
        (READ.format("self.model, 'w.json'"), "", "model: str = 'in'"),
        (READ.format("self.place, 'w.json'"), "", "place: Path = Path('in')"),
        (READ.format("self.WEIGHTS"), "", "WEIGHTS = 'in/w.json'"),
        (IN_FILE, "", ""),
        (f"[{IN_FILE} for _ in 'x'][0]", "", ""),
        (READ.format("WEIGHTS"), "WEIGHTS = Path('in/w.json')", ""),
        (READ.format("ALL[0]"), "ALL = ['in/w.json']", ""),
        ("read()", f"def read(path='in/w.json'): return {READ.format('path')}", ""),
        ("read()", f"@functools.cache\ndef read(): return {IN_FILE}", ""),
        ("read()", f"read = (lambda path: lambda: {READ.format('path')})('in/w.json')", ""),
        ("helper.read()", "import helper", ""),
        ("reader.read()", f"class Reader:\n    def read(self): return {IN_FILE}\nreader = Reader()", ""),
        ("self.own", "", f"own = functools.cached_property(lambda self: {IN_FILE})"),
        ("self.own", "", f"own = property(lambda self: {IN_FILE})"),
        ("self.own()", "", f"own = staticmethod(lambda: {IN_FILE})"),
        ("self.own", "", f"def check(self): object.__setattr__(self, 'own', {IN_FILE})"),
        ("super().level()", f"class Merger(Merger):\n    def level(self): return {IN_FILE}", ""),
    ],
)
def test_a_file_that_a_users_method_reads_is_in_its_key(module, form, level, above, member):
    Path("in").mkdir()
    Path("in/w.json").write_text("10")
    module("helper", f"import json\nfrom pathlib import Path\ndef read(): return {IN_FILE}")
    module("mine", code(level, above, member))
    given = form(type(chosen("mine:M").method))
    first = chosen(given)
    assert first.method.level() == 10
    assert chosen(given) == first
    Path("in/w.json").write_text("20")
    second = chosen(given)
    assert second.method.level() == 20
    assert second != first


def test_a_file_beside_the_module_is_in_the_key(module):
    module("lib.mine", code("Path(__file__).with_name('w.txt').read_text()"))
    keys = set()
    for text in "ab":
        Path("lib/w.txt").write_text(text)
        keys.add(chosen("lib.mine:M"))
    assert len(keys) == 2


@pytest.mark.parametrize("value", ["LEVEL", "[LEVEL]", "{'a': LEVEL}", "__import__('numpy').array([LEVEL])"])
def test_what_a_module_read_on_import_is_in_the_key(module, value):
    keys = []
    for level in ("10", "20", "10"):
        Path("w.json").write_text(level)
        sys.modules.pop("mine", None)  # As in a new process.
        module("mine", code("DATA", f"LEVEL = {READ.format(repr('w.json'))}\nDATA = {value}"))
        keys.append(chosen("mine:M"))
    assert keys[0] == keys[2] != keys[1]


@pytest.mark.parametrize(
    ("level", "above", "member"),
    [
        ("open('log.txt', 'a').write('x')", "", ""),
        ("LOG.open('a').write('x')", "LOG = Path('log.txt')", ""),
        ("Path(self.log).write_text('x')", "", "log: str = 'log.txt'"),
        ("CALLS.append(1)", "CALLS = []", ""),
        ("len(LOCKS)", "LOCKS = [threading.Lock()]", ""),
    ],
)
def test_what_a_method_writes_is_not_in_its_key(module, level, above, member):
    Path("log.txt").touch()
    module("mine", code(level, above, f"folder: str = '.'; {member}"))
    first = chosen("mine:M")
    first.method.level()
    Path("other.txt").touch()
    assert chosen("mine:M") == first


def test_what_was_set_on_an_object_is_in_its_key(module):
    module("mine", code("self.table", member="own = functools.cached_property(lambda self: 1)"))
    by_name = chosen("mine:M")
    held = type(by_name.method)()
    assert held.own == 1
    keys = [chosen(held)]
    for level in (10, 20, 10):
        object.__setattr__(held, "table", level)
        keys.append(chosen(held))
    assert by_name == keys[0] != keys[1] == keys[3] != keys[2]
    assert keys[-1].method.level() == 10


@pytest.mark.parametrize("name", ["multilingual-ssl", "mine:M"])
def test_the_function_that_a_method_calls_and_its_file_are_in_the_key(module, name):
    parent = "from pipeline.merging.regression.multilingual_ssl import MultilingualSsl as Merger"
    module("mine", code(above=parent))
    keys = []
    for suffix, word in (("a", "x"), ("b", "x"), ("b", "y"), ("a", "x")):
        Path("w.txt").write_text(word)
        module("words", f"def translate(*_): return open('w.txt').read() + {suffix!r}")
        keys.append(chosen(f"{name}:translate=words:translate"))
        assert keys[-1].method._translated("", "", "") == word + suffix
    assert len(set(keys)) == 3


def test_an_edited_class_is_made_again_with_its_parameters(module):
    held = module("mine", code("self.k", member="k: int = 1")).M(k=5)
    before = chosen(held)
    module("mine", code("self.k + 1", member="k: int = 1"))
    after = chosen(held)
    assert (after.method.level(), after.label) == (6, before.label)
    assert after.code != before.code
    module("mine", code())
    with pytest.raises(InputError, match=r"mine\.py has changed, and no longer defines mine:M:k=5"):
        chosen(held)


def test_a_parameter_that_a_label_cannot_spell_is_in_the_key(module):
    module("mine", code(member="k: object = None"))
    kind = type(chosen("mine:M").method)
    assert chosen(kind(k=lambda: 1)) == chosen(kind(k=lambda: 1)) != chosen(kind(k=lambda: 2))


def test_a_rerankers_key_follows_its_file_and_its_linked_subfolders(module):
    module("ranker", "def score(query, texts): return open('elsewhere/w.txt').read()")
    for name in ("model", "elsewhere"):
        Path(name).mkdir()
    Path("model/head").symlink_to("../elsewhere")
    keys = set()
    for text in "ab":
        Path("elsewhere/w.txt").write_text(text)
        keys |= {choose_reranker(given, MEMOS) for given in ("./model", "ranker:score")}
        keys.add(choose_reranker(sys.modules["ranker"].score, MEMOS))
    assert len(keys) == 6
