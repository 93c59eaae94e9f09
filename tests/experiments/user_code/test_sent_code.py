"""Code that changes no number, and so has no hash, must still reach a worker."""

from pathlib import Path

import pytest

from conventions import Experiment
from conventions.experiments.user_code.loading import load_model

HELPERS = """
import limits
def double(value): return 2 * value
def is_positive(value): return value > limits.LEAST
def checked(owner, field, value): assert is_positive(value)
"""


@pytest.mark.parametrize(
    ("before", "validator"),
    [
        ("", "lambda value: helpers.is_positive(value)"),
        ("", "helpers.is_positive"),
        ("def check(value):\n    import limits\n    return value > limits.LEAST", "check"),
        ("def check(value, module=limits): return value > module.LEAST", "check"),
        (
            "@attrs.frozen\nclass Size:\n"
            "    value: int = attrs.field(validator=lambda *given: helpers.checked(*given))",
            "lambda value: bool(Size(value))",
        ),
        (
            "class Check:\n    def __init__(self, module): self.module = module\n"
            "    def __call__(self, value): return value > self.module.LEAST",
            "Check(limits)",
        ),
    ],
)
def test_a_validator_and_a_hook_can_use_one_module(project, before, validator):
    Path("limits.py").write_text("LEAST = 0")
    Path("helpers.py").write_text(HELPERS)
    Path("shop.py").write_text(
        f"import attrs, helpers, limits\nfrom conventions import *\n{before}\n"
        "class Shop(Atomic):\n"
        f"    size: int = parameter(default=2, constant=True, validator={validator})\n"
        "    doubled: int = statistic()\n"
        "    def finalize(self, elapsed): self.doubled = helpers.double(self.size)\n"
    )
    results = Experiment(load_model("shop.py:Shop")).run(workers=1)
    assert (results.failures, results.rows[0]["doubled"]) == ([], 4)
