import pytest

from conventions import (
    Experiment,
    Exponential,
    Input,
    ModelError,
    Normal,
    Output,
    parameter,
    simulate,
)
from library import BlockCashier, BlockModel
from library.views.gpss import (
    Advance,
    Depart,
    Generate,
    Queue,
    Receive,
    Release,
    Seize,
    Send,
    Terminate,
)


class Listed(BlockModel):
    job = Input()
    done = Output()

    make: object = parameter()

    def blocks(self):
        return self.make(self)


def sent(make, **settings):
    outputs = simulate(Listed(make=make), keep_outputs=True, **settings).outputs
    return [(time, value) for time, _, value in outputs]


def test_the_termination_count_stops_the_run():
    result = simulate(BlockCashier(interarrival=3, service=5, termination_count=4))
    assert (result.time, result.reason, result.statistics["served"]) == (23, "stop_run", 4)


def test_the_count_is_exact_when_transactions_tie():
    model = Listed(
        make=lambda m: [Generate(0, limit=9), Send(m.done), Terminate(2)], termination_count=5
    )
    assert len(simulate(model, keep_outputs=True).outputs) == 3


def test_a_timer_segment_ends_the_run():
    def make(model):
        return [Generate(7), Queue("all"), Depart("all"), Terminate(), Generate(480), Terminate(1)]

    result = simulate(Listed(make=make, termination_count=1))
    assert (result.time, result.statistics["queues"]["all"]["departed"]) == (480, 480 // 7)


def test_segments_share_a_resource_by_priority():
    def make(model):
        work = [Seize("desk"), Advance(10), Release("desk"), Send(model.done), Terminate()]
        return [Generate(1, first=0, limit=2), *work, Receive(model.job, priority=-1), *work]

    assert sent(make, inputs=[(5, "job", "urgent")]) == [(10, 1), (20, "urgent"), (30, 2)]


def test_three_servers_wait_as_erlangs_formula_says():
    def make(model):
        wait = [Queue("line"), Seize("tellers", capacity=3), Depart("line")]
        work = [Advance(Exponential(mean=10)), Release("tellers")]
        return [Generate(Exponential(mean=5)), *wait, *work, Terminate()]

    results = Experiment(Listed(make=make), replications=10, until=15_000, warmup=200).run(
        workers=0
    )
    rows = {row["statistic"]: row for row in results.summary()}
    for name, right in [
        ("queues.line.mean_wait", 40 / 9),
        ("resources.tellers.utilization", 2 / 3),
    ]:
        assert abs(rows[name]["mean"] - right) < rows[name]["high"] - rows[name]["low"] < right / 2


def test_each_block_has_a_stream_of_its_own():
    def make(model):
        step = [Advance(Exponential(mean=1)), Send(model.done)]
        return [Generate(0, limit=1), *step, *step, Terminate()]

    (first, _), (second, _) = sent(make)
    assert second != pytest.approx(2 * first)
    assert sent(lambda m: [*make(m), Generate(Exponential(mean=1), limit=3), Terminate()]) == [
        (first, 1),
        (second, 1),
    ]


START, END = Generate(1), Terminate()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda m: None, "must return a list"),
        (lambda m: [START, Terminate], "Block 2 .* with its brackets"),
        (lambda m: [Advance(1), END], "can reach block 1"),
        (lambda m: [START, END, Advance(1)], "can reach block 3"),
        (lambda m: [START, Advance(1)], "must end with Terminate"),
        (lambda m: [START, Seize("till"), Release("til"), END], r"Release\('til'\) has no Seize"),
        (lambda m: [START, Seize("till"), END], r"Seize\('till'\) has no Release"),
        (lambda m: [START, Depart("line"), END], r"Depart\('line'\) has no Queue"),
        (lambda m: [START, Queue("line"), END], r"Queue\('line'\) has no Depart"),
        (lambda m: [START, Queue("a"), Queue("a"), END], "twice"),
        (
            lambda m: [START, *(Seize("a", capacity=n) for n in (2, 3)), *[Release("a")] * 2, END],
            "capacities 2 and 3",
        ),
        (lambda m: [Receive(m.job), END] * 2, "share the port 'job'"),
        (lambda m: [Generate(0), END], "time would never move on"),
        (lambda m: [START, Advance(Normal(5, 1)), END], "time of Advance cannot be Normal"),
        (lambda m: [START, Send("done"), END], "port of Send cannot be 'done'"),
    ],
)
def test_a_wrong_list_is_refused_before_the_run(make, message):
    with pytest.raises(ModelError, match=message):
        simulate(Listed(make=make), until=1)


def test_a_termination_count_that_nothing_reaches_is_refused():
    with pytest.raises(ModelError, match=r"Terminate\(1\)"):
        simulate(Listed(make=lambda m: [START, END], termination_count=5))
