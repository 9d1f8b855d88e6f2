"""Reading HDFS without Spark."""

from client import environment, run


def test_the_inputs_have_several_blocks(hadoop):
    for line in hadoop.fs("-stat", "%b %o %r", "/in/*.csv", "/in/logs/access.log").splitlines():
        size, block, copies = map(int, line.split())
        assert size > block and copies == 2


def test_folders_and_the_configured_name_node(hadoop, files):
    hadoop.fs("-touchz", "/in/logs/_SUCCESS")
    assert (
        run(["logs", "hdfs:///in/logs", "--json"], environment(hadoop=hadoop))[:2]
        == run(["logs", files / "logs", "--json"])[:2]
    )


def test_a_partition_may_start_with_an_underscore(hadoop):
    hadoop.fs("-mkdir", "-p", "/parts/_src=a", "/parts/_temporary")
    for folder in ["_src=a", "_temporary"]:
        hadoop.fs("-cp", "/in/w3c.log", f"/parts/{folder}")
    assert '"files": 1' in run(["logs", f"{hadoop.url}/parts", "--json"])[1]


def test_what_is_not_there_is_named(hadoop):
    for path, cause in (("/in/gone", "no such file or folder"), ("/in/*.gone", "no file matches")):
        assert run(["logs", hadoop.url + path]) == (1, "", f"rddtool: error: {hadoop.url}{path}: {cause}\n")
