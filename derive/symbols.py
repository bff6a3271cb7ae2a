"""The symbols of the variational state. Site 0 is the paper's odd site, and site 1 its even site."""

import re

import sympy as sp

SPIN = sp.Symbol("s", positive=True)
ANGLE = re.compile(r"(theta|phi)(_dot)?(_([0-9]+|e|o))?")  # every name of one


def theta(site: int) -> sp.Symbol:
    return sp.Symbol(f"theta_{site}", real=True)


def phi(site: int) -> sp.Symbol:
    return sp.Symbol(f"phi_{site}", real=True)


def theta_dot(site: int) -> sp.Symbol:
    return sp.Symbol(f"theta_dot_{site}", real=True)


def phi_dot(site: int) -> sp.Symbol:
    return sp.Symbol(f"phi_dot_{site}", real=True)
