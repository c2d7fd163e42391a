"""Statistics for a fit whose residuals hold outliers, and are correlated with their neighbours."""

import numpy as np

from gnc.maths.vectors import Array

# Sigmas. A spacecraft's own currents give a long tail, which a sharper cut-off would split into
# clusters that each attract the fit.
_FULL, _FADING, _REJECTED = 1.345, 5.0, 10.0
_SIGMAS_PER_MEDIAN = 1.4826
_TRIALS = 300  # With half the points astray, about 19 sets of four are clean.
_JUDGES = 200


def robust_sigma(residuals: Array) -> float:
    return _SIGMAS_PER_MEDIAN * float(np.median(np.abs(residuals)))


def hampel_weight(sigmas: Array) -> Array:
    """The weight of a residual of this many sigmas. Its pull grows, then holds, then fades."""
    size = np.maximum(np.abs(sigmas), _FULL)
    return np.asarray(_FULL / size * np.clip((_REJECTED - size) / (_REJECTED - _FADING), 0.0, 1.0))


def hampel_cost(sigmas: Array) -> Array:
    """The integral of that pull: half the square near zero, and constant for an outlier."""
    size = np.minimum(np.abs(sigmas), _REJECTED)
    near, faded = np.minimum(size, _FULL), np.maximum(size - _FADING, 0.0)
    return np.asarray(near**2 / 2 + _FULL * (size - near - faded**2 / (2 * (_REJECTED - _FADING))))


def correlation_length(residuals: Array) -> float:
    """How many in a row are worth one independent one: the autocorrelation's sum, to its zero."""
    count = len(residuals)
    spectrum = np.fft.rfft(residuals, 1 << (2 * count).bit_length())
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[:count]
    if covariances[0] <= 0:
        return 1.0
    first_zero = int(np.argmax(np.append(covariances, 0.0) <= 0))
    return max(2 * float(covariances[:first_zero].sum() / covariances[0]) - 1, 1.0)


def sandwich_covariance(design: Array, length: float, prior_weights: Array) -> Array:
    """Of a fit that gave each row of `design` the weight of 1 / `length` independent residuals.

    An error that lasts `length` rows harms an unknown only so far as its column lasts too, which
    Bartlett's window measures. The fit absorbs the slowest part of such an error, and so hides
    some of its size and length: the more, the fewer independent residuals each unknown has.
    """
    count, unknowns = design.shape
    hidden = 1 + 2 * unknowns * length / count
    window = round(length * hidden)
    sums = np.cumsum(np.pad(design, ((window, window), (0, 0))), axis=0)
    moving = sums[window:] - sums[:-window]
    information, prior = design.T @ design, np.diag(prior_weights)
    spread = (information + (1 - 1 / length) * moving.T @ moving / window) * hidden / length
    inverse = np.linalg.inv(information + prior)
    return np.asarray(inverse @ (spread + prior) @ inverse)


def sphere_by_consensus(points: Array, radii: Array) -> tuple[Array, float]:
    """The centre and gain that put most points nearest to `gain * radii` from that centre.

    It is the least median of squares (Rousseeuw, 1984) over sets of four points, drawn the same
    way at every call.
    """
    random = np.random.default_rng(0)
    sets = random.integers(len(points), size=(_TRIALS, 4))
    gains = np.exp(random.normal(size=_TRIALS) * random.choice((0.05, 0.5), _TRIALS))
    # Subtracting one point's |p - c|^2 = (gain r)^2 from the others' leaves it linear in c.
    powers = (points[sets] ** 2).sum(2) - (gains[:, None] * radii[sets]) ** 2
    chords = points[sets[:, 1:]] - points[sets[:, :1]]
    normal = chords.transpose(0, 2, 1) @ chords + 1e-9 * np.median(radii) ** 2 * np.eye(3)
    known = chords.transpose(0, 2, 1) @ (powers[:, 1:] - powers[:, :1])[:, :, None] / 2
    centres = np.linalg.solve(normal, known)[:, :, 0]

    judges = np.linspace(0, len(points) - 1, min(len(points), _JUDGES)).astype(int)
    distances = np.linalg.norm(points[judges] - centres[:, None], axis=2)
    misses = np.median(np.abs(distances - gains[:, None] * radii[judges]), axis=1)
    best = int(np.argmin(misses))
    return centres[best], float(gains[best])


def mirrored_centre(points: Array, centre: Array) -> Array:
    """The centre's image in the plane that lies nearest to the points."""
    normal = np.linalg.eigh(np.cov(points.T))[1][:, 0]
    return np.asarray(centre + 2 * ((points.mean(0) - centre) @ normal) * normal)
