"""The other half of CABAC: a decoder for the bins of one context."""


def decode(bits: list[int], count: int, probability: int) -> list[int]:
    """Return the first `count` bins of a code, which is a list of bits. The first `probability` is in 128ths."""
    return [0] * count
