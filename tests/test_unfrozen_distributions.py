"""A distribution that has yet to be called is told which brackets it lacks."""

import pytest
import scipy.stats

from conventions import Distribution, Exponential, ModelError
from library import Source, Station

HISTOGRAM = scipy.stats.rv_histogram(([1, 3], [0, 1, 2]))
TABLE = scipy.stats.rv_discrete(values=([1, 2], [0.25, 0.75]))


@pytest.mark.parametrize(
    ("given", "written"),
    [
        (HISTOGRAM, "scipy.stats.rv_histogram(...)()"),
        (TABLE, "scipy.stats.rv_discrete(...)()"),
        (scipy.stats.expon, "expon(...)"),
        (Exponential, "Exponential(...)"),
    ],
)
def test_the_message_shows_the_brackets(given, written):
    for use in (Distribution.of, lambda d: Station(service=d), lambda d: Source(interarrival=d)):
        with pytest.raises(ModelError, match="lacks a pair of brackets") as caught:
            use(given)
        assert written in str(caught.value)


def test_with_the_brackets_they_work():
    assert Distribution.of(HISTOGRAM()).quantiles([0.125, 0.625]) == [0.5, 1.5]
    assert Distribution.of(TABLE()).quantiles([0.2, 0.3]) == [1, 2]
