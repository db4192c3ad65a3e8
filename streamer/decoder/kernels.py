"""One-dimensional Gaussian kernels, log K(t) = height - (t - mean)² / (2 variance), and their upper envelope."""

import math

import numpy as np

from streamer.arrays import Array
from streamer.jit import compiled

Kernel = tuple[float, float, float]  # height, mean, variance
TOUCH = 1e-7  # kernels that cross twice within this distance only touch


@compiled
def log_value(kernel: Kernel, t: float) -> float:
    height, mean, variance = kernel
    return height - 0.5 * (t - mean) ** 2 / variance


@compiled
def multiply(kernel: Kernel, centre: float, precision: float) -> Kernel:
    """The product with exp(-precision (t - centre)² / 2), Eq. A.1. A precision of zero changes nothing."""
    height, mean, variance = kernel
    shrink = 1 / (1 + precision * variance)
    miss = centre - mean
    return height - 0.5 * miss * miss * precision * shrink, centre - miss * shrink, variance * shrink


@compiled
def drift(kernel: Kernel, variance: float) -> Kernel:
    """Max out the old value under a Gaussian step to the new one, Eq. A.4."""
    return kernel[0], kernel[1], kernel[2] + variance


@compiled
def _overtakes_at(rival: Kernel, top: Kernel, t: float) -> float:
    """The first point from `t` on after which `rival` is above `top`, or infinity: from the roots of Eq. 14."""
    a = 0.5 * (1 / top[2] - 1 / rival[2])
    b = (rival[1] - top[1]) / rival[2]
    c = log_value(rival, top[1]) - top[0]
    discriminant = b * b - 4 * a * c
    if discriminant <= 0 or (a == 0 and b <= 0):
        return t if a > 0 else math.inf
    # This form of the roots loses no digits when the variances are nearly equal.
    q = -0.5 * (b + math.sqrt(discriminant) if b > 0 else b - math.sqrt(discriminant))
    rises, falls = (c / q, q / a) if b > 0 else (q / a, c / q)
    start = max(top[1] + rises, t)
    return math.inf if a < 0 and top[1] + falls < start + TOUCH else start


@compiled
def _row(kernels: Array, k: int) -> Kernel:
    return kernels[k, 0], kernels[k, 1], kernels[k, 2]


@compiled
def _rank_at(kernel: Kernel, t: float) -> tuple[float, float, float]:
    """A key that orders kernels by their value just above `t`."""
    if t == -math.inf:
        return kernel[2], -kernel[1], kernel[0]
    return log_value(kernel, t), (kernel[1] - t) / kernel[2], kernel[2]


@compiled
def thin(kernels: Array, low: float, high: float) -> Array:
    """Mark the rows of (height, mean, variance) that are highest somewhere between `low` and `high`, Eq. 8.

    Infinite bounds give exact thinning; finite ones give the constrained form of section 2.3.1.
    """
    keep, top, t = np.zeros(len(kernels), np.bool_), 0, low
    for k in range(1, len(kernels)):
        if _rank_at(_row(kernels, k), low) > _rank_at(_row(kernels, top), low):
            top = k
    # Two kernels cross at most twice, which bounds the envelope's pieces, even where several meet in a point.
    for _ in range(4 * len(kernels)):
        keep[top] = True
        successor, crossing = -1, high
        for k in range(len(kernels)):
            at = _overtakes_at(_row(kernels, k), _row(kernels, top), t)
            if at < crossing:
                successor, crossing = k, at
        if successor < 0:
            break
        top, t = successor, crossing
    return keep


@compiled
def covers(top: Kernel, kernel: Kernel, low: float, high: float) -> bool:
    """Whether `top` is at least as high as `kernel` all the way from `low` to `high`, both finite."""
    if log_value(kernel, low) > log_value(top, low) or log_value(kernel, high) > log_value(top, high):
        return False
    if kernel[2] >= top[2]:
        return True
    closest = (kernel[1] * top[2] - top[1] * kernel[2]) / (top[2] - kernel[2])
    return not low < closest < high or log_value(kernel, closest) <= log_value(top, closest)
