import numpy as np


def gjr_moves(seed, count, gap=None, truth=(2e-4, 2e-5, 0.12, -0.06, 0.86, 5.0, 0.6)):
    """Changes and gaps from mean, omega, alpha, gamma, beta, nu and delta."""
    mean, omega, alpha, gamma, beta, nu, delta = truth
    rng = np.random.default_rng(seed)
    gaps = np.ones(count) if gap is None else rng.geometric(1 / gap, count).astype(float)
    h, errors = omega / (1 - alpha - gamma / 2 - beta), []
    for z in rng.standard_t(nu, count) * np.sqrt((nu - 2) / nu):
        errors.append(z * np.sqrt(h))
        h = omega + (alpha + gamma * (z < 0)) * errors[-1] ** 2 + beta * h
    return mean + np.array(errors) * gaps ** (delta / 2), gaps


def arch_gjr(change):
    """arch's fit of the changes in percent, from the same variance before the sample."""
    from arch import arch_model

    model = arch_model(100 * change, p=1, o=1, q=1, dist="t", rescale=False)
    return model.fit(disp="off", backcast=np.var(100 * change))
