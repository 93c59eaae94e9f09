"""Seizing units of several resources at once, or none."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from conventions import ModelError, brief
from library.views.processes.line import Place
from library.views.processes.resources import Request, Resource, Turn, checked_resource
from library.views.processes.scheduler import Scheduler
from library.views.processes.waits import NOT_YET, Target, Wait

_COLLECTIONS = (list, tuple, dict, Mapping)
_MOST_BUNDLES_KEPT = 256


class JointRequest(Turn):
    """A wait for a bundle. Once served, it has a request for each of the resources."""

    __slots__ = ("granted",)

    target: "Bundle"

    def __init__(self, target: "Bundle", timeout: float, priority: float) -> None:
        super().__init__(target, timeout, priority, None)
        self.is_turn = False
        self.granted: Sequence[Request] = ()

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.is_turn = False
        if self.process._first_turn is not None or self.process._notices:
            self._forget()
        for request in self.granted:
            if request.held:
                request.target._end_request(request)


class _Share(Request):
    """What a joint request holds of one resource."""

    __slots__ = ("_joint",)

    def __init__(self, joint: JointRequest, resource: Resource, units: int) -> None:
        super().__init__(resource, joint.timeout, joint.priority, units)
        self._joint, self.process = joint, joint.process

    @property
    def turn(self) -> Turn:
        return self._joint


class Bundle(Target):
    """So many units of each of some resources, with the line of those who want just that.

    If the first of them cannot be served, none can, so nobody has to search a long line.
    """

    __slots__ = ("_key", "needs")

    _missed: ClassVar[Any] = False

    def __init__(self, scheduler: Scheduler, needs: Mapping[Resource, int]) -> None:
        super().__init__(scheduler, " and ".join(resource.name for resource in needs))
        self.needs = needs
        self._key = frozenset(needs.items())
        for resource in needs:
            resource._is_plain = False

    def _offer(self, wait: Any) -> Any:
        self._scheduler.settle()
        if not self._is_free([wait.priority, self._scheduler.arrivals + 1]):
            return NOT_YET
        self._log(wait, "arrived")
        self._grant(wait)
        for resource in self.needs:
            resource._measures.waits.add(0.0)
        return True

    def _join(self, wait: Wait) -> None:
        # Equal bundles share the first one's line, for as long as anybody is in it.
        wait.target = shared = self._scheduler.targets.setdefault(self._key, self)
        shared._line.add(wait.place)
        self._log(wait, "arrived")
        for resource in self.needs:
            resource._bundles[shared] = None
            resource._measures.count_arrival(wait.since)

    def _leave(self, wait: Wait) -> None:
        self._remove(wait)
        self._log(wait, "gave_up")
        for resource in self.needs:
            resource._measures.count_gave_up()

    def _log(self, wait: Wait, event: str) -> None:
        if self._scheduler.logs:
            for resource in self.needs:
                self._scheduler.log(wait.process, resource.name, event)

    def _remove(self, wait: Wait) -> None:
        self._line.remove(wait.place)
        if self._line.first is None:
            del self._scheduler.targets[self._key]
            for resource in self.needs:
                del resource._bundles[self]

    def _is_free(self, place: Place) -> bool:
        """Whether every resource has the units, and no plain request for one comes earlier."""
        for resource, units in self.needs.items():
            if not resource._has_free(units):
                return False
            if (first := resource._line.first) is not None and first < place:
                return False
        return True

    def _grant(self, wait: JointRequest) -> None:
        wait.granted = requests = []
        for resource, units in self.needs.items():
            requests.append(request := _Share(wait, resource, units))
            resource._grant(request)
            resource._record()

    def _serve(self) -> None:
        """Serve, earliest first, all who can be served among the resources that bundles link."""
        resources = self._linked()
        while (place := _first_servable(resources)) is not None:
            wait = place[2]
            if isinstance(wait, JointRequest):
                wait.target._serve_first(wait)
            else:
                wait.target._serve_first(place)
        for resource in resources:
            resource._record()

    def _serve_first(self, wait: JointRequest) -> None:
        self._remove(wait)
        self._grant(wait)
        for resource in self.needs:
            resource._measures.count_served(self._scheduler.now - wait.since)
        self._scheduler.finish(wait, True)

    def _linked(self) -> list[Resource]:
        resources = list(self.needs)
        seen = set(resources)
        for resource in resources:
            for bundle in resource._bundles:
                if bundle is not self:
                    resources += [other for other in bundle.needs if other not in seen]
                    seen.update(bundle.needs)
        return resources


def _first_servable(resources: list[Resource]) -> Place | None:
    places = []
    for resource in resources:
        if (first := resource._line.first) is not None and resource._can_serve(first[2]):
            places.append(first)
        if resource._has_free(1):
            for bundle in resource._bundles:
                if (first := bundle._line.first) is not None and bundle._is_free(first):
                    places.append(first)
    return min(places) if places else None


def bundle_of(scheduler: Scheduler, wanted: Any) -> Bundle:
    if not isinstance(wanted, _COLLECTIONS) or not wanted:
        raise ModelError(
            f"seize_all got {brief(wanted)}. It needs a list of resources, or a dict with the "
            "units of each: self.seize_all([self.rooms, self.doctors])."
        )
    needs: dict[Resource, int] = {}
    for each in wanted:
        needs[each] = needs.get(checked_resource(each, scheduler), 0) + 1
    if type(wanted) is not list and isinstance(wanted, Mapping):
        needs = dict(wanted.items())
    for each, units in needs.items():
        needs[each] = each._checked_units(units)
    # Speed trick: most models ask for the same few bundles again and again.
    kept, key = scheduler.bundles, tuple(needs.items())
    if (bundle := kept.get(key)) is None:
        if len(kept) >= _MOST_BUNDLES_KEPT:
            kept.clear()
        bundle = kept[key] = Bundle(scheduler, needs)
    return bundle
