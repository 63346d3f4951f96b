"""The start of the merge list: the spatial candidates, the temporal one and the history."""

Motion = tuple[int, int]  # a number that stands for its two vectors, and its BCW weight


def candidates(near: dict[str, Motion | None], temporal: Motion | None, history: list[Motion]) -> list[Motion]:
    """Return up to five candidates. `near` has the neighbours by name, and the history has its oldest motion first."""

    def repeats(motion: Motion, names: list[str]) -> bool:
        return any(other and other[0] == motion[0] for other in map(near.get, names))

    found: list[Motion] = []
    for name, rivals in {"B1": [], "A1": ["B1"], "B0": ["B1"], "A0": ["A1"], "B2": ["A1", "B1"]}.items():
        if (motion := near[name]) and len(found) < 4 and not repeats(motion, rivals):
            found.append(motion)
    if temporal:
        found.append(temporal)
    for age, motion in enumerate(reversed(history)):
        if len(found) < 5 and not (age < 2 and repeats(motion, ["A1", "B1"])):
            found.append(motion)
    return found
