"""What strict mode tells a user to do about a broken rule."""

from conventions.watchers.strict.variables import CONSTANT, OFFSET, STATE, STATISTIC

ADVICE = {
    CONSTANT: "A constant never changes once it is set, inside or out. Declare it as a "
    "state_variable(), or change a copy of it.",
    STATE: "Set state in initialize_state, and change it in external_transition or "
    "internal_transition.",
    STATISTIC: "A statistic() is set only in finalize. To gather it during the run, declare it as "
    "state_variable(..., statistic=True).",
    OFFSET: "It is read once, when the run starts. Set it in initialize_state.",
}
OUTPUT_ADVICE = (
    "output only reads the state. Make the change in internal_transition, "
    "and in confluent_transition if the model has one."
)
SHARING_ADVICE = (
    "Values pass by reference, so both see the change. Send or change a copy "
    "(copy.deepcopy(value)), or have the sender let go of what it sends."
)
