"""Damages JSON documents, one value at a time."""


def spoiled(value, awkward):
    """Each copy of a document in which one value has been exchanged for an awkward one."""
    yield from awkward
    if isinstance(value, dict):
        for name, item in value.items():
            yield from (value | {name: other} for other in spoiled(item, awkward))
    elif isinstance(value, list):
        yield from ([other, *value[1:]] for other in spoiled(value[0], awkward))
