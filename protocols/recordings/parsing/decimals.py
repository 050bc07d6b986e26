"""Decimal text as floats, in arrays, with every bit as Python's `float` would give it."""

import numpy as np

MOST_DIGITS = 18  # so that they fit a 64-bit integer
POWERS = np.array([float(10**each) for each in range(MOST_DIGITS + 1)])  # all exact
SLACK = 2.0**-30  # far more than the relative error of a correction


def read_decimals(cells: np.ndarray) -> np.ndarray:
    """``cells`` has a row of bytes for each cell, padded with zeros to a multiple of 8.

    A cell gives NaN unless it is a sign, digits and a point, and its rounding is beyond doubt.
    """
    letters = np.ascontiguousarray(cells.T)
    negative = letters[0] == ord("-")
    digit = letters - np.uint8(ord("0"))
    is_digit, is_point = (digit < 10).view(np.uint8), (letters == ord(".")).view(np.uint8)
    digits, points, length = (each.sum(axis=0, dtype=np.uint8) for each in (is_digit, is_point, letters != 0))
    place = np.arange(1, len(letters) + 1, dtype=np.uint8)[:, None]
    decimals = (length - (is_point * place).sum(axis=0, dtype=np.uint8)) * points
    # Neighbours are joined in pairs, in the narrowest type that holds them. What is no digit shifts nothing.
    part, shift = digit * is_digit, 1 + 9 * is_digit
    for kind in (np.uint8, np.uint16, np.uint32):
        part, shift = part.astype(kind, copy=False), shift.astype(kind, copy=False)
        part, shift = part[::2] * shift[1::2] + part[1::2], shift[::2] * shift[1::2]
    whole = np.zeros(len(cells), dtype=np.int64)
    for each, factor in zip(part, shift, strict=True):
        whole = whole * factor + each
    # The 0 of 0.25 takes no room in the integer.
    size = digits - (np.where(negative, letters[1], letters[0]) == ord("0"))
    plain = (digits + points + negative == length) & (points <= 1) & (digits > 0) & (size <= MOST_DIGITS)
    values = _quotient(whole * plain, POWERS.take(decimals, mode="clip"))
    values[~plain] = np.nan
    return np.where(negative, -values, values)


def _quotient(whole: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Correctly rounded, or NaN if it lies too near the middle of two floats to tell."""
    high = whole.astype(float)
    quotient = high / power
    if whole.max() < 2**53:
        return quotient
    # Dekker's product gives the exact remainder, to which come the digits that a float could not hold.
    product = quotient * power
    (first, second), (third, fourth) = _halves(quotient), _halves(power)
    error = first * third - product + first * fourth + second * third + second * fourth
    correction = (high - product - error + (whole - high.astype(np.int64))) / power
    rounded = quotient + correction * (1 + SLACK)
    return np.where(rounded == quotient + correction * (1 - SLACK), rounded, np.nan)


def _halves(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    scaled = values * (2.0**27 + 1)
    upper = scaled - (scaled - values)
    return upper, values - upper
