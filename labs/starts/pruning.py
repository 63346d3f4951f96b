"""The start of the merge list: the spatial candidates, the temporal one and the history."""

Motion = tuple[int, int]  # a number that stands for its two vectors, and its BCW weight


def candidates(near: dict[str, Motion | None], temporal: Motion | None, history: list[Motion]) -> list[Motion]:
    """Return up to five candidates. `near` has the neighbours by name, and the history has its oldest motion first."""
    found: list[Motion] = []
    for name in ("B1", "A1", "B0", "A0", "B2"):
        if (motion := near[name]) and len(found) < 4:
            found.append(motion)
    if temporal:
        found.append(temporal)
    for motion in reversed(history):
        if len(found) < 5:
            found.append(motion)
    return found
