"""The --input option: values to send to the model's own input ports."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from conventions.description import describe
from conventions.errors import ModelError, brief

if TYPE_CHECKING:
    from conventions.declaring.model import Model

Inputs = Annotated[
    list[str] | None,
    Option(
        "--input",
        metavar="TIME:PORT=VALUE",
        help="Send a value to one of the model's own inputs. Can be repeated.",
    ),
]


def timed_inputs(model: "Model", texts: Iterable[str] | None) -> list[tuple[float, str, Any]]:
    """Each value is read by its port's type, as a parameter's is by its annotation."""
    from conventions.data.from_text.values import value_of

    types = {entry.name: entry.type or Any for entry in describe(model).inputs}
    inputs = []
    for text in texts or ():
        try:
            when, rest = text.split(":", 1)
            port, value = rest.split("=", 1)
            time, port = float(when), port.strip()
        except ValueError:
            raise ModelError(
                f"Write --input TIME:PORT=VALUE, as in 2.5:tray=buns, not {brief(text)}."
            ) from None
        if ":" in port:
            raise ModelError(
                f"The time in --input {brief(text)} must be one number, in the model's unit of "
                "time, and not a time of day."
            )
        inputs.append((time, port, value_of(port, value, types.get(port.partition("[")[0], Any))))
    return inputs
