"""The page for newcomers, followed as they would follow it."""

import re
import shlex

import pytest

from tests.helpers import ROOT, cli, needs, run

PAGE = (ROOT / "docs/getting-started.md").read_text()

pytestmark = needs("iverilog")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


def simulate(folder, testbench):
    """Run the page's last block of commands, and return what they print."""
    (folder / "my_tb.v").write_text(testbench)
    lines = blocks("sh")[-1].splitlines()
    return "".join(run(*shlex.split(line), cwd=folder).stdout for line in lines)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("getting_started")
    (command,) = (block for block in blocks("sh") if block.startswith("polargen "))
    return folder, cli(*shlex.split(command)[1:], cwd=folder).stdout


def test_the_commands_print_what_the_page_shows(built):
    folder, printed = built
    summary, result = blocks("text")
    assert set(summary.splitlines()) <= set(printed.splitlines())
    assert result in simulate(folder, *blocks("verilog"))


def test_the_testbench_fails_with_too_much_noise(built):
    (testbench,) = blocks("verilog")
    percent = re.search(r"Set `FLIP_PERCENT` to (\d+)", PAGE)[1]
    noisy = re.sub(r"FLIP_PERCENT = \d+", f"FLIP_PERCENT = {percent}", testbench)
    assert simulate(built[0], noisy).startswith("FAIL")
