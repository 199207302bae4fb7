import io
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from mmdn.core.errors import InputError
from mmdn.results.plot import plot_front
from tests.support.results import result_of

pytestmark = pytest.mark.filterwarnings("error")


def front(count, rows=20):
    return np.random.default_rng(0).dirichlet(np.ones(count), rows)


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize("count", [2, 3, 5])
def test_names_stay_text(count):
    names = ["$\\x{$ <b>&", "剛性\0\x1b" + "long " * 500, "c", "d", "e"][:count]
    result = result_of(
        front(count), start=front(count) + 0.01, objectives=names, maximize=[True] + [False] * (count - 1)
    )
    shown = " ".join(texts(plot_front(result, "svg", true_front=front(count, 50), title="</svg> $a$")))
    for words in ("$\\x{$ <b>& (maximised)", "剛性", "…", "</svg> $a$", "Result", "Start", "True front"):
        assert words in shown
    assert len(shown) < 500


def test_a_png_shows_the_result_and_the_start():
    png = plot_front(result_of(front(2), start=front(2) + 0.1), "png")
    pixels = (imread(io.BytesIO(png))[:900, :, :3] * 255).round()
    for colour in ([0, 114, 178], [230, 159, 0]):
        assert (pixels == colour).all(axis=2).sum() > 200


def test_far_starts_are_counted_and_do_not_shrink_the_front():
    shown = texts(plot_front(result_of(front(2), start=front(2) + 1e4), "svg"))
    assert "Start, 20 out of view" in shown
    assert "0.4" in shown


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_single_infeasible_point(count):
    shown = texts(plot_front(result_of(np.ones((1, count)), feasible=False), "svg"))
    assert "(no feasible point was found)" in shown
    assert "Start" not in shown


def test_threads_draw_the_same_picture():
    result = result_of(front(2))
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(lambda _: plot_front(result, "svg"), range(4)))) == 1


def test_mistakes():
    with pytest.raises(InputError, match="svg or png"):
        plot_front(result_of(front(2)), "pdf")
    with pytest.raises(InputError, match="true front"):
        plot_front(result_of(front(2)), "svg", true_front=front(3))
