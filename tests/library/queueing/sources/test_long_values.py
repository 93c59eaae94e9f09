import pandas
import pytest

from conventions import ModelError
from library import ReplaySource


def test_the_reason_for_refusing_a_table_is_not_buried_under_it():
    table = pandas.DataFrame({"time": [*range(50), 3], "kind": "routine visit", "size": 1.5})
    with pytest.raises(ModelError, match=r"arrivals=\.\.\.: arrivals\[50\] comes at 3") as raised:
        ReplaySource(arrivals=table)
    assert len(str(raised.value)) < 250
