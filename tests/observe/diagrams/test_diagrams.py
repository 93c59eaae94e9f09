import re
import shutil
from xml.etree import ElementTree

import pytest

from conventions import Atomic, Coupled, ModelError, Output, component, diagram, parameter
from library import LoadBalancer
from tests.observe.models import Keyed, Server, Ticker, Wired, scripted

needs_graphviz = pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
AWKWARD = '<b>"a"</b> & \\N {x|y} `z` #35; --> %%'


class Fan(Atomic):
    to = Output(count=1000)


class Farm(Coupled):
    fan: Fan = component()
    servers: list = component()
    last: Ticker = component()

    def initialize(self):
        self.last = Ticker(period=1)
        self.fan, self.servers = Fan(), [Server(duration=1) for _ in range(1000)]
        for port, server in zip(self.fan.to, self.servers, strict=True):
            self.couple(port, server.take, abs)


class Nest(Coupled):
    levels: int = parameter()
    inner: Coupled = component()

    def initialize(self):
        self.inner = Nest(levels=self.levels - 1) if self.levels else None


def drawn_texts(model, folder):
    diagram(model, folder / "model.svg")
    texts = ElementTree.parse(folder / "model.svg").iterfind(".//{*}text")
    return [text.text.replace("\xa0", " ") for text in texts]


def links(mermaid):
    names = dict(re.findall(r'(\w+)[\[(]+"(?:\S+ · )?([^<"]+)', mermaid))
    found = re.findall(r'(\w+) -\.?->\|"(.*)"\| (\w+)', mermaid)
    return {(names[source], label, names[target]) for source, label, target in found}


def test_every_coupling_is_drawn_with_its_ports():
    drawn = diagram(LoadBalancer())
    assert links(drawn.mermaid) == {
        ("source", "task", "task"),
        ("task", "task", "balancer"),
        ("balancer", "assigned[0] → task", "servers[0]"),
        ("balancer", "assigned[1] → task", "servers[1]"),
        ("servers[0]", "done", "done"),
        ("servers[1]", "done", "done"),
    }
    assert drawn.dot.count(" -> ") == 6
    assert links(diagram(LoadBalancer(), depth=1).mermaid) == {("source", "task → task", "cluster")}


@needs_graphviz
def test_components_are_numbered_in_tie_breaking_order(tmp_path):
    assert sorted(text for text in drawn_texts(LoadBalancer(), tmp_path) if "·" in text) == [
        "1 · source",
        "2 · balancer",
        "2–4 · cluster",
        "3 · servers[0]",
        "4 · servers[1]",
    ]


@needs_graphviz
def test_long_arrays_are_folded(tmp_path):
    texts = drawn_texts(Farm(), tmp_path)
    folded = {"4–1000 · servers[2] … [998]", "997 × Server", "to[2] … [998]", "abs ×997"}
    assert {*folded, "1001 · servers[999]", "1002 · last"} <= set(texts)
    assert len(texts) < 40


@needs_graphviz
def test_users_text_stays_text(tmp_path):
    model = Keyed(members={AWKWARD: Ticker(period=1)})
    assert f"1 · parts[{AWKWARD!r}]" in drawn_texts(model, tmp_path)
    title = re.search(r'n2\["(.*?)<br/>', diagram(model).mermaid)[1]
    assert not set('<>"`&%|') & set(title)
    assert re.sub(r"#(\d+);", lambda code: chr(int(code[1])), title) == f"1 · parts[{AWKWARD!r}]"


@needs_graphviz
@pytest.mark.parametrize("model", [Ticker(period=1), Nest(levels=0), Nest(levels=2000)])
def test_the_smallest_and_deepest_models_become_pictures(model, tmp_path):
    diagram(model, tmp_path / "new" / "model.PNG")
    assert (tmp_path / "new" / "model.PNG").read_bytes().startswith(b"\x89PNG")


def test_only_the_link_that_closes_a_loop_is_red():
    links = [(0, 1), (1, 2), (2, 3), (1, 3), (3, 1)]
    dot = diagram(Wired(members=[Server(duration=1) for _ in range(4)], links=links)).dot
    assert [line.split()[:3] for line in dot.splitlines() if "#c0504d" in line] == [
        ["n5:p1:e", "->", "n3:p0:w"]
    ]


def test_a_model_that_cannot_run_can_be_drawn():
    assert "Scripted" in diagram(scripted(advance=lambda _: 1 / 0)).dot


def test_without_graphviz_text_works_and_pictures_say_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    drawn = diagram(LoadBalancer(), tmp_path / "model.dot")
    diagram(LoadBalancer(), tmp_path / "model.mmd")
    assert (tmp_path / "model.dot").read_text(encoding="utf-8") == drawn.dot
    assert (tmp_path / "model.mmd").read_text(encoding="utf-8") == drawn.mermaid
    with pytest.raises(ModelError, match="needs Graphviz"):
        diagram(LoadBalancer(), tmp_path / "model.svg")
    assert not (tmp_path / "model.svg").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [({"out": "model.py"}, ".svg"), ({"fold": 1000}, "500 boxes"), ({"depth": 51}, "at most 50")],
)
def test_a_wrong_request_is_refused(options, words):
    with pytest.raises(ModelError, match=words):
        diagram(Wired(members=[Ticker(period=1) for _ in range(600)]), **options)
