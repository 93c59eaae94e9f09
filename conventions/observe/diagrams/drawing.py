"""Diagrams of a model's structure, as Graphviz DOT, Mermaid, SVG or PNG."""

import html
import os
import re
import shutil
import subprocess
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from conventions.data.figures import FileName
from conventions.declaring.model import Model
from conventions.errors import ConventionsError, ModelError
from conventions.kernel.settings import checked_whole
from conventions.observe.diagrams.outline import Box, End, Link, Outline

MAX_DEPTH = 50
_SUFFIXES = (".svg", ".png", ".pdf", ".dot", ".gv", ".mmd", ".md")
_LAYOUT_SECONDS = 120


@attrs.frozen(repr=False)
class Diagram:
    """What :func:`diagram` returns. A notebook shows it as a picture."""

    dot: str
    mermaid: str

    def __str__(self) -> str:
        return self.dot

    def _repr_svg_(self) -> str | None:
        return _rendered(self.dot, "svg").decode() if shutil.which("dot") else None

    def _repr_markdown_(self) -> str | None:
        return None if shutil.which("dot") else _fenced(self.mermaid)


def diagram(
    model: Model, out: FileName | None = None, *, depth: int = 6, fold: int = 6, **settings: Any
) -> Diagram:
    """Draw a model's components, ports and couplings, numbered in the order that breaks ties.

    The result has the text in ``.dot`` and ``.mermaid``. No event is run, so a DynamicCoupled
    is drawn as it starts.

    :param out: A file to write: .dot, .mmd or .md (Mermaid), or with Graphviz .svg, .png or .pdf.
    :param depth: How many levels of components to show.
    :param fold: Of an array longer than this, show the first two, one box for the middle, and the
        last.
    :param settings: ``seed`` and ``replication``, for a model whose structure is random.
    """
    if out is not None and Path(out).suffix.lower() not in _SUFFIXES:
        raise ModelError(
            f"Cannot save a diagram as {os.fspath(out)!r}. "
            f"End the name in one of {', '.join(_SUFFIXES)}."
        )
    if checked_whole("depth", depth) > MAX_DEPTH:
        raise ModelError(f"depth can be at most {MAX_DEPTH}, but got {depth}.")
    outline = Outline(model, depth, checked_whole("fold", fold, 4), settings)
    drawn = Diagram("\n".join(_dot(outline)) + "\n", "\n".join(_mermaid(outline)) + "\n")
    if out is not None:
        _save(drawn, Path(out))
    return drawn


def _save(drawn: Diagram, path: Path) -> None:
    kind = path.suffix.lower()[1:]
    texts = {"dot": drawn.dot, "gv": drawn.dot, "mmd": drawn.mermaid, "md": _fenced(drawn.mermaid)}
    content = texts[kind].encode() if kind in texts else _rendered(drawn.dot, kind)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise ModelError(f"Cannot write the diagram to {path}: {error.strerror}.") from error


def _fenced(mermaid: str) -> str:
    return f"```mermaid\n{mermaid}```\n"


def _rendered(dot: str, kind: str) -> bytes:
    program = shutil.which("dot")
    if program is None:
        raise ModelError(
            f"Drawing a .{kind} diagram needs Graphviz, and its program 'dot' was not found. "
            "Install it (apt install graphviz, brew install graphviz, or winget install graphviz), "
            "or save the diagram as .dot or .mmd, which need nothing."
        )
    try:
        done = subprocess.run(
            [program, f"-T{kind}"], input=dot.encode(), capture_output=True, timeout=_LAYOUT_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise ConventionsError(
            f"Graphviz did not finish in {_LAYOUT_SECONDS} seconds. Give a smaller depth or fold."
        ) from None
    if done.returncode:
        raise ConventionsError(f"Graphviz failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout


def _boxes(box: Box) -> Iterator[Box]:
    yield box
    for child in box.children or ():
        yield from _boxes(child)


def _dot(outline: Outline) -> Iterator[str]:
    opened = {box.key for box in _boxes(outline.root) if box.children is not None}

    def end(port: End, side: str) -> str:
        return f"{port.box}{port.key}" if port.box in opened else f"{port.box}:{port.key}:{side}"

    yield "digraph {"
    yield '  graph [rankdir=LR, fontname="Helvetica", fontsize=12, labeljust=l, nodesep=0.3]'
    yield '  node [fontname="Helvetica", fontsize=10, shape=plain]'
    yield '  edge [fontname="Helvetica", fontsize=9, color="#44546a", arrowsize=0.7]'
    yield from _dot_box(outline.root, "  ")
    backward = _backward(outline, opened)
    for link in outline.links:
        options = [f"label=<{_html(link.label)}>"] if link.label else []
        options += ["style=dashed"] if link.translation else []
        options += ['color="#c0504d"'] if link in backward else []
        yield f"  {end(link.source, 'e')} -> {end(link.target, 'w')} [{', '.join(options)}]"
    yield "}"


def _backward(outline: Outline, opened: set[str]) -> set[Link]:
    """Links that close a loop. They double back across the others, so they get their own colour."""
    onward: dict[str, list[Link]] = defaultdict(list)
    for link in reversed(outline.links):
        onward[_vertex(link.source, opened)].append(link)
    fed = {_vertex(link.target, opened) for link in outline.links}
    boxes = [box.key for box in _boxes(outline.root)]
    backward = set()
    # A depth-first walk from the sources, which uses up each link as it follows it.
    for start in [*(vertex for vertex in onward if vertex not in fed), *boxes]:
        path = [start]
        while path:
            if not onward[path[-1]]:
                path.pop()
                continue
            link = onward[path[-1]].pop()
            target = _vertex(link.target, opened)
            if target in path:
                backward.add(link)
            else:
                path.append(target)
    return backward


def _vertex(end: End, opened: set[str]) -> str:
    """The ports of an opened box are shapes of their own."""
    return end.box + end.key if end.box in opened else end.box


def _dot_box(box: Box, indent: str) -> Iterator[str]:
    title = f"<b>{_html(box.title)}</b>"
    kind = f'<font color="#555555">{_html(box.kind)}</font>' if box.kind else ""
    if box.children is None:
        yield f"{indent}{box.key} [label=<{_dot_table(box, title, kind)}>]"
        return
    yield f"{indent}subgraph cluster_{box.key} {{"
    yield f'{indent}  graph [label=<{title}  {kind}>, style=rounded, color="#8896a8", margin=12]'
    for ports, fill in ((box.inputs, "#e3f1df"), (box.outputs, "#fbe9d5")):
        for port in ports:
            yield (
                f"{indent}  {port.box}{port.key} [label=<{_html(port.label)}>, shape=box, "
                f'style="rounded,filled", fillcolor="{fill}", color="#8896a8", height=0, width=0]'
            )
    if not (box.children or box.inputs or box.outputs):
        yield f'{indent}  {box.key} [label="empty"]'
    for child in box.children:
        yield from _dot_box(child, indent + "  ")
    yield f"{indent}}}"


def _dot_table(box: Box, title: str, kind: str) -> str:
    def cell(ports: list[End], row: int, side: str) -> str:
        if row >= len(ports):
            return "<td></td>"
        return f'<td port="{ports[row].key}" align="{side}">{_html(ports[row].label)}</td>'

    heading = f"{title}<br/>{kind}" if kind else title
    rows = [f'<td colspan="2" bgcolor="#dde7f3">{heading}</td>'] + [
        cell(box.inputs, row, "left") + cell(box.outputs, row, "right")
        for row in range(max(len(box.inputs), len(box.outputs)))
    ]
    style = ' style="dashed"' if box.folded else ""
    return (
        f'<table border="1" cellborder="0" cellspacing="0" cellpadding="4" color="#44546a"{style}>'
        + "".join(f"<tr>{row}</tr>" for row in rows)
        + "</table>"
    )


def _html(text: str) -> str:
    # Graphviz reads backslashes even in HTML labels.
    return html.escape(text).replace("\\", "\\\\")


def _mermaid(outline: Outline) -> Iterator[str]:
    opened = {box.key for box in _boxes(outline.root) if box.children is not None}
    yield "flowchart LR"
    yield from _mermaid_box(outline.root, "  ")
    for link in outline.links:
        ends = (link.source, link.target)
        source, target = [_vertex(end, opened) for end in ends]
        # Mermaid's boxes have no ports, so the arrow names them.
        ports = " → ".join(end.label for end in ends if end.box not in opened)
        text = _entities(f"{ports} ({link.label})" if ports and link.label else ports or link.label)
        arrow = "-.->" if link.translation else "-->"
        yield f'  {source} {arrow}|"{text}"| {target}' if text else f"  {source} {arrow} {target}"


def _mermaid_box(box: Box, indent: str) -> Iterator[str]:
    lines = [box.title, box.kind] if box.kind else [box.title]
    if box.children is None:
        for side, ports in (("in", box.inputs), ("out", box.outputs)):
            if ports:
                lines.append(f"{side}: {', '.join(port.label for port in ports)}")
        text = "<br/>".join(map(_entities, lines))
        yield f'{indent}{box.key}[["{text}"]]' if box.folded else f'{indent}{box.key}["{text}"]'
        return
    yield f'{indent}subgraph {box.key}["{_entities(": ".join(lines))}"]'
    yield f"{indent}  direction LR"
    for port in (*box.inputs, *box.outputs):
        yield f'{indent}  {port.box}{port.key}(["{_entities(port.label)}"])'
    for child in box.children:
        yield from _mermaid_box(child, indent + "  ")
    yield f"{indent}end"


def _entities(text: str) -> str:
    """Mermaid reads labels as Markdown and HTML, so any sign that could mean something is coded."""
    meaningful = r"""[!"#$%&*+/;<=>?@\\^`{|}~]|(?<=\])\(|:(?! )|\b_|_\b"""
    # It finds line breaks, icons and formulas even after decoding, so an unseen sign splits those.
    text = re.sub(r"\\(?=n)|:(?=fa-)|\$(?=\$)", "\\g<0>\N{WORD JOINER}", text)
    return re.sub(meaningful, lambda found: f"#{ord(found[0])};", text)
