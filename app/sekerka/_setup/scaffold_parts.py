"""The `[[scaffold]]` entries as they are read: the labels of images, and the fronts of shapes."""

from dataclasses import dataclass, replace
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
from sekerka._geometry.validate import turned
from sekerka._setup.angles import with_right_angle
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


class Solid(NamedTuple):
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
        return Parts(case.scaffold or (), sources)

    def labels_of(self, image: Source) -> list[Source]:
        """Those that are read from the same file, on the same pixels."""
        return [s for s in self.sources if s.entry.file == image.entry.file and _is_alike(s, image)]

    def solids(
        self, case: Case, domain: Domain, room: float, beside: Source | None = None
    ) -> list[Solid]:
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
        for solid in self.solids(case, domain, room, image):
            is_covered |= inside_at(solid.front, middles(is_covered.shape, image.pixels.box))
        return is_covered


def _sources(index: int, entry: Any) -> list[Source]:
    if entry.outside or len(entry.phase or ()) < 2:
        source = Source.read(index, entry)
        if entry.outside and (pixels := source.pixels) is not None:
            excess = ~pixels.excess if pixels.excess.dtype == bool else -pixels.excess
            source = source._replace(pixels=replace(pixels, excess=excess))
        return [source]
    whole = Source.read(index, entry)
    if whole.pixels is None:
        return [whole]
    return [Source.read(index, entry.model_copy(update={"phase": (x,)})) for x in entry.phase]


def _is_alike(a: Source, b: Source) -> bool:
    if a.pixels is None or b.pixels is None:
        return False
    return a.pixels.excess.shape == b.pixels.excess.shape and np.array_equal(
        a.pixels.box, b.pixels.box
    )


def _traced(group: list[Source], case: Case, box: Domain, room: float) -> Solid:
    masks = tuple(source.pixels for source in group if source.pixels is not None)
    pixels = replace(masks[0], notes=[], warnings=[])
    if len(masks) > 1:
        pixels = replace(pixels, excess=np.logical_or.reduce([mask.excess > 0 for mask in masks]))
    if not (pixels.excess <= 0).any():
        raise InputError(f"the scaffold fills all of {file_name(group[0].key, group[0].entry)}")
    table = case.domain.model_copy(update={"box": tuple(map(tuple, box.bounds.tolist()))})
    case = with_right_angle(case.model_copy(update={"domain": table}))
    entry = group[0].entry.model_copy(update={"remesh": "auto"})
    body = Source(group[0].key, entry, pixels).body(case, room)
    assert isinstance(body, Body)
    return Solid(body.front, tuple(source.entry for source in group), body, masks)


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


def _in_box(body: Body, box: Domain) -> list[Solid]:
    entry: Any = body.entry
    if body.front.dim != box.dim:
        raise InputError(
            f"{body.name} is for {body.front.dim}d, but the interface is for {box.dim}d"
        )
    if (front := in_domain(body.front, box, body.name)) is None:
        if entry.outside:
            return []
        raise InputError(f"{body.name} fills the whole domain. Is outside = true meant?")
    return [Solid(inverted(front) if entry.outside else front, (entry,))]


def inverted(front: Front) -> Front:
    """With the other phase of its box enclosed."""
    return turned(front, np.ones(len(front.identities), dtype=bool))


def _at(mask: "Pixels", points: Floats) -> NDArray[np.bool_]:
    shape = np.array(mask.excess.shape)
    places = np.floor((points - mask.box[0]) / np.ptp(mask.box, axis=0) * shape).astype(np.int64)
    return np.asarray(mask.excess[tuple(places.clip(0, shape - 1).T)] > 0)
