import networkx as nx
import pytest

from nashbed.errors import InputError
from nashbed.readers.networks import read_network
from support import public_data

LINKS = [(1, 2), (2, 1), (2, 3), (3, 1)]
ROWS = "1,2\n2,1\n2,3\n3,1\n"
SENDS = {"matrix": "row-sends"}


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, name="net.txt", saved_as="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(saved_as))
        return read_network(tmp_path / name, **options)

    return save_and_read


FORMS = {
    "csv": ROWS,
    "repeats and loops": ROWS + "1,2\n3,3\n",
    "whitespace": "% note\n1 2 # a, b\n2\t1\n  2   3\n3 1\n",
    "attributes": "1 2 {'w': 1, 'c': 2}\n2 1 {'w': 1, 'c': 2}\n2 3 {}\n3 1 {}\n",
    "weights": "1 2 0,5\n2 1 0,5\n2 3 1,5\n3 1 2,5\n",
    "floats": "1.0e+00 2.0e+00\n2.0 1.0\n2 3\n3 1\n",
    "arrows": "1 -> 2\n2->1\n2 -> 3\n3 -> 1\n",
    "title": "Our network\n\nu,v\n" + ROWS,
    "reversed": "Receiver;Sender\n2;1\n1;2\n3;2\n1;3\n",
    "reversed in a comment": "# ToNodeId FromNodeId\n2 1\n1 2\n3 2\n1 3\n",
    "sentence in a comment": "# data from Alice sent to Bob\n1 2 9\n2 1 9\n2 3 9\n3 1 9\n",
    "reversing sentence": "# sent to me from Bob\n" + ROWS,
    "described columns": "# format: target source\n2,1\n1,2\n3,2\n1,3\n",
    "labelled comment": "# edge list: source target weight\n1 2 1\n2 1 3\n2 3 1\n3 1 2\n",
    "provenance": "source,from,to\nlab,1,2\nlab,2,1\nlab,2,3\nlab,3,1\n",
    "numbered rows": "No.,u,v\n1,1,2\n2,2,1\n3,2,3\n4,3,1\n",
    "units": "from,to,length\n-,-,km\n1,2,5\n2,1,5\n2,3,5\n3,1,5\n",
    "gephi": "Id,Target,Source,Type\n7,2,1,Undirected\n8,3,2,Directed\n9,1,3,Directed\n",
    "graphml": """\n<?xml version="1.0"?><graphml><graph edgedefault="directed">
        <edge source="1" target="2" directed="false"/><node id="1"/>
        <node id="2"><graph><node id="3"/><edge source="2" target="3"/></graph></node>
        <edge source="3" target="1"/></graph></graphml>""",
    "gml": """Creator "x" graph [ directed 1 # a 5" disk
        node [ id 1 label "Köln" ] node [ id 2 label "Köln" ] node [ id 3 label "a\n\nb" ]
        edge [ source 1 target 2 ] edge [ source 1 target 2 ] edge [ source 2 target 1 ]
        edge [ source 2 target 3 ] edge [ source 3 target 1 ] ]""".replace('"x" ', '"x"\n'),
    "json": """{"directed": true, "nodes": [{"id": 1}, {"id": "2"}, 3],
        "links": [{"source": 1, "target": 2}, [2, 1], [2, 3], ["3", 1]]}""",
    "pajek": '% x\n*Vertices 3\n1 "a"\n2 "a"\n*Edges\n1 2 0.5\n*Arcs\n2 3\n*Arcslist\n3 1 3\n',
    "pajek matrix": "*vertices 3\n*matrix\n0 1 0\n1 0 1\n1 0 0\n",
    "dot chain": '/* } */ digraph { node [a=b]; 1:n -> "2" -> 3 -> 1; 2 -> 1 [label=<<b>}</b>>] }',
    "dot subgraphs": "digraph { subgraph cluster_a { 2 -> {1 3} } {3} -> 1; 1 -> 2 }",
    "dot arrows": "digraph { 2 -> 3; 1 -> 3 [dir=back]; edge [dir=both]; 1 -> 2 }",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_network(read, form):
    assert read(FORMS[form]) == ([1, 2, 3], LINKS)


@pytest.mark.parametrize(
    "text",
    [
        "0 1 0\n1 0 1\n1 0 0\n",
        "Weights\n0,5;0,5;0\n0,3;0,3;0,4\n1;0;0\n",
        ",1,2,3\n1,0,1,0\n2,1,0,1\n3,1,0,0\n",
        "node,3,2,1\n1,0,1,-\n2,1,-,1\n3,,0,1\n",
        "1 2 3\n1 0 1 0\n2 1 0 1\n3 1 0 0\n",
        "1,2,3\n0,1,0\n1,0,1\n1,0,0\n",
        "FALSE,TRUE,FALSE\nTRUE,FALSE,TRUE\nTRUE,FALSE,FALSE\n",
    ],
)
def test_an_asymmetric_matrix_is_read_as_told(read, text):
    assert read(text, matrix="row-sends") == ([1, 2, 3], LINKS)
    assert read(text, matrix="row-receives")[1] == sorted((b, a) for a, b in LINKS)
    assert len(read(text, directed=False)[1]) == 6
    with pytest.raises(InputError, match=r"row-sends.*2 sends to 3.*row-receives"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,0,1,0\nb,1,0,0\nc,0,0,0\n",
        "a,b,c\n0,1,0\n1,0,0\n0,0,0\n",
        "a,0,0.5,0\nb,0.5,0,0\nc,0,0,0\n",
        ",A,B,C\na,0,1,0\nb,1,0,0\nc,0,0,0\n",
        "c,b,a,\n0,1,0,a\n0,0,1,b\n0,0,0,c\n",
        "graph { a -- b; c }",
        '*Vertices 3\n1 "a"\n2 b\n3 "c"\n*Edgeslist\n1 2\n',
        '{"nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}], "edges": [["a", "b"]]}',
    ],
)
def test_undirected_means_both_ways_and_lone_nodes_stay(read, text):
    assert read(text) == (["a", "b", "c"], [("a", "b"), ("b", "a")])


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("1 2\n2 1\n", [(1, 2), (2, 1)]),
        ("0 1\n1 2\n2 0\n", [(0, 1), (1, 2), (2, 0)]),
        ("1,2,3\n2,3,1\n3,1,2\n", [(1, 2), (2, 3), (3, 1)]),
        ("a b\nb c\nc a\n", [("a", "b"), ("b", "c"), ("c", "a")]),
        ("a,b,1\nb,c,1\nc,a,1\n", [("a", "b"), ("b", "c"), ("c", "a")]),
        ("New York,Rome\nRome,New York\n", [("New York", "Rome"), ("Rome", "New York")]),
        ("from,to\ns,m\nm,s\n", [("m", "s"), ("s", "m")]),
        ("sender receiver\ntx rx\nrx tx\n", [("rx", "tx"), ("tx", "rx")]),
        ("1,2 # near, and slow\n2,1\n", [(1, 2), (2, 1)]),
        ("01 1\n1 2\n2 01\n", [("01", 1), (1, 2), (2, "01")]),
        ("hub,1\n1,2\n", [(1, 2), ("hub", 1)]),
        ('digraph { "a:b":n -> "node" }', [("a:b", "node")]),
    ],
)
def test_small_lists_and_names_are_not_mistaken(read, text, links):
    assert read(text)[1] == links


@pytest.mark.parametrize(
    "write", [nx.write_graphml, nx.write_gml, nx.write_pajek, nx.write_edgelist]
)
def test_what_networkx_writes_reads_back(tmp_path, write):
    graph = nx.gnp_random_graph(12, 0.3, seed=1, directed=True)
    write(graph, tmp_path / "net")
    assert read_network(tmp_path / "net") == (list(graph), sorted(graph.edges))


def test_gml_from_networkx_keeps_the_numbers_of_its_nodes(tmp_path):
    nx.write_gml(nx.DiGraph(LINKS[::-1]), tmp_path / "net.gml")
    assert read_network(tmp_path / "net.gml") == ([1, 2, 3], LINKS)


def test_a_code_page_is_named_or_declared(read):
    text = "Köln,Bonn\nBonn,Köln\n"
    assert read(text, saved_as="cp1252", encoding="cp1252")[0] == ["Bonn", "Köln"]
    with pytest.raises(InputError, match="encoding ="):
        read(text, saved_as="cp1252")
    xml = '<?xml version="1.0" encoding="latin1"?><graphml><graph><node id="ö"/></graph></graphml>'
    assert read(xml, saved_as="latin1")[0] == read(xml, saved_as="utf-16")[0] == ["ö"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        (ROWS, {"format": "edge"}, "did you mean 'edges'"),
        (ROWS + "4\n", {}, "line 5"),
        ("name\n1\n2\n", {}, "line 2"),
        ("0 1\n1 0\n", {}, 'format = "matrix" or format = "edges"'),
        ("0 1 0 1\n1 0 1 0\n0 1 0 1\n", {}, "make it square"),
        (",a,b,c\na,0,1,0\nb,1,0,0\nd,0,0,0\n", {}, "labels"),
        ("0,1,0\n1,0,?\n0,1,0\n", SENDS, "line 2, column 3"),
        ("0,1,0\n1,0,?\n0,1,0\n", {}, "line 2, column 3"),
        ("left,right\na,b\nb,a\n", {}, "header or a link"),
        ("a,b # near, and slow\nb,a\n", {}, "line 1: # may start a comment"),
        ("tx,rx\nrx,relay\nrelay,tx\n", {}, "header or a link"),
        ("# edges source target weight\n1 2 1\n2 1 1\n", {}, "header or a remark"),
        ("# links to/from the hub\n" + ROWS, {}, "header or a remark"),
        ("# from sender to receiver\n1,2,1,1\n2,1,1,1\n", {}, "header or a remark"),
        ('"from" "to"\n"1" 2 3\n"2" 3 1\n"3" 1 2\n"4" 1 3\n', {}, "number the rows"),
        ('"V1" "V2"\n"1" 2 3\n"2" 3 1\n"3" 1 2\n"4" 1 3\n', {}, "number the rows"),
        ("1 -1 0\n0 1 -1\n-1 0 1\n", {}, "matrix or an edge list"),
        ("2 1 0 1\n1 2 1 0\n0 1 2 1\n1 0 1 2\n", {}, "matrix or an edge list"),
        ("1 2 3\n2 1\n3 1\n", {}, "adjacency list"),
        ("3 4\n1 2\n2 1\n2 3\n3 1\n", {}, "numbers of nodes and links"),
        ("1 2\n2 3\n3 1\nEnd of file\n", {}, "line 4"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', {}, "entities"),
        ("<graphml>" + "<a>" * 500, {}, "nested"),
        ("<graphml><graph/><graph/></graphml>", {}, "second graph"),
        ("<graphml><graph>", {}, "not valid XML"),
        ("<gexf></gexf>", {}, "not GraphML"),
        ("graph [ " + "a [ " * 5000, {}, "nested"),
        ("graph [ node [ id 1 ] node [ id 1 ] ]", {}, "used twice"),
        ("graph [ node [ id 1 ]", {}, "not valid GML"),
        ("[" * 100_000, {}, "nested"),
        ('{"nodes": [1], "links": [[1, 2]]}', {}, "not among the nodes"),
        ('{"nodes": [1], "links": [], "links": [[1, 1]]}', {}, "twice"),
        ("*Vertices 999999999\n", {}, "200,000"),
        ("*Vertices 2\n*Arcs\n0 1\n", {}, "line 3"),
        ("digraph { a -> b } b -> a }", {}, "closing brace"),
        ("graph { a -> b }", {}, "digraph"),
        ("graph { a -- b }", {"directed": True}, "undirected"),
        ("digraph { a -> }", {}, "not valid DOT"),
        ("digraph " + "{" * 50 + "}" * 50, {}, "nested"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_bad_networks_are_refused(read, capsys, text, options, message):
    with pytest.raises(InputError, match=rf"net\.txt.*{message}"):
        read(text, **options)
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "nodes", "links"),
    [
        ("Abilene.graphml", 11, 2 * 14),
        ("Airtel.gml", 16, 2 * 26),
        ("polska.json", 12, 2 * 18),
        ("C-elegans-frontal.txt", 131, 764),
    ],
)
def test_public_networks_have_their_published_counts(name, nodes, links):
    assert tuple(map(len, read_network(public_data(name)))) == (nodes, links)
