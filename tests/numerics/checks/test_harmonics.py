"""The harmonics of an orbit, where they are known exactly and against the whole space written out."""

import numpy as np
import pytest

import scars
from scars_numerics.checks.harmonics import harmonics


def test_an_exact_orbit_gives_exact_eigenstates():
    """Five free spins precess, and return with a minus sign."""
    times = np.linspace(0, 2 * np.pi, 41)
    free = scars.Model([scars.Term(1, "Sx", [1])])
    found = harmonics(free, 10, times, np.column_stack([0 * times, times - np.pi]))
    np.testing.assert_allclose([found.frequencies[:3], found.energies[:3]], [[0.5, 1.5, 2.5]] * 2, atol=1e-12)
    np.testing.assert_allclose(found.overlaps[:3], 1, atol=1e-12)
    np.testing.assert_allclose(found.weights, np.array([10, 5, 1, 0, 0]) / 32, atol=1e-12)


def test_the_z2_orbit_against_the_public_vectors():
    orbit, levels = scars.orbit(), scars.spectrum(sites=8, vectors=True)
    times, theta = orbit.times[::10], orbit.theta[::10]
    vectors = [np.asarray(scars.state(sites=8, theta=angles)) for angles in theta[:-1]]
    for k in range(1, len(vectors)):
        vectors[k] = vectors[k] * np.sign(np.vdot(vectors[k - 1], vectors[k]).real)
    second = np.exp(4j * np.pi * times[:-1] / orbit.period) @ vectors
    overlaps = abs(second @ levels.vectors.conj()) ** 2 / np.vdot(second, second).real
    found = harmonics(orbit.model, 8, times, theta)
    assert (found.overlaps[2], found.energies[2]) == pytest.approx(
        (overlaps.max(), levels.energies[overlaps.argmax()])
    )


def test_a_model_whose_vectors_need_a_phase_is_refused():
    with pytest.raises(scars.InputError, match="anticommutes"):
        harmonics(scars.load_model("detuned", parameters={"detuning": 1}), 8, np.arange(3.0), np.ones((3, 2)))
