"""A wording expands to the graph that the parser makes of the same formulas."""

from drawing import graph_of

from verirange.model.wording import Verbatim, Wording


def test_each_name_gives_way_to_what_it_stands_for():
    builder = Verbatim()
    x, y, u, k = map(builder.variable, range(4))
    definitions = [y * 1 - x, builder.constant(1) + 2]
    graph = builder.graph([*definitions, u**k * builder.pi(), x + 0])
    assert [node.op for node in graph.select([3]).nodes] == ["var", "const", "add"]
    assert Wording(("u", "k"), graph).expanded(2) == graph_of("(y - x)^3*pi", "x")


def test_a_graph_with_no_names_expands_to_itself():
    graph = graph_of("x^-2 + sin(y)/3")
    assert Wording((), graph).expanded(2) == graph
