import pytest

from mmdn import InputError
from mmdn.settings import check_settings

KERNELS = {
    "auto": ["Auto"],
    "gaussian": ["Gaussian", "RBF", " gauss ", "squared-exponential"],
    "laplace": ["Laplace", "Laplacian"],
    "matern52": ["Matern 5/2", "Matérn-5/2", "matern_52", "MATÉRN52", "Matern(nu=2.5)", "Matérn ν = 5/2"],
}


@pytest.mark.parametrize(("kernel", "spellings"), KERNELS.items())
def test_a_kernel_has_many_spellings(kernel, spellings):
    assert {check_settings({"kernel": each}).kernel for each in spellings} == {kernel}


@pytest.mark.parametrize(
    ("given", "words"),
    [("Matérn", "Write 'matern52'"), ("Matern 3/2", "or 'matern52', not 'Matern 3/2'"), (5, "not 5")],
)
def test_another_kernel_is_refused(given, words):
    with pytest.raises(InputError, match=words) as caught:
        check_settings({"kernel": given})
    assert caught.value.field == "kernel"


def test_the_other_choices_take_any_case():
    settings = check_settings({"moea": "NSGA3", "variant": "Published", "engine": "PyMOO", "spread": "Even"})
    assert (settings.moea, settings.variant, settings.engine, settings.spread) == (
        "nsga3",
        "published",
        "pymoo",
        "even",
    )
