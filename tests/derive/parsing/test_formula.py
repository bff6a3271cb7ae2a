import random

import pytest
import sympy as sp

from scars_derive.errors import InputError
from scars_derive.parsing import parse

x, y, h, s, a, b, omega, h2, rate = sp.symbols("x y h s theta_e theta_o Omega h_2 theta_dot_0", real=True)
ahead, behind = sp.symbols("theta_jp1 K_jm1", real=True)
NAMES = {symbol.name: symbol for symbol in (x, y, h, s, a, b, omega, h2, rate, ahead, behind)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("x**-2*y", y / x**2),
        ("x/y/h", x / (y * h)),
        ("x - y - h", x - y - h),
        ("x/y*h", x * h / y),
        ("2 x (1 - y)", 2 * x * (1 - y)),
        ("cos(x)^2 sin(y)", sp.cos(x) ** 2 * sp.sin(y)),
        ("cos^2(x)", sp.cos(x) ** 2),
        ("0.5j + 1e-1i", 3 * sp.I / 5),
        ("\u2212\u03a9\u00b7cos\u00b2(\u03b8\u2091) + x\u00b2\u00b3", -omega * sp.cos(a) ** 2 + x**23),
        (r"\Omega(1-\cos\theta_e)", omega * (1 - sp.cos(a))),
        (r"\cos^{4s-2}\left(\frac{\theta_o}{2}\right)", sp.cos(b / 2) ** (4 * s - 2)),
        (r"$2\pi$", 2 * sp.pi),
        (r"\[ \boxed{\left(x\right.)}. \]", x),
        (r"\sin\theta_e\cos^2\theta_o", sp.sin(a) * sp.cos(b) ** 2),
        (r"\sin 2\theta_{\rm e} \tan\frac{\theta_\text{o}}2", sp.sin(2 * a) * sp.tan(b / 2)),
        (r"\frac12 hs + h_2s", h * s / 2 + h2 * s),
        (r"\bigl[x + y\bigr]\,\left\{x - y\right\}^2", (x + y) * (x - y) ** 2),
        (r"\sqrt[3]{x}\sqrt2 |y|^2 \left|h\right|", sp.cbrt(x) * sp.sqrt(2) * y**2 * abs(h)),
        (r"\dot{\theta}_0 + \dot\theta_{0} + \dot{\theta_0}", 3 * rate),
        (r"\sin\theta_e e^{-ix}", sp.sin(a) * sp.exp(-sp.I * x)),
        (r"\theta^2_e + \theta^{3}_{\rm o} + h^2_2", a**2 + b**3 + h2**2),
        (r"{\theta}_{e} + {{\theta }_{o}} + {h}_{2} + {\dot\theta}_0", a + b + h2 + rate),
        (r"\cos\theta_e(t)\sin\theta_o\left(t\right)", sp.cos(a) * sp.sin(b)),
        (r"{x + 1 \over 2 y} \cos{\theta_e \over 2}", (x + 1) / (2 * y) * sp.cos(a / 2)),
        (r"x \over y", x / y),
        (r"x \hspace{1cm} \\[2pt] + y \,. \label{eq:x_1} \tag{3} \nonumber \\", x + y),
        (r"\frac{d\theta_0}{dt} + \frac{\mathrm{d}}{\mathrm{d}t}\theta_0 + \partial_t\theta_0", 3 * rate),
        (r"{d\theta_0 \over dt} + d\theta_0/dt + \theta_0'(t)", 3 * rate),
        ("\u03b8\u0307\u2080 + \U0001d703\u2091 + \u03b8o", rate + a + b),
        (r"\theta_{j+1} K_{j - 1}", ahead * behind),
        (r"Subscript[\[Theta], j + 1] K[j-1]", ahead * behind),
        (r"1/2 \[CapitalOmega] Cos[Subscript[\[Theta], e]/2]^2 x", omega * sp.cos(a / 2) ** 2 * x / 2),
        (
            "Sqrt[2] Pi ArcTan[x] E^(I y) 1.5`*^-3",
            sp.sqrt(2) * sp.pi * sp.atan(x) * sp.exp(sp.I * y) * 3 / 2000,
        ),
        ("Times[Rational[1, 2], Power[Plus[x, y], 2]]", (x + y) ** 2 / 2),
        (r"Sin[theta[e][t]] + theta[0]'[t] + D[theta[0][t], t] + thetaDot[0]", sp.sin(a) + 3 * rate),
        (r"Derivative[1][Subscript[\[Theta], 0]][t] + Subscript[OverDot[\[Theta]], 0]", 2 * rate),
        ("(Cos[x]\n y) + 12\\\n34", sp.cos(x) * y + 1234),
        ("np.cos(x)**2 * math.pi + numpy.arctan(y)", sp.cos(x) ** 2 * sp.pi + sp.atan(y)),
        ("np.power(x, 3) + \\\n sp.Rational(1, 3)*np.square(y) + sp.S(1)/2", x**3 + y**2 / 3 + sp.S.Half),
        ("\\begin{align*} & x \\\\\n & + y \\nonumber \\end{align*}", x + y),
    ],
)
def test_reads(text, expected):
    assert parse(text, NAMES) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x -", "ends where"),
        ("", "empty"),
        ("(x", r"'\)' should follow"),
        ("(x]", "character 3"),
        ("x) + y", "character 2"),
        ("x 2", "an operator"),
        ("1.2.3", "an operator"),
        ("x\ny", "an operator"),
        ("x = y", "right-hand side"),
        ("0,5", "point"),
        ("print(1)", "unknown function 'print'"),
        ("x.real", "unexpected '.'"),
        ("x # y", "unexpected '#'"),
        ("thta_e", "did you mean 'theta_e'"),
        (r"\hat{x}", "unknown name 'hat'"),
        (r"\theta_e_o", "unexpected '_'"),
        ("Cos[theta[[1]]]", "counts from 1"),
        ("np.load(x)", "unknown function 'load'"),
        ("os.system(x)", "unexpected '.'"),
        ("pow(x)", "takes 2 arguments"),
        ("pow(9, 9999)", "limit of 1000"),
        (r"{x \over y \over h}", "expected '}'"),
        (r"\theta e^{x}", "unknown name 'theta'"),
        ("1/2x", "two ways"),
        ("cos(x)^2s", "two ways"),
        (r"\cos x/2", "two ways"),
        (r"\cos x^2", "two ways"),
        (r"\cos 2(x + y)", "two ways"),
        (r"\cos x y", "two ways"),
        (r"\cos^{-1} x", "two ways"),
        (r"\pi^23", "two ways"),
        ("1/(x - x)", "zero"),
        ("1/tan(pi/2)", "infinite"),
        ("9^9^9^9", "limit of 1000"),
        ("9^(9^(9*s))", "not simple"),
        ("exp(exp(exp(9)))", "not simple"),
        ("((1 + x)^100 + 1)^100", "limit of 1000"),
        ("sin(1e900*x)", "in an angle"),
        ("abs(cos(i*cos(i*cos(i*cos(9*i)))) - 1)", "in an angle"),
        ("1e999999999", "1000 digits"),
        ("1e900*1e900", "1000 digits"),
        ("999999^999", "1000 digits"),
        pytest.param("(" * 500 + "x" + ")" * 500, "limit of 40", id="brackets"),
        pytest.param("x^" * 500 + "x", "limit of 40", id="tower"),
        pytest.param("sin " * 500 + "x", "limit of 40", id="functions"),
        pytest.param("x+" * 600_000 + "x", "1000000 characters", id="length"),
    ],
)
def test_refuses(text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        parse(text, NAMES)
    assert "\n" not in str(refusal.value)


def _random_formula(rng, depth):
    if depth == 0:
        return rng.choice([a, b, h, omega, h2, sp.pi, sp.Rational(rng.randint(1, 30), rng.randint(1, 4))])
    left, right = _random_formula(rng, depth - 1), _random_formula(rng, depth - 1)
    function = rng.choice([sp.sin, sp.cos])
    return rng.choice(
        [
            left + right,
            left - right,
            left * right,
            left / (right + 40),
            function(left) ** 2 * right,
            sp.cos(a / 2) ** (4 * s - 2) * left,
        ]
    )


def _mathematica(formula):
    return sp.mathematica_code(formula).replace("_", "$")


@pytest.mark.parametrize("printer", [str, sp.latex, sp.pycode, _mathematica])
def test_reads_back_what_sympy_prints(printer):
    rng = random.Random(1)
    point = {a: 0.3, b: 1.1, h: 0.7, omega: 1.3, h2: -0.4, s: 1.5}
    for _ in range(40):
        formula = _random_formula(rng, 3)
        read = parse(printer(formula), NAMES)
        assert complex(read.xreplace(point)) == pytest.approx(complex(sp.S(formula.xreplace(point))))
