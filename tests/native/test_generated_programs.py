"""Random functions, generators and hooks do as in Python. fuzz.py goes on for longer."""

from collections import Counter

from tests.native.both_ways import needs_native
from tests.native.fuzz import compare_programs


@needs_native
def test_generated_programs_do_as_in_python(tmp_path):
    totals = Counter()
    faults = compare_programs(0, tmp_path, totals, size=25)
    assert not faults, "\n\n".join(faults)
    assert totals["programs"] >= 20
    assert totals["returned"] > totals["calls"] / 2
