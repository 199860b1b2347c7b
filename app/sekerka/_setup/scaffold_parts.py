"""The `[[scaffold]]` entries as they are read: the labels of images, and the fronts of shapes."""

from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sekerka._case.entries import File, RandomParticles
from sekerka._case.scaffold import OwnLabels, labels_as_file
from sekerka._case.schema import Case
from sekerka._errors import InputError
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.grid import inside_at, middles
from sekerka._geometry.rays import is_inside
from sekerka._geometry.validate import inverted
from sekerka._setup.angles import TESTED, with_right_angle
from sekerka._setup.bodies import Body, draft_body, obstacle_body, true_to_volume
from sekerka._setup.clipping import in_domain
from sekerka._setup.files import file_name
from sekerka._setup.images import Source
from sekerka._setup.particles import Packing, pack, particle_body
from sekerka._setup.union import united
from sekerka_forms.kernel import Floats

if TYPE_CHECKING:
    from sekerka._files.images.pixels import Pixels

_ROUND = 6  # the cells, in its radius, for which a particle is meshed


class Piece(NamedTuple):
    """A `front` in the domain's box, whose enclosed phase is scaffold, for these `entries`.

    That of an image has the `body` that traces it, and the entries' `masks`.
    """

    front: Front
    entries: tuple[Any, ...]
    body: Body | None = None
    masks: tuple["Pixels", ...] = ()

    def holders(self, points: Floats) -> list[NDArray[np.bool_]]:
        """For each entry, whether it holds each point."""
        return [_at(mask, points) for mask in self.masks] or [is_inside(self.front, points)]


@dataclass(frozen=True)
class Parts:
    """`sources` are the scaffold's files. An image has one for each label."""

    entries: tuple[Any, ...]
    sources: list[Source]

    @staticmethod
    def read(case: Case, interface: list[Source]) -> "Parts":
        sources = []
        for index, entry in enumerate(case.scaffold or ()):
            if isinstance(entry, OwnLabels):
                image = next((s.entry for s in interface if s.pixels is not None), None)
                if image is None:
                    raise InputError(
                        f"scaffold.{index} names labels of the interface's image, and no interface "
                        "is an image: give it a file of its own"
                    )
                entry = labels_as_file(entry, image)
            if isinstance(entry, File):
                sources += _sources(index, entry)
        for pair in product(sources, interface):
            _check_pair(*pair)
        return Parts(case.scaffold or (), sources)

    @property
    def notes(self) -> list[str]:
        return [
            f"{file_name(key, entry)}: the scaffold is "
            f"{'all but ' * self.entries[key].outside}{pixels.chosen}"
            for key, entry, pixels, _ in self.sources
            if pixels is not None
        ]

    def warnings(self, pieces: list[Piece]) -> list[str]:
        found = [f"{p.body.name}: {text}" for p in pieces if p.body for text in p.body.warnings]
        return found + [
            f"scaffold.{index}.contact_angle = {entry.contact_angle:g} makes a thinner wedge than "
            f"those tested, from {TESTED[0]} to {TESTED[1]} degrees; the mesh may not resolve it"
            for index, entry in enumerate(self.entries)
            if not TESTED[0] <= entry.contact_angle <= TESTED[1]
        ]

    def labels_of(self, image: Source) -> list[Source]:
        """Those that are read from the same file, on the same pixels."""
        return [s for s in self.sources if s.entry.file == image.entry.file and _is_alike(s, image)]

    def pieces(
        self, case: Case, domain: Domain, room: float, beside: Source | None = None
    ) -> list[Piece]:
        """Images on the same pixels are traced as one. Those on that `beside` are left out."""
        box = Domain(domain.bounds, periodic=domain.periodic)
        images = [s for s in self.sources if s.pixels is not None]
        images, found = [s for s in images if beside is None or not _is_alike(s, beside)], []
        while images:
            group = [s for s in images if _is_alike(s, images[0])]
            images = [s for s in images if not _is_alike(s, images[0])]
            found.append(_traced(group, case, box, room))
        meshes = {s.key: s for s in self.sources if s.pixels is None}
        for index, entry in enumerate(self.entries):
            if index in meshes or not isinstance(entry, File | OwnLabels):
                body = _body(index, entry, meshes.get(index), case, domain)
                found += _in_box(body, box)
        return found

    def cover(self, image: Source, case: Case, domain: Domain, room: float) -> NDArray[np.bool_]:
        """Which of an image's pixels are scaffold."""
        assert image.pixels is not None
        is_covered = np.zeros(image.pixels.excess.shape, dtype=bool)
        for source in self.sources:
            if source.pixels is not None and _is_alike(source, image):
                is_covered |= source.pixels.excess > 0
        for piece in self.pieces(case, domain, room, image):
            is_covered |= inside_at(piece.front, middles(is_covered.shape, image.pixels.box))
        return is_covered


def _sources(index: int, entry: Any) -> list[Source]:
    source = Source.read(index, entry)
    if (pixels := source.pixels) is not None and entry.outside:
        excess = ~pixels.excess if pixels.excess.dtype == bool else -pixels.excess
        return [source._replace(pixels=replace(pixels, excess=excess))]
    if pixels is None or len(entry.phase or ()) < 2:
        return [source]
    return [Source.read(index, entry.model_copy(update={"phase": (x,)})) for x in entry.phase]


def _check_pair(own: Source, image: Source) -> None:
    if own.pixels is None or image.pixels is None:
        return
    name, (ours, theirs) = file_name(own.key, own.entry), (own.entry, image.entry)
    is_one_field = (ours.file, ours.field) == (theirs.file, theirs.field)
    if is_one_field and None not in (ours.threshold, theirs.threshold):
        raise InputError(
            f"{name} and the interface are two thresholds of one image. The blur between its "
            "darkest and its brightest phase would count as a film of the third, with no contact "
            "line: segment it into labels, and choose those with phase"
        )
    is_placed = ours.spacing or ours.translate or ours.scale != 1
    if own.pixels.excess.shape == image.pixels.excess.shape and not (
        is_placed or _is_alike(own, image)
    ):
        raise InputError(
            f"{name} has as many pixels as {file_name(image.key, theirs)}, but another size or "
            "place: give it the same spacing, scale and translate, or else its own"
        )


def _is_alike(a: Source, b: Source) -> bool:
    if a.pixels is None or b.pixels is None:
        return False
    return a.pixels.excess.shape == b.pixels.excess.shape and np.array_equal(
        a.pixels.box, b.pixels.box
    )


def _traced(group: list[Source], case: Case, box: Domain, room: float) -> Piece:
    masks = tuple(source.pixels for source in group if source.pixels is not None)
    pixels = replace(masks[0], notes=[])
    if len(masks) > 1:
        pixels = replace(pixels, excess=np.logical_or.reduce([mask.excess > 0 for mask in masks]))
    if not (pixels.excess <= 0).any():
        raise InputError(f"the scaffold fills all of {file_name(group[0].key, group[0].entry)}")
    table = case.domain.model_copy(update={"box": tuple(map(tuple, box.bounds.tolist()))})
    case = with_right_angle(case.model_copy(update={"domain": table}))
    entry = group[0].entry.model_copy(update={"remesh": "auto"})
    body = Source(group[0].key, entry, pixels).body(case, room)
    assert isinstance(body, Body)
    return Piece(body.front, tuple(source.entry for source in group), body, masks)


def _body(index: int, entry: Any, source: Source | None, case: Case, domain: Domain) -> Body:
    """A close likeness."""
    found: Body | Packing
    if isinstance(entry, RandomParticles):
        found = pack(index, entry, domain, domain.volume, [])
    elif source is None:
        draft = draft_body(index, entry)
        return draft if entry.vertices else true_to_volume(obstacle_body(draft))
    else:
        found = source.body(case, np.inf)
    if isinstance(found, Body):
        return found
    body = particle_body(found, entry.scale * float(np.median(found.radii)) / _ROUND)
    return united([body], domain, None)[0]


def _in_box(body: Body, box: Domain) -> list[Piece]:
    entry: Any = body.entry
    if body.front.dim != box.dim:
        raise InputError(
            f"{body.name} is for {body.front.dim}d, but the interface is for {box.dim}d"
        )
    if (front := in_domain(body.front, box, body.name)) is None:
        if entry.outside:
            return []
        raise InputError(f"{body.name} fills the whole domain. Is outside = true meant?")
    return [Piece(inverted(front) if entry.outside else front, (entry,))]


def _at(mask: "Pixels", points: Floats) -> NDArray[np.bool_]:
    shape = np.array(mask.excess.shape)
    places = np.floor((points - mask.box[0]) / np.ptp(mask.box, axis=0) * shape).astype(np.int64)
    return np.asarray(mask.excess[tuple(places.clip(0, shape - 1).T)] > 0)
