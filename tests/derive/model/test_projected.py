"""What the projected Hamiltonian does is read from its terms, however they are written."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import scars
from scars import Model, Term
from scars_derive.model.projected import essential
from scars_derive.model.sensitivity import change_for
from scars_numerics.exact import ring

WORDS = st.lists(st.sampled_from(["I", "P", "Q", "N", "Sx", "Sy", "Sz", "S+"]), min_size=1, max_size=3)


@settings(
    max_examples=25, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
@given(
    st.lists(st.tuples(WORDS, st.sampled_from([None, [0], [1]])), min_size=1, max_size=3),
    st.sampled_from(["1/2", 1]),
)
def test_the_essential_terms_have_the_same_matrix_but_for_a_constant(words, spin):
    terms = [Term(f"{k + 1} + I/2", word, sites) for k, (word, sites) in enumerate(words)]
    model = Model([*terms, *(term.conjugate() for term in terms), Term(7, "I")], spin)
    whole, reduced = (ring.hamiltonian(one, 6).toarray() for one in (model, essential(model)))
    np.testing.assert_allclose(whole - whole[0, 0] * np.eye(len(whole)), reduced, atol=1e-12)


def test_terms_that_repeat_only_together_fit_any_cell_and_ring():
    model = Model([Term(1, "Sx", [0]), Term(1, "P Sx P", [0])])
    assert model.period == 1 and Model([Term(1, "Sx", [0]), Term(1, "P Sx P", [1])]).period == 2
    for one in (model, model.replace(cell=3)):
        assert scars.spectrum(one, sites=9).energies == pytest.approx(scars.spectrum(sites=9).energies)
    at_half = Model([Term(1, "N", [0]), Term(1, "Q", [1])])
    assert at_half.period == 1
    with pytest.raises(scars.InputError, match="repeat every 2"):
        at_half.replace(spin=1, cell=3)


@pytest.mark.parametrize("unit", [1e-9, 1, 2.6e7])
def test_a_parameter_at_zero_has_a_size_in_its_own_unit(unit):
    terms = [Term("omega*(1 + ratio)", "Sx"), Term("energy0 + square^2/omega + swing", "N")]
    zeros = dict.fromkeys(("ratio", "energy0", "square", "delay", "idle"), 0)
    drives = {"swing": "omega*sin(omega*(t - delay)/2)/2"}
    model = Model(terms, parameters={"omega": unit, **zeros}, drives=drives, drive_period="4*pi/omega")
    sizes = [change_for(model, name, 0.05) for name in zeros]
    assert sizes == pytest.approx(
        [0.1, 0.05 * unit, 0.05**0.5 * unit, 0.2 / unit, 0.05 * unit], rel=0.05, abs=0
    )


def test_the_phase_of_a_weak_drive_moves_by_less_than_a_turn():
    drives = {"detuning": "1e5*cos(1e7*t + phase)"}
    model = scars.load_model("detuned", parameters={"omega": 1e7, "phase": 0}, drives=drives)
    assert 0.1 < change_for(model, "phase", 0.05, duration=1e-6) < 1
