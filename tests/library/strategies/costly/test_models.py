"""The Gaussian processes, against scikit-learn, autodiff, differences and refits."""

from dataclasses import replace

import moocore
import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from mmdn.evaluation.sources.measured import get_formulas
from mmdn.evaluation.surrogates.inputs import Inputs
from mmdn.evaluation.surrogates.likelihood import Likelihood, fit_constant_mean, matern
from mmdn.evaluation.surrogates.process import Process
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.loading.files import load
from mmdn.problems.description import Description
from mmdn.problems.observations import Observations
from mmdn.problems.variables import Variables
from mmdn.strategies.costly.improvement import Boxes


def fitted(function, count, noise=0.0, seed=0, repeats=0):
    rng = np.random.default_rng(seed)
    box = Description(variables=list("abc"), bounds=[(0.5, 8), (-1, 1), (0, 1)], objectives=[], maximize=[])
    variables = Variables.of(box)
    x, new = variables.at(rng.random((count, 3))), variables.at(rng.random((300, 3)))
    x[count - repeats :] = x[:repeats]
    inputs = Inputs.of(variables, x)
    y, truth = (function(*rows.T) + noise * rng.normal(size=len(rows)) for rows in (x, new))
    return Process.fit(inputs, inputs.shares(x), y), y, inputs.shares(new), truth


def wavy(a, b, c):
    return np.sin(a) + b**2 * np.cos(3 * c)


def steep(a, b, c):
    return np.exp(2 * b + c) / a**3


def test_the_posterior_is_scikit_learns():
    process, y, new, _ = fitted(wavy, 30, noise=0.05)
    kernel = ConstantKernel(process.variance) * Matern(1.0, nu=2.5) + WhiteKernel(process.noise**2)
    theirs = GaussianProcessRegressor(kernel, alpha=0, optimizer=None)
    theirs.fit(process.rows, process.warp.forward(y) - process.level)
    mean, std = theirs.predict(process._to_lengths(new), return_std=True)
    ours = process.posterior(new)
    assert ours[0] == pytest.approx(mean + process.level, abs=1e-8)
    assert np.hypot(ours[1], process.noise) == pytest.approx(std, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_likelihoods_gradient_matches_differences(seed):
    rng = np.random.default_rng(seed)
    evidence = Likelihood(
        rng.random((25, 4)), rng.normal(size=(25, 4)) / 9, np.array([0, 1, 1, 2]), rng.random(25) ** 3
    )
    theta = np.r_[rng.normal(size=3) / 2, -4, rng.normal(), 0.4]
    assert evidence.loss(theta)[1] == pytest.approx(approx_fprime(theta, lambda t: evidence.loss(t)[0]), abs=1e-3)


def test_cross_validation_equals_leaving_each_design_out_with_its_repeats():
    process, y, _, _ = fitted(wavy, 20, noise=0.05, repeats=4)
    z, rows = process.warp.forward(y), process.rows
    for row, error in enumerate(process.leave_one_out()[0]):
        kept = (rows != rows[row]).any(axis=1)
        factor = np.linalg.cholesky(
            matern(rows[kept], rows[kept]) + process.hyperparameters.nugget * np.eye(kept.sum())
        )
        level, weights = fit_constant_mean(factor, z[kept])
        assert error == pytest.approx(z[row] - level - matern(rows[[row]], rows[kept])[0] @ weights, abs=1e-7)


def test_an_expected_run_removes_the_doubt_there_and_keeps_the_mean():
    process, _, new, _ = fitted(wavy, 15)
    (mean, std), (same, less) = process.posterior(new), process.condition_on(new[:2]).posterior(new)
    assert same == pytest.approx(mean) and (less <= std + 1e-9).all() and (less[:2] < std[:2] / 5).all()


@pytest.mark.parametrize(("function", "noise"), [(wavy, 0), (wavy, 0.1), (steep, 0)])
def test_two_deviations_cover_most_new_runs(function, noise):
    covered = []
    for seed in range(5):
        process, _, new, truth = fitted(function, 50, noise, seed)
        mean, std = process.posterior(new)
        ends = np.sort([process.warp.back(mean + side * 2 * np.hypot(std, process.noise)) for side in (-1, 1)], axis=0)
        covered.append(np.mean((ends[0] <= truth) & (truth <= ends[1])))
    assert np.mean(covered) > 0.88


def test_noise_is_measured_and_a_power_law_is_learnt_on_logarithmic_scales():
    noisy = fitted(wavy, 150, noise=0.1)[0]
    assert noisy.noise * abs(noisy.warp.slope(noisy.level * 0)) == pytest.approx(0.1, rel=0.3)
    process, _, new, truth = fitted(steep, 40)
    assert np.median(abs(process.warp.back(process.mean(new)) / truth - 1)) < 0.03


def test_the_surrogates_derivatives_match_differences():
    spec = {
        "variables": [
            {"name": "a", "lower": 0.5, "upper": 8},
            {"name": "b", "lower": 1e-3, "upper": 10, "log": True},
            {"name": "m", "options": {"p": {"E": 1}, "q": {"E": 2}}},
        ],
        "outputs": ["u", "v"],
        "objectives": [{"name": "f", "formula": "u * v + a^2"}, {"name": "g", "formula": "b * u", "sense": "max"}],
        "constraints": ["v * m.E <= b^2", "a * u == 1"],
    }
    rng = np.random.default_rng(0)
    with load(spec) as problem:
        variables = Variables.of(problem.description)
        a, b, m = (tried := variables.decoded(variables.at(rng.random((30, 3))))).T
        y = np.c_[(1 + m) / a**2 * b**0.2, np.sin(a) + np.log(b)] * rng.normal(1, 0.02, (30, 2))
        table = Observations(tried, np.where((a > 7)[:, None], np.nan, y), a > 7)
        surrogate = Surrogate.fit(problem.description, get_formulas(problem), table)
    assert surrogate.success and any(process.hyperparameters.bend for process in surrogate.processes)
    x, weights = variables.at(rng.uniform(0.1, 0.9, (4, 3))), rng.normal(size=(4, 5))

    def slopes(function):
        return np.stack([(function(x + step) - function(x - step)) / 2e-4 for step in 1e-4 * np.eye(3)[:2]], axis=-1)

    assert surrogate.jacobians(x, variables)[..., :2] == pytest.approx(slopes(surrogate.functions), rel=1e-4, abs=1e-5)
    second = slopes(lambda x: np.einsum("mc,mcn->mn", weights, surrogate.jacobians(x, variables)))
    assert surrogate.weighted_hessians(x, variables, weights)[..., :2] == pytest.approx(second, rel=1e-3, abs=1e-4)
    assert replace(surrogate, success=None).functions(x).shape == (4, 4)


@pytest.mark.parametrize("k", [2, 3, 4])
def test_the_expected_gain_is_the_mean_gain_of_moocores_hypervolume(k):
    rng = np.random.default_rng(k)
    points, corner = rng.dirichlet(np.ones(k), 12), np.full(k, 1.1)
    boxes, before = Boxes.between(np.full(k, -np.inf), corner, points), moocore.hypervolume(points, ref=corner)
    mean, std = np.full((1, k), 0.9 / k), rng.uniform(0.05, 0.2, (1, k))
    draws = mean + std * rng.normal(size=(3000, k))
    gains = np.array([moocore.hypervolume(np.vstack([points, draw]), ref=corner) - before for draw in draws])
    assert boxes.expected_gain(draws[:50], 0 * draws[:50]) == pytest.approx(gains[:50], abs=1e-9)
    assert boxes.expected_gain(mean, std)[0] == pytest.approx(gains.mean(), rel=0.08)
