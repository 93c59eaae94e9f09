"""The models whose figures are recorded, by the name of their file in recorded/."""

from tests.release.cases import (
    blocks,
    order,
    randomness,
    sharing,
    stations,
    structure,
    systems,
    views,
)

SUBJECTS = {
    "blocks": blocks.CASES,
    "lines": stations.LINE_CASES,
    "order": order.CASES,
    "randomness": randomness.CASES,
    "sharing": sharing.CASES,
    "stations": stations.CASES,
    "structure": structure.CASES,
    "systems": systems.CASES,
    "views": views.CASES,
}
