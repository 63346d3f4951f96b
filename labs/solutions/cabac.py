"""The other half of CABAC: a decoder for the bins of one context."""


def decode(bits: list[int], count: int, probability: int) -> list[int]:
    """Return the first `count` bins of a code, which is a list of bits. The first `probability` is in 128ths."""
    unread = iter(bits)
    fast, slow = probability << 3, probability << 7
    width = 510
    offset = 0
    for _ in range(9):
        offset = 2 * offset + next(unread)

    bins = []
    for _ in range(count):
        of_a_one = 16 * fast + slow
        likely = of_a_one >> 14
        of_the_unlikely = 32767 - of_a_one if likely else of_a_one
        unlikely_width = ((width >> 5) * (of_the_unlikely >> 9) >> 1) + 4
        width -= unlikely_width
        value = likely
        if offset >= width:
            value = 1 - likely
            offset -= width
            width = unlikely_width
        while width < 256:
            width *= 2
            offset = 2 * offset + next(unread)
        fast += (1023 * value >> 4) - (fast >> 4)
        slow += (16383 * value >> 7) - (slow >> 7)
        bins.append(value)
    return bins
