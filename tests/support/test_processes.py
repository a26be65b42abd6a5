import sys

from polargen.support.tools.processes import KILLED, run_tool

TOOL = [sys.executable, "-u", "-c", "import time; print('routing'); time.sleep(2); print('done')"]


def test_a_silent_tool_is_killed_only_while_it_is_watched(tmp_path):
    assert run_tool(TOOL, tmp_path, on_line=lambda line: 0.01) == (KILLED, "routing\n")
    assert run_tool(TOOL, tmp_path, on_line=lambda line: None) == (0, "routing\ndone\n")
