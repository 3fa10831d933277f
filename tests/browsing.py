"""What the tests of web pages do in them."""

from explained import across_the_boundary, points_of, without_inputs

ASK = """points => points.map(point => {
    document.querySelectorAll("form input").forEach((input, i) => input.value = point[i]);
    document.querySelector("form").requestSubmit();
    const lines = document.querySelectorAll("#explanation p:not(.inputs)");
    return [...lines].map(line => line.textContent);
})"""


def typed_point(page):
    return [float(field.input_value()) for field in page.locator("form input").all()]


def assert_explains_as_python(page, result):
    points = points_of(result, 6) + across_the_boundary(result, 4)
    for point, lines in zip(points, page.evaluate(ASK, points), strict=True):
        verdict, (_, *expected) = result.classify(point), without_inputs(result, point)
        assert lines[0].endswith(f" is {verdict}.")
        assert lines[1:] == [line.strip() for line in expected]
