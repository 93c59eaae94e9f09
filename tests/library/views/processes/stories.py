"""Runs generator functions as the processes of a model that has whatever they share."""

from types import SimpleNamespace

from conventions import Input, parameter, simulate, state_variable
from library import ProcessModel


class Stage(ProcessModel):
    mail = Input()

    setup: object = parameter(constant=True)
    stories: tuple = parameter(constant=True)
    has: SimpleNamespace = state_variable()
    log: list = state_variable([], statistic=True)

    def initialize_state(self):
        self.has = SimpleNamespace(**self.setup(self))
        for story in self.stories:
            self.start_process(story(self, self.has))

    def note(self, what):
        self.log.append((self.now, what))


def play(setup, *stories, **settings):
    """``setup(model)`` gives the shared things by name. Each story takes the model and those."""
    result = simulate(Stage(setup=setup, stories=stories), **settings)
    return SimpleNamespace(**result.statistics, notes=result.notes)


def desk(capacity=1, **options):
    return lambda model: {"desk": model.add_resource("desk", capacity, **options)}


def user(name, comes, stays, **options):
    """Comes to the desk, and notes when it has been served or has given up."""

    def customer(model, has):
        yield model.hold(comes)
        with has.desk.seize(**options) as turn:
            if served := (yield turn):
                yield model.hold(stays)
            model.note(name if served else f"{name} gave up")

    return customer


def at(time, act):
    def actor(model, has):
        yield model.hold(time)
        act(model, has)

    return actor


def waiter(name, comes, make):
    """Notes what its one wait gave."""

    def customer(model, has):
        yield model.hold(comes)
        model.note((name, (yield make(model, has))))

    return customer
