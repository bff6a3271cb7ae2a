"""Compiled loops over packed configurations.

`layout` is (bits per site, bits in all, a 1 on each site). `shifts` is the group as two arrays of rotations
in bits: those of a code, then those of its mirror image. The least image of a code is its representative.
`index` is (codes, hash table, 64 - log2 of the table's size).
"""

import numpy as np
from numba import njit

from scars_numerics.compiling.kernels import kernel

Array = np.ndarray
Layout = tuple[int, int, int]
Shifts = tuple[Array, Array]
Index = tuple[Array, Array, int]
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@njit(inline="always")
def _rotate(code: int, shift: int, width: int) -> int:
    return ((code << shift) | (code >> (width - shift))) & ~(-1 << width)


@njit(inline="always")
def _slot(code: int, drop: int) -> np.int64:
    return np.int64((np.uint64(code) * _GOLDEN) >> np.uint64(drop))


@njit(inline="always")
def _occupied(code: int, layout: Layout) -> int:
    merged = code
    for bit in range(1, layout[0]):
        merged |= code >> bit
    return merged & layout[2]


@njit(inline="always")
def _least(code: int, rotations: Array, width: int, least: int) -> int:
    for g in range(len(rotations)):
        least = min(least, _rotate(code, rotations[g], width))
    return least


@njit(inline="always")
def _element(code: int, mirror: int, least: int, shifts: Shifts, width: int) -> int:
    """The number of a group element that takes a code to its representative."""
    direct, mirrored = shifts
    for g in range(len(direct)):
        if _rotate(code, direct[g], width) == least:
            return g
    for g in range(len(mirrored)):
        if _rotate(mirror, mirrored[g], width) == least:
            return len(direct) + g
    return 0


@njit(inline="always")
def _find(code: int, codes: Array, table: Array, drop: int) -> int:
    """The position of a representative, or -1."""
    slot = _slot(code, drop)
    while table[slot] >= 0 and codes[table[slot]] != code:
        slot = (slot + 1) & (len(table) - 1)
    return table[slot]


@kernel()
def fill_table(codes: Array, table: Array, drop: int) -> None:
    for position in range(len(codes)):
        slot = _slot(codes[position], drop)
        while table[slot] >= 0:
            slot = (slot + 1) & (len(table) - 1)
        table[slot] = position


@kernel()
def representatives(
    high: Array, low: Array, layout: Layout, ring: bool, shifts: Shifts, trivial: Array, found: Array
) -> int:
    """Join halves [half, (code, mirror)]; keep (code, mirror, stabiliser size) of those in the sector.

    `trivial` marks the group elements whose character is 1. Returns how many rows of `found` are filled.
    """
    bits, width, _ = layout
    direct, mirrored = shifts
    count = 0
    for h in range(len(high)):
        taken = _occupied(high[h, 0], layout)
        blocked = (taken >> bits) | (_rotate(taken, bits, width) if ring else 0)
        blocked *= (1 << bits) - 1
        for j in range(len(low)):
            if low[j, 0] & blocked:
                continue
            code, mirror = high[h, 0] | low[j, 0], high[h, 1] | low[j, 1]
            stabiliser = 0
            for g in range(len(trivial)):
                if g < len(direct):
                    image = _rotate(code, direct[g], width)
                else:
                    image = _rotate(mirror, mirrored[g - len(direct)], width)
                if image < code or (image == code and not trivial[g]):
                    stabiliser = 0
                    break
                stabiliser += image == code
            if stabiliser:
                found[count, 0], found[count, 1], found[count, 2] = code, mirror, stabiliser
                count += 1
    return count


@kernel()
def locate(
    left: Array, right: Array, width: int, shifts: Shifts, index: Index, out: Array, elements: Array
) -> None:
    """out[a, b] is the position of the representative of two joined parts [part, (code, mirror)].

    Unless it is empty, `elements` gets the group element that leads there, or -1 with a position of -1.
    """
    direct, mirrored = shifts
    codes, table, drop = index
    for a in range(len(left)):
        for b in range(len(right)):
            code, mirror = left[a, 0] | right[b, 0], left[a, 1] | right[b, 1]
            least = _least(mirror, mirrored, width, _least(code, direct, width, code))
            out[a, b] = _find(least, codes, table, drop)
            if elements.size:
                elements[a, b] = _element(code, mirror, least, shifts, width) if out[a, b] >= 0 else -1


@kernel()
def matrix_rows(
    rows: Array,
    mirrors: Array,
    layout: Layout,
    terms: tuple[Array, Array, Array, Array],
    shifts: Shifts,
    characters: Array,
    index: Index,
    lengths: Array,
    columns: Array,
    values: Array,
) -> None:
    """Write each row's length, and its entries too if `columns` is not empty.

    `terms` is (moves, monomials, coefficients, ladder), as `sector._tables` makes them. No `characters`
    means that all are 1.
    """
    bits, width, _ = layout
    moves, monomials, coefficients, ladder = terms
    direct, mirrored = shifts
    codes, table, drop = index
    digit = (1 << bits) - 1
    entry = 0
    for row in range(len(rows)):
        code, start = rows[row], entry
        occupied = _occupied(code, layout)
        for m in range(len(moves)):
            if occupied & moves[m, 0] != moves[m, 1]:
                continue
            factor, target = 1.0, code + moves[m, 2]
            for k in range(6, moves.shape[1]):
                shift = moves[m, k]
                if shift >= 0:
                    before = (code >> shift) & digit
                    factor *= ladder[before if (moves[m, 1] >> shift) & 1 else before + 1]
            after = _occupied(target, layout)
            # Only a lowered site beside a raised one can break the blockade by now.
            if factor == 0 or after & _rotate(after, bits, width) & ~moves[m, 5] != 0:
                continue
            amplitude = 0j
            for k in range(moves[m, 4], moves[m + 1, 4] if m + 1 < len(moves) else len(monomials)):
                if occupied & monomials[k, 0] == monomials[k, 0]:
                    weight, counted, rest = factor, monomials[k, 1], code
                    while counted:
                        if counted & 1:
                            weight *= rest & digit
                        counted, rest = counted >> bits, rest >> bits
                    amplitude += weight * coefficients[k]
            if amplitude == 0:
                continue
            if len(columns):
                mirror = mirrors[row] + moves[m, 3]
                least = _least(mirror, mirrored, width, _least(target, direct, width, target))
                if len(characters):
                    amplitude *= characters[_element(target, mirror, least, shifts, width)]
                column = _find(least, codes, table, drop)
                columns[entry] = max(column, 0)
                if len(values):
                    values[entry] = amplitude.conjugate() if column >= 0 else 0j
            entry += 1
        lengths[row] = entry - start
