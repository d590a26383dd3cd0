"""Lay out the graph of what was made from what: in layers from left to right, by Sugiyama's method."""

from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from statistics import fmean

from data_lake.versions.manifest import DatasetRecord, Manifest
from models.common.text import count

WIDTH_PX, HEIGHT_PX, GAP_PX, LAYER_PX = 172, 46, 12, 206
SWEEPS = 4
METHODS = {"wind": "by turbine", "pv": "by PV model", "sql": "by SQL", "study": "of a study"}


@dataclass(eq=False)
class Box:
    """A dataset or a study; or, with no kind, a bend in an edge that passes a layer."""

    kind: str = ""
    name: str = ""
    about: str = ""
    link: str = ""
    sources: list["Box"] = field(default_factory=list)
    x: float = 0
    y: float = 0

    @property
    def height(self) -> int:
        return HEIGHT_PX if self.kind else 0

    @property
    def middle(self) -> float:
        return self.y + self.height / 2


@dataclass(frozen=True)
class Edge:
    source: Box
    target: Box
    path: str


@dataclass(frozen=True)
class Lineage:
    boxes: list[Box]
    edges: list[Edge]
    width: float
    height: float


def lineage_of(manifest: Manifest) -> Lineage | None:
    boxes = _boxes(manifest)
    try:
        depths = _depths(boxes)
    except CycleError:  # Results left over from before the project was rearranged can form one.
        return None
    layers: list[list[Box]] = [[] for _ in range(max(depths.values(), default=0) + 1)]
    for box in boxes:
        layers[depths[box]].append(box)
    routes = []
    for box in boxes:
        for source in box.sources:
            bends = [Box() for _ in range(depths[source] + 1, depths[box])]
            for depth, bend in enumerate(bends, depths[source] + 1):
                layers[depth].append(bend)
            routes.append([source, *bends, box])
    height = _place(layers, [pair for route in routes for pair in pairwise(route)])
    edges = [Edge(route[0], route[-1], _path(route)) for route in routes]
    return Lineage(boxes, edges, (len(layers) - 1) * LAYER_PX + WIDTH_PX, height) if edges else None


def _boxes(manifest: Manifest) -> list[Box]:
    datasets = {
        name: Box("derived" if record.derivation else "dataset", name, _about(record), "#data")
        for name, record in manifest.datasets.items()
    }
    studies: dict[str, Box] = {}
    for name, scenarios in manifest.studies.items():
        read = sorted(
            {dataset for record in scenarios.values() for dataset in record.datasets} & datasets.keys()
        )
        about = f"study, {count(len(scenarios), 'scenario')}"
        studies[name] = Box(
            "study", name, about, f"#study-{len(studies) + 1}", [datasets[one] for one in read]
        )
    for name, scenarios in manifest.studies.items():
        sources = {result.study for record in scenarios.values() for result in record.results_read}
        studies[name].sources += [studies[source] for source in sorted(sources & studies.keys())]
    for name, record in manifest.datasets.items():
        if record.derivation and record.derivation.study in studies:
            datasets[name].sources = [studies[record.derivation.study]]
        else:
            datasets[name].sources = [datasets[source] for source in record.datasets if source in datasets]
    return [*datasets.values(), *studies.values()]


def _about(dataset: DatasetRecord) -> str:
    if dataset.derivation:
        return f"{dataset.kind}, {METHODS[dataset.derivation.method]}"
    origin = dataset.settings.get("provider") or count(len(dataset.inputs), "file")
    return f"{dataset.kind}, from {origin}"


def _depths(boxes: list[Box]) -> dict[Box, int]:
    """Put each box right of its sources; then move one that has none up to its first user, to shorten edges."""
    depths: dict[Box, int] = {}
    for box in TopologicalSorter({box: box.sources for box in boxes}).static_order():
        depths[box] = max((depths[source] + 1 for source in box.sources), default=int(box.kind == "study"))
    for box in boxes:
        if not box.sources:
            depths[box] = min(
                (depths[user] - 1 for user in boxes if box in user.sources), default=depths[box]
            )
    return depths


def _place(layers: list[list[Box]], links: list[tuple[Box, Box]]) -> float:
    """Order each layer by the mean height of its neighbours, to lessen crossings, and return the graph's height."""
    neighbours: dict[Box, list[Box]] = {}
    for left, right in links:
        neighbours.setdefault(left, []).append(right)
        neighbours.setdefault(right, []).append(left)
    sizes = [sum(box.height + GAP_PX for box in layer) - GAP_PX for layer in layers]
    for sweep in range(SWEEPS):
        for depth, layer in enumerate(layers):
            if sweep:
                layer.sort(key=lambda box: fmean(one.middle for one in neighbours.get(box, [box])))
            spare = (max(sizes) - sizes[depth]) / max(len(layer), 1)
            y = spare / 2
            for box in layer:
                box.x, box.y = depth * LAYER_PX, round(y)
                y += box.height + GAP_PX + spare
    return max(sizes)


def _path(route: list[Box]) -> str:
    steps = [f"M{route[0].x + WIDTH_PX:g},{route[0].middle:g}"]
    for left, right in pairwise(route):
        half = (left.x + WIDTH_PX + right.x) / 2
        steps.append(f"C{half:g},{left.middle:g} {half:g},{right.middle:g} {right.x:g},{right.middle:g}")
        steps += [f"h{WIDTH_PX}"] * (not right.kind)
    return " ".join(steps)
