"""How many blockaded states a chain has."""


def dimension(two_s: int, sites: int, open_chain: bool = False) -> int:
    """The exact count, from d(L) = d(L - 1) + 2s d(L - 2); only the first two values tell ring from chain."""
    current, following = (1, 1 + two_s) if open_chain else (2, 1)
    for _ in range(sites):
        current, following = following, following + two_s * current
    return current
