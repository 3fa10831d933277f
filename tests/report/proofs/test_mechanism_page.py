"""The page of a mechanism that a stage follows. test_viewer.py has that of one with no stage."""

from browsing import assert_explains_as_python

import verirange as vr
from tests.kernel.mechanisms.rigging import searched


def test_the_page_explains_points_as_python_does(show):
    result = vr.check(searched("lathe", "f2 >= 0"))
    assert_explains_as_python(page := show(result.export("html")), result)
    assert page.locator("#tree .start, #tree .stage").count() == 2
