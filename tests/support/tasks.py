"""Answers to the "Your turn" tasks, right and wrong, in other words than the book's."""

PAGES = {
    "rates": "book/03_uplink",
    "step": "book/04_wmmse",
    "nearest": "book/05_nearest_point",
    "sesd": "book/06_sphere_decoding",
}
RIGHT = {
    "rates": """\
def my_rates(G, theta):
    F = np.column_stack([G_k @ theta for G_k in G])
    V = np.linalg.inv(np.eye(len(F)) + F @ F.T.conj()) @ F
    rates = []
    for k, v in enumerate(V.T):
        heard = [abs(v.conj() @ f) ** 2 for f in F.T]
        rates.append(np.log2(1 + heard[k] / (sum(heard) - heard[k] + np.vdot(v, v).real)))
    return rates
""",
    "step": """\
def my_step(G, theta):
    F = np.einsum("kmn,n->mk", G, theta)
    V = np.linalg.inv(np.eye(len(F)) + F @ F.T.conj()) @ F
    w = 1 / np.diag(np.linalg.inv(np.eye(len(G)) + np.conj(F.T) @ F)).real
    U = np.einsum("imn,mk->kin", G.conj(), V)
    return V, w, np.einsum("k,kin,kim->nm", w, U, U.conj()), np.einsum("k,kkn->n", w, U)
""",
    "nearest": """\
from numpy.linalg import lstsq

CUT = 1e-12

def my_nearest(B, b, alphabet, cut=CUT):
    x = lstsq(B, b, rcond=cut)[0]
    return np.array([max(alphabet, key=lambda state: (np.conj(z) * state).real) for z in x])
""",
    "sesd": """\
def term(R, c, theta, n, state):
    return abs(c[n] - R[n, n + 1 :] @ theta[n + 1 :] - R[n, n] * state) ** 2

def my_sesd(B, b, alphabet):
    L = np.linalg.cholesky(B)
    R, c = L.T.conj(), np.linalg.inv(L) @ b
    theta, best, radius2, nodes = np.zeros(len(b), complex), None, np.inf, 0

    def descend(n, cost):
        nonlocal best, radius2, nodes
        for state in sorted(alphabet, key=lambda state: term(R, c, theta, n, state)):
            nodes += 1
            total = cost + term(R, c, theta, n, state)
            if total >= radius2:
                break
            theta[n] = state
            if n == 0:
                best, radius2 = np.array(theta), total
            else:
                descend(n - 1, total)

    descend(len(b) - 1, 0)
    return best, nodes
""",
}
# The task, a piece of its right answer, what stands there instead, and words of the hint.
WRONG = [
    ("rates", "F.T.conj()", "F.T", "conjugate is missing in the covariance"),
    ("rates", "v.conj()", "v", "conjugate is missing: receiver"),
    ("rates", ".conj()", "", "All conjugates"),
    ("rates", "@ theta", "@ np.conj(theta)", "no conjugate"),
    ("rates", "enumerate(V.T)", "enumerate(F.T)", "matched"),
    ("rates", " - heard[k]", "", "own signal"),
    ("rates", " + np.vdot(v, v).real", "", "noise is missing"),
    ("rates", "sum(heard) - heard[k] + ", "", "interference is missing"),
    ("rates", "np.vdot(v, v).real", "1", "through the receiver"),
    ("rates", "np.vdot(v, v).real", "np.linalg.norm(v)", "its square"),
    ("rates", " ** 2", "", "square of a modulus"),
    ("rates", "log2", "log", "nats"),
    ("rates", "log2(1 + ", "log2(", "1 plus"),
    ("rates", "np.log2(1 + ", "(", "These are the SINRs"),
    ("rates", "return rates", "return sum(rates)", "shape of the rates is ()"),
    ("rates", "return rates", "pass", "must return the rates"),
    ("rates", "return rates", "return rates[::-1]", "The rates are wrong"),
    ("rates", "    return rates", "    G *= theta\n    return rates", "changes one of its arg"),
    ("step", "U, U.conj()", "U, 2 * U.conj()", "V and w are right"),
    ("nearest", "rcond=cut", "rcond=cut / np.linalg.norm(B, 2)", "times the largest"),
    ("rates", "return rates", "return sinr(F, V)", "define sinr in this cell"),
    ("step", "G.conj()", "G", "missing in G_i^H"),
    ("step", "F.T.conj()", "F.T", "covariance"),
    ("step", "return V,", "return V.T,", "shape of V"),
    ("step", "return V,", "return F,", "matched"),
    ("step", "return V, ", "return ", "must return V and w and B and b"),
    ("step", "w = 1 /", "w =", "These are the errors"),
    ("step", "w = 1 /", "w = -1 + 1 /", "These are the SINRs"),
    ("step", "U.conj()", "U", "missing in B"),
    ("step", "U, U.conj()", "U.conj(), U", "conjugate of B"),
    ("step", "k,kin,kim", "i,kin,kim", "belongs to the receiver"),
    ("step", "k,kin,kim", "k,kkn,kkm", "lacks the interference"),
    ("step", 'nm", w,', 'nm", w**0,', "missing from B"),
    ("step", "w, U)", "w**0, U)", "missing from b"),
    ("step", "w, U)", "w, U.conj())", "conjugate of b"),
    ("step", "k,kkn->", "k,kin->", "own user"),
    ("step", "w, U)", "2 * w, U)", "factor 2"),
    ("nearest", "np.conj(z)", "z", "missing conjugate"),
    ("nearest", "lstsq(B, b, rcond=cut)[0]", "np.linalg.solve(B, b)", "cut-off"),
    ("nearest", "lstsq(B, b, rcond=cut)[0]", "np.linalg.pinv(B) @ b", "cut-off"),
    ("nearest", "z in x", "z in b", "rounds b"),
    ("nearest", "max(", "min(", "furthest"),
    ("nearest", "    return", "    return np.sign(x.real)\n    #", "only one bit"),
    (
        "nearest",
        "    return",
        "    return np.exp(1j * np.angle(x))\n    #",
        "not yet quantised",
    ),
    ("nearest", "    return", "    return x\n    #", "Now round it"),
    ("nearest", "np.array([max(", "np.array([(lambda a, key: np.argmax(key(a)))(", "numbers"),
    ("sesd", "np.array(theta)", "theta", "not a copy"),
    ("sesd", "L.T.conj(),", "L,", "lower Cholesky"),
    ("sesd", "L.T.conj(), np.linalg.inv(L)", "L, np.linalg.inv(L.T.conj())", "lower Cholesky"),
    ("sesd", "L.T.conj(),", "L.T,", "conjugate"),
    ("sesd", "inv(L)", "inv(L.conj())", "conjugate"),
    ("sesd", "inv(L)", "inv(L.T.conj())", "solves R c = b"),
    ("sesd", "c[n] - R", "c[n] + R", "wrong sign"),
    ("sesd", " - R[n, n + 1 :] @ theta[n + 1 :]", "", "earlier decisions"),
    ("sesd", "R[n, n] * ", "", "factor R_nn"),
    ("sesd", "cost + term", "term", "its parent"),
    ("sesd", " ** 2", "", "squared moduli"),
    ("sesd", "np.array(theta), total", "np.array(theta), 0", "first leaf"),
    ("sesd", "np.array(theta), total", "np.array(theta), np.inf", "Shrink"),
    ("sesd", "lambda state: term(R, c, theta, n, state)", "lambda state: 0", "cheapest child"),
    ("sesd", "break", "continue", "configuration is right, but"),
    ("sesd", "return best, nodes", "return best", "and the number of nodes"),
]


def answer(task, old="", new="", seed=""):
    """Return the task's cell: the right answer with one change, and its check."""
    assert old in RIGHT[task]
    return f"{RIGHT[task].replace(old, new)}\n\ncheck(my_{task}, {seed})"
