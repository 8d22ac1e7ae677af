"""Whether a problem has as many conditions as its order asks for."""

from symvar.core.errors import InputError


def check_condition_count(order: int, given: int, spare: int = 0) -> None:
    """Raise InputError unless `given` conditions suit a problem of total `order`.

    Up to `spare` of them may be left out, because boundedness at a singular end stands in.
    """
    if order - spare <= given <= order:
        return
    counted = (
        f"a problem of order {order} takes {order} condition{'' if order == 1 else 's'}, "
        f"and {given or 'none'} {'were' if given > 1 else 'was'} given"
    )
    if given > order:
        raise InputError(f"too many conditions: {counted}. Remove {given - order}.")
    raise InputError(
        f"too few conditions: {counted}. Add {order - spare - given}: a value, a slope "
        "or a relation between the two at an end of the interval."
    )
