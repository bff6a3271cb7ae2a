"""What the projected Hamiltonian does."""

import sympy as sp

from scars_derive.model.hamiltonian import Model


def keeps_phases_zero(model: Model) -> bool:
    """True if phi = 0 is sure to persist: then -i H is real on the states (-i)^N |n>, as the ansatz is."""
    for term in model.terms:
        quarter_turns = sum(operator in ("Sx", "S+", "S-") for operator in term.operators)
        if (term.coefficient * sp.I**quarter_turns).as_real_imag()[0] != 0:
            return False
    return True
