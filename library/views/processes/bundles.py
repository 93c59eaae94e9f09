"""Seizing units of several resources at once, or none."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

from conventions import ModelError, brief
from library.views.processes.line import Place
from library.views.processes.resources import Request, Resource, Turn, checked_resource
from library.views.processes.scheduler import Scheduler
from library.views.processes.waits import NOT_YET, Target, Wait


class JointRequest(Turn):
    """A wait for a bundle. Once served, it has a request for each of the resources."""

    target: "Bundle"
    granted: Sequence[Request] = ()

    def requests(self) -> Sequence[Request]:
        return self.granted


class Bundle(Target):
    """So many units of each of some resources, with the line of those who want just that.

    If the first of them cannot be served, none can, so nobody has to search a long line.
    """

    __slots__ = ("needs",)

    _missed: ClassVar[Any] = False

    def __init__(self, scheduler: Scheduler, needs: Mapping[Resource, int]) -> None:
        super().__init__(scheduler, " and ".join(resource.name for resource in needs))
        self.needs = needs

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
        wait.target = shared = self._scheduler.target(self._key(), lambda: self)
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

    def _key(self) -> object:
        return frozenset(self.needs.items())

    def _remove(self, wait: Wait) -> None:
        self._line.remove(wait.place)
        if self._line.first is None:
            del self._scheduler.targets[self._key()]
            for resource in self.needs:
                del resource._bundles[self]

    def _is_free(self, place: Place) -> bool:
        """Whether every resource has the units, and no plain request for one comes earlier."""
        return all(
            resource._has_free(units) and not (resource._line.first or place) < place
            for resource, units in self.needs.items()
        )

    def _grant(self, wait: JointRequest) -> None:
        wait.granted = requests = []
        for resource, units in self.needs.items():
            requests.append(request := Request(resource, wait.timeout, wait.priority, units))
            request.process, request.made_for = wait.process, wait
            resource._grant(request)
            resource._record()

    def _serve(self) -> None:
        """Serve, earliest first, all who can be served among the resources that bundles link."""
        resources = self._linked()
        while (place := min(_servable(resources), default=None)) is not None:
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
                resources += [other for other in bundle.needs if other not in seen]
                seen.update(bundle.needs)
        return resources


def _servable(resources: list[Resource]) -> Iterator[Place]:
    for resource in resources:
        if (first := resource._line.first) is not None and resource._can_serve(first[2]):
            yield first
        if resource._has_free(1):
            for bundle in resource._bundles:
                if (first := bundle._line.first) is not None and bundle._is_free(first):
                    yield first


def bundle_of(scheduler: Scheduler, wanted: Any) -> Bundle:
    if not isinstance(wanted, Mapping | list | tuple) or not wanted:
        raise ModelError(
            f"seize_all got {brief(wanted)}. It needs a list of resources, or a dict with the "
            "units of each: self.seize_all([self.rooms, self.doctors])."
        )
    resources = [checked_resource(each, scheduler) for each in wanted]
    needs = wanted if isinstance(wanted, Mapping) else Counter(resources)
    return Bundle(scheduler, {each: each._checked_units(units) for each, units in needs.items()})
