"""The problems that the browser tests share."""

SMALL = {"mu": 20, "n1": 15, "n2": 3, "seed": 1}
MARKUP = "<img src=x onerror=alert(1)> it's"
PLOT_MARKUP = "<a href='/docs'>a</a><br>&amp; %{x} $y$"
CONSTRAINED = {
    "name": MARKUP,
    "variables": [{"name": "u", "lower": 0, "upper": 1}, {"name": "v", "lower": 0, "upper": 1}],
    "objectives": [{"name": PLOT_MARKUP, "formula": "u"}, {"name": "gain", "formula": "v", "sense": "max"}],
    "definitions": {"top": "2", "reach": "u*(top - u)"},
    "constraints": ["v <= reach", "u + v <= 5"],
}
